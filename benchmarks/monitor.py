"""Frame rate and memory of the monitor's window, on a live run of 20 units.

The edge, the emulated hand, the player and the recorder all share the window's process, which is
harder than a real run. With no display it draws offscreen, in full.

    python benchmarks/monitor.py [--seconds 120] [--channels 4] [--screenshot window.png]
"""

import argparse
import math
import os
import tempfile
import time
from pathlib import Path

import numpy as np

from myoedge.host.calibration import calibrate
from myoedge.host.demo.chain import Chain
from myoedge.host.demo.scene import simulated_scene
from myoedge.host.monitor import Console
from myoedge.host.monitor.window import MonitorWindow, run_window
from myoedge.host.recording import Recording
from myoedge.host.session.recorder import Recorder
from myoedge.host.simulation import simulate

UNITS = 20
WANTED_FPS = 30
WARM_UP_S = 10.0  # until the raster is full and every shape has come


class TimedWindow(MonitorWindow):
    """Notes the clock, this thread's CPU time and the resident memory at each frame."""

    def __init__(self, console: Console, seconds: float) -> None:
        super().__init__(console, "benchmark")
        self.notes = np.full((round(2 * WANTED_FPS * seconds), 3), np.nan)

    def refresh(self) -> None:
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        resident_mb = pages * os.sysconf("SC_PAGE_SIZE") / 1e6
        self.notes[self.frames] = time.monotonic(), time.thread_time(), resident_mb
        super().refresh()


def measure(args: argparse.Namespace, folder: Path) -> tuple[np.ndarray, dict]:
    seconds, screenshot = args.seconds, args.screenshot
    simulation = simulate(20, units=UNITS, channels=args.channels)
    recording = Recording.from_array(simulation.recording.read(), 10_000, "mV")
    model = calibrate(recording, simulation.templates)
    assert len(model.units) == UNITS
    scene = simulated_scene()._replace(recording=recording, model=model)
    with (
        Chain(scene, "ability", math.inf, attended=True) as chain,
        Console(chain.client, Recorder(folder / "run.session"), arm=True) as console,
    ):
        window, start_s = TimedWindow(console, WARM_UP_S + seconds), time.monotonic()
        run_window(window, lambda: time.monotonic() > start_s + WARM_UP_S + seconds)
        if screenshot:
            window.grab().save(screenshot)
    return window.notes[window.notes[:, 0] > start_s + WARM_UP_S], chain.summary()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--channels", type=int, default=4)
    parser.add_argument("--screenshot", metavar="PNG")
    args = parser.parse_args()
    if not os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        notes, run = measure(args, Path(folder))
    clock_s, cpu_s, resident_mb = notes.T
    fps, frame_s = 1 / np.diff(clock_s).mean(), np.diff(cpu_s).mean()
    first_mb, last_mb = (np.median(part) for part in np.array_split(resident_mb, 5)[::4])
    print(f"frames a second      {fps:.1f}, which is {fps / WANTED_FPS:.2f} of {WANTED_FPS}")
    print(f"slowest 1 % of them  {1000 * np.quantile(np.diff(clock_s), 0.99):.0f} ms apart")
    print(f"CPU time a frame     {1000 * frame_s:.1f} ms, {frame_s * WANTED_FPS:.2f} of its time")
    print(f"resident memory      {first_mb:.1f} MB in the first fifth, {last_mb:.1f} in the last")
    print(f"last over first      {last_mb / first_mb:.3f}")
    print(f"spikes, lost samples {run['spikes']}, {run['lost_samples']}; faults: {run['faults']}")


if __name__ == "__main__":
    main()
