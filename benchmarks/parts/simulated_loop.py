"""The whole loop with an emulated Ability Hand, on a simulated clock."""

import socket
import time
from contextlib import ExitStack, suppress
from typing import NamedTuple
from unittest import mock

import numpy as np

from myoedge.edge import assembly
from myoedge.edge.config.file import overridden
from myoedge.edge.config.settings import Settings
from myoedge.edge.loop import TICK_S, take_turn
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.safety import fault_names
from myoedge.edge.sources.replay import Replay
from myoedge.host import Model, Recording
from myoedge.host.calibration import Learner
from myoedge.host.emulators import FIRMWARES

ROW_S, START_S = 0.01, 1000
SIMULATED_CLOCK = 1 << 20  # no clock of the system's, so that the loop reads what we write


class Run(NamedTuple):
    commanded: np.ndarray  # [row, joint]
    moved: np.ndarray
    faults: list[str]
    cpu_s: np.ndarray  # [row]: what the loop took


class PunctualLearner(Learner):
    """The simulated clock waits for it, so every update is on time."""

    answers = updates = 0

    def revise(self, signal: np.ndarray) -> Model | None:
        model = super().revise(signal)
        self.updates += bool(model)
        self.answers += 1
        return model

    def check(self) -> None:
        pass

    close = check

    def catch_up(self, head: np.void) -> None:
        """An update cannot be announced until the last has been taken."""
        while (
            self.answers < head["recalibrations"]
            or head["taken"] == head["announced"] < self.updates
        ):
            time.sleep(0.01)


def run_loop(recording: Recording, model: Model, **overrides: object) -> Run:
    """With default settings, but for these."""
    recording = recording.in_unit(model.amplitude_unit)
    source = Replay(recording.name, recording.rate_hz, recording.channels, [recording.read()])
    settings = overridden(Settings(), {"hand": {"kind": "ability", "port": "hand"}, **overrides})
    learner = PunctualLearner(model)
    hand, rows, cpu_s = FIRMWARES["ability"](), [], []
    with ExitStack() as stack:
        near, far = map(stack.enter_context, socket.socketpair())
        near.setblocking(False)
        stack.enter_context(mock.patch.object(assembly, "open_serial", lambda *_: near))
        runtime = stack.enter_context(
            Runtime(Plan(model, settings, source, arm=True, learner=lambda _: learner))
        )
        loop, run_state = runtime.loop, runtime.parts.run_state
        loop.clock["identity"] = SIMULATED_CLOCK
        for turn in range(int(recording.duration_s / TICK_S)):
            if turn % round(ROW_S / TICK_S) == 0:
                hand.advance(max(hand.now_s, START_S + (turn - 1) * TICK_S))
                rows.append((np.nan_to_num(hand.target), hand.position))
                cpu_s.append(0.0)
                if settings.learn:
                    learner.catch_up(runtime.parts.buffers.head[0])
                    runtime.updater.poll()
            now_s = START_S + turn * TICK_S
            loop.clock["seconds"], loop.clock["nanoseconds"] = divmod(round(now_s * 1e9), 10**9)
            run_state.turn["wake_s"], request = 0, b""
            began_s = time.thread_time()
            take_turn(loop, run_state)
            cpu_s[-1] += time.thread_time() - began_s
            with suppress(BlockingIOError):
                request = far.recv(4096, socket.MSG_DONTWAIT)
            if request or hand.next_reply_s <= now_s:  # the emulator is slower than the loop
                far.sendall(hand.exchange(request, now_s))
        faults = fault_names(int(run_state.report["faults"][0]))
        return Run(*np.swapaxes(rows, 0, 1), faults, np.array(cpu_s))
