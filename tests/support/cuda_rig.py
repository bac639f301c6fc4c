"""The CPU decomposer and the CUDA kernels side by side."""

import os
import shutil

import numpy as np
import pytest

from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda.launcher import Launcher

needs_compiler = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("c++"), reason="the CUDA emulator needs a C++ compiler"
)
# Nothing is dropped for its score, so the selection has to choose.
CROWDED = cpu.Tuning(margin_nats=1e4, screen=0.0, birth_nats=-20.0, presence=0.0, beam_work=np.inf)
RESTLESS = cpu.Tuning(refresh_change=-1e9)  # every spike earns its unit new tables


class Pair:
    def __init__(self, device, model, paths=64, tuning=cpu.Tuning(), room=None):  # noqa: B008
        self.state, self.room = cpu.new_state(model, paths, tuning, room), room
        self.launcher = Launcher(device, [self.state], takes_updates=bool(room))
        self.port = self.launcher.ports[0]
        self.on_cpu, self.on_device = [], []

    def feed(self, signal, sizes=(1 << 20,)):
        """The device gets blocks of these sizes in turn."""
        found = np.zeros(cpu.spike_capacity(self.state, len(signal)), cpu.SPIKE)
        self.on_cpu.append(found[: cpu.feed(self.state, signal, found)])
        self.on_device += [self.launcher.feed([block])[0] for block in blocks(signal, sizes)]
        return self

    def skip(self, count):
        cpu.skip(self.state, count)
        self.launcher.skip(0, count)
        return self

    def update(self, model):
        new = cpu.new_state(model, 1, room=self.room)
        cpu.take_update(self.state, cpu.update_of(new))
        self.launcher.update(0, new)
        return self

    def finish(self):
        found = np.zeros(cpu.spike_capacity(self.state, 0), cpu.SPIKE)
        self.on_cpu.append(found[: cpu.finish(self.state, found)])
        self.on_device += self.launcher.finish()
        return self

    @property
    def width(self):
        """The beam's mean on the device."""
        status = self.port.shown_status[0]
        return status["scenarios"] / status["samples"]

    def check(self, least_spikes):
        """To agree, two spikes need the same unit, sample, phase and moment of decision."""
        ours, theirs = (
            set(np.concatenate(found)[["unit", "position", "decided"]].tolist())
            for found in (self.on_device, self.on_cpu)
        )
        assert len(theirs) >= least_spikes
        assert len(ours & theirs) >= 0.995 * max(len(ours), len(theirs))
        return self


def blocks(signal, sizes):
    edges = np.cumsum(np.resize(sizes, len(signal)))
    return np.split(signal, edges[edges < len(signal)])
