"""The review window on an hour of signal against 10 s, side by side.

The hour is those 10 s over and over, in a file, with every 50th spike left out. Each step is timed
until the window is painted, in both windows by turns. With no display they draw offscreen, in full.

    python benchmarks/review.py [--channels 1] [--units 10] [--turns 40]
"""

import argparse
import os
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from signals import print_row

from myoedge.host import read_recording, simulate
from myoedge.host.export.spikes_csv import write_spikes_csv
from myoedge.host.monitor.window.application import application
from myoedge.host.review import Controller, Document, Editor, default_output
from myoedge.host.review.window import ReviewWindow

SHORT_S, HOUR_S = 10, 3600
KEYS = {"Next doubt": "N", "Resolve": "R", "Choose a spike": "Right", "Delete": "D"}
KEYS |= {"Add": "A", "Undo": "Ctrl+Z", "Redraw a page": "PgDown"}


def write(made, seconds, folder):
    signal, path = made.recording.read(), folder / f"{seconds}.npy"
    repeats, kept = seconds // SHORT_S, np.delete(made.spikes, np.s_[::50])
    file = np.lib.format.open_memmap(
        path, "w+", signal.dtype, (repeats * len(signal), signal.shape[1])
    )
    file.reshape(repeats, *signal.shape)[:] = signal
    spikes = np.tile(kept, repeats)
    spikes["time_s"] += SHORT_S * np.arange(repeats).repeat(len(kept))
    write_spikes_csv(path.with_suffix(".csv"), spikes)
    return path


def paint(window):
    window.refresh()
    application().processEvents()


def finish(window):
    while job := window.controller.fitting or window.controller.job:
        job.is_done(1)
        window.refresh()
    paint(window)


def steps(path, rate_hz, turns):
    """Does one at a time, and yields its name."""
    source = path.with_suffix(".csv")
    recording, document = (
        read_recording(path, rate_hz=rate_hz),
        Document.open(source, default_output(source)),
    )
    window = ReviewWindow(Controller(Editor(recording, document, None)))
    window.resize(1350, 690)
    window.show()
    paint(window)
    yield "Open"
    finish(window)
    yield "Fit the MUAPs, in the background"
    for share in np.random.default_rng(0).uniform(0.05, 0.9, turns):
        tens_s = share * recording.duration_s // SHORT_S * SHORT_S
        window.act(lambda to_s=tens_s + share * SHORT_S: window.controller.view.go_to(to_s))
        finish(window)
        yield "Jump anywhere"
        for name, key in KEYS.items():
            window.press(key)
            finish(window)
            yield name
    window.press("Ctrl+S")
    yield "Save"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in (("--channels", 1), ("--units", 10), ("--turns", 40)):
        parser.add_argument(name, type=int, default=default)
    args = parser.parse_args()
    if not os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    made = simulate(SHORT_S, units=args.units, channels=args.channels)
    rate_hz, taken_ms = made.recording.rate_hz, defaultdict(lambda: ([], []))
    with tempfile.TemporaryDirectory() as folder:
        list(steps(write(made, 2 * SHORT_S, Path(folder)), rate_hz, 1))  # loads the kernels
        runs = [steps(write(made, s, Path(folder)), rate_hz, args.turns) for s in (SHORT_S, HOUR_S)]
        for _ in range(3 + args.turns * (1 + len(KEYS))):
            for side, run in enumerate(runs):
                began = time.perf_counter()
                name = next(run)
                taken_ms[name][side].append(1e3 * (time.perf_counter() - began))
    print_row("Median of", "10 s, ms", "An hour, ms", "Ratio")
    for name, sides in taken_ms.items():
        short, hour = map(np.median, sides)
        print_row(name, f"{short:.0f}", f"{hour:.0f}", f"{hour / short:.2f}")


if __name__ == "__main__":
    main()
