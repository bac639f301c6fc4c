"""The review window on an hour of signal against 10 s, side by side.

The hour is those 10 s over and over, in a file, with every 50th spike left out. Each step is timed
until the window is painted, in both windows by turns. With no display they draw offscreen, in full.
"""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from harness import LOWER, Figure, Sample, Seeds, most, part

from myoedge.host import Simulation, read_recording, simulate, write_spikes_csv
from myoedge.host.review import Controller, Document, Editor, default_output

from .machine import draw_offscreen_without_display

SHORT_S, HOUR_S, TURNS = 10, 3600, 40
KEYS = {"next doubt": "N", "resolve": "R", "choose a spike": "Right", "delete": "D"}
KEYS |= {"add": "A", "undo": "Ctrl+Z", "turn a page": "PgDown"}


@part(
    "Units × channels",
    {"10 × 1": Seeds(1)},
    figures={
        "ratio": Figure("Slowest edit, over that on 10 s", 1, most("ratios"), LOWER, 0.3),
        "open": Figure("Opening, s", 1),
        "save": Figure("Saving, s", 1),
    },
    alone=True,
)
def review(_: str, seed: int) -> Sample:
    """Jumps and edits in the review window, on an hour of signal."""
    draw_offscreen_without_display()
    made = simulate(SHORT_S, units=10, seed=seed)
    rate_hz, taken_s = made.recording.rate_hz, defaultdict(lambda: ([], []))
    with tempfile.TemporaryDirectory() as folder:
        list(_steps(_write(made, 2 * SHORT_S, Path(folder)), rate_hz, 1))  # loads the kernels
        runs = [_steps(_write(made, s, Path(folder)), rate_hz, TURNS) for s in (SHORT_S, HOUR_S)]
        for _ in range(3 + TURNS * (1 + len(KEYS))):
            for side, run in enumerate(runs):
                began = time.perf_counter()
                name = next(run)
                taken_s[name][side].append(time.perf_counter() - began)
    short, hour = (
        {name: np.median(both[side]) for name, both in taken_s.items()} for side in (0, 1)
    )
    ratios = [hour[name] / short[name] for name in ("jump", *KEYS)]
    return {"ratios": ratios, "open": hour["open"], "save": hour["save"]}


def _write(made: Simulation, seconds: int, folder: Path) -> Path:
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


def _paint(window: Any) -> None:
    from myoedge.host.monitor.window.application import application

    window.refresh()
    application().processEvents()


def _finish(window: Any) -> None:
    while job := window.controller.fitting or window.controller.job:
        job.is_done(1)
        window.refresh()
    _paint(window)


def _steps(path: Path, rate_hz: float, turns: int) -> Iterator[str]:
    """Does one at a time, and yields its name."""
    from myoedge.host.review.window import ReviewWindow

    source = path.with_suffix(".csv")
    recording, document = (
        read_recording(path, rate_hz=rate_hz),
        Document.open(source, default_output(source)),
    )
    window = ReviewWindow(Controller(Editor(recording, document, None)))
    window.resize(1350, 690)
    window.show()
    _paint(window)
    yield "open"
    _finish(window)
    yield "fit"
    for share in np.random.default_rng(0).uniform(0.05, 0.9, turns):
        tens_s = share * recording.duration_s // SHORT_S * SHORT_S
        window.act(lambda to_s=tens_s + share * SHORT_S: window.controller.view.go_to(to_s))
        _finish(window)
        yield "jump"
        for name, key in KEYS.items():
            window.press(key)
            _finish(window)
            yield name
    window.press("Ctrl+S")
    yield "save"
