"""The whole chain in one process: its latency, its memory, its monitor, and the time to start."""

import gc
import itertools
import math
import os
import subprocess
import sys
import tempfile
import time
from collections import deque
from pathlib import Path

import numpy as np
from harness import ONCE, Figure, Sample, Seeds, part, total
from signals.cases import in_memory

from myoedge.edge.config.file import overridden
from myoedge.edge.config.settings import Settings
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.sources.replay import Replay
from myoedge.host import HandEmulator, LinkClient, calibrate, simulate
from myoedge.host.demo.chain import LENIENT, Chain
from myoedge.host.demo.scene import SIMULATED_S, Scene, simulated_scene
from myoedge.host.emulators import FIRMWARES
from myoedge.host.link.line import terminal_line, terminal_path
from myoedge.host.monitor import Console
from myoedge.host.session.recorder import Recorder

from .machine import MEBIBYTE, draw_offscreen_without_display, resident_mib

CROWDED = "20 × 4"
LATENCIES = (*(f"8 × 1, {hand}" for hand in FIRMWARES), f"{CROWDED}, ability")
LIVE_S, WATCHED_S = 60, 120
WARM_UP_S = 10  # until the monitor's raster is full, and every MUAP has come
MOST_FRAMES_PER_S = 60
HOUR_S, SPEED = 3600, 30  # times real time


def _crowded_scene(seed: int) -> Scene:
    made = simulate(SIMULATED_S, units=20, channels=4, seed=seed)
    recording = in_memory(made.recording)
    model = calibrate(recording, made.templates)
    return simulated_scene()._replace(recording=recording, model=model)


@part(
    "Units × channels, and hand",
    dict.fromkeys(LATENCIES, Seeds(1)),
    figures={
        "spike": Figure("Spike's peak to command, 99.9 %, ms"),
        "block": Figure("Block's arrival to result, 99 %, ms", 2),
        "faults": Figure("Faults", summary=total("faults")),
        "lost": Figure("Lost samples", summary=total("lost")),
    },
    alone=True,
)
def latency(row: str, seed: int) -> Sample:
    """Latency in real time, with samples on one pseudo-terminal and a hand on another."""
    form, hand = row.split(", ")
    scene = _crowded_scene(seed) if form == CROWDED else simulated_scene()
    gc.freeze()  # a full collection would stop the sender and the emulator for too long
    with Chain(scene, hand, LIVE_S, Settings()) as chain:
        while chain.playing(1):
            pass
    facts = chain.summary()
    return {
        "spike": 1000 * facts["spike_latency_999_s"],
        "block": 1000 * facts["block_latency_99_s"],
        "faults": len(facts["faults"]),
        "lost": facts["lost_samples"],
    }


@part(
    "Signal",
    {"demo": ONCE},
    figures={
        "planned": Figure("Planned for the loop, MiB", 1),
        "first": Figure("Resident after a minute, MiB"),
        "last": Figure("After an hour, MiB"),
    },
    alone=True,
)
def memory(*_: str) -> Sample:
    """Memory through an hour of signal, played fast, with a hand and a laptop attached."""
    scene, settled = simulated_scene(), []
    recording = scene.recording
    blocks = itertools.repeat(recording.read(), math.ceil(HOUR_S / recording.duration_s))
    source = Replay(recording.name, recording.rate_hz, recording.channels, blocks, speed=SPEED)

    def note_once(runtime: Runtime) -> None:
        if not settled and runtime.parts.run_state.report["sample"][0] > 60 * source.rate_hz:
            settled.append(resident_mib())

    with terminal_path() as link, LinkClient(lambda: terminal_line(link)), HandEmulator() as hand:
        hand.firmware.commands = deque(maxlen=1)  # the emulator's log is not the edge's memory
        wiring = {"link": {"port": str(link)}, "hand": {"kind": hand.kind, "port": hand.path}}
        plan = Plan(scene.model, overridden(LENIENT, wiring), source, arm=True)
        with Runtime(plan, chores=[note_once]) as runtime:
            runtime.start()
            runtime.wait()
            last = resident_mib()
    return {"planned": sum(runtime.memory.values()) / MEBIBYTE, "first": settled[0], "last": last}


@part(
    "Command",
    {"demo": ONCE},
    figures={"first": Figure("First run, s"), "later": Figure("Later runs, s", 1)},
    alone=True,
    runs_commands=True,
)
def start(*_: str) -> Sample:
    """The time that a whole `demo` takes, if it plays a hundredth of a second."""
    command, sample = [sys.executable, "-m", "myoedge.host", "demo", "--seconds", "0.01"], {}
    with tempfile.TemporaryDirectory() as cache:
        for run in ("first", "later"):
            began, settings = time.monotonic(), os.environ | {"NUMBA_CACHE_DIR": cache}
            subprocess.run(command, check=True, capture_output=True, env=settings)
            sample[run] = time.monotonic() - began
    return sample


@part(
    "Units × channels",
    {CROWDED: Seeds(1)},
    figures={
        "frames": Figure("Frames a second"),
        "slowest": Figure("Slowest 1 %, ms apart"),
        "first": Figure("MiB in the first fifth"),
        "last": Figure("MiB in the last fifth"),
    },
    alone=True,
)
def monitor(_: str, seed: int) -> Sample:
    """The monitor's frame rate and memory, with the whole chain in its process."""
    draw_offscreen_without_display()
    from myoedge.host.monitor.window import MonitorWindow, run_window

    notes = np.full((MOST_FRAMES_PER_S * (WARM_UP_S + WATCHED_S), 2), np.nan)

    class TimedWindow(MonitorWindow):
        def refresh(self) -> None:
            notes[self.frames] = time.monotonic(), resident_mib()
            super().refresh()

    with (
        tempfile.TemporaryDirectory() as folder,
        Chain(_crowded_scene(seed), "ability", math.inf, attended=True) as chain,
        Console(chain.client, Recorder(Path(folder, "run.session")), arm=True) as console,
    ):
        window, start_s = TimedWindow(console, "benchmark"), time.monotonic() + WARM_UP_S
        run_window(window, lambda: time.monotonic() > start_s + WATCHED_S)
    clock_s, resident = notes[notes[:, 0] > start_s].T
    first, last = map(np.median, np.array_split(resident, 5)[::4])
    apart_s = np.diff(clock_s)
    rates = {"frames": 1 / apart_s.mean(), "slowest": 1000 * np.quantile(apart_s, 0.99)}
    return rates | {"first": first, "last": last}
