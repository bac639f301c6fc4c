"""The benchmark recordings and their scorer: from `shared` beside the clone, or stand-ins."""

import argparse
import importlib.util
import logging
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stand_ins

from myoedge.host import (
    Recording,
    Target,
    read_recording,
    read_spikes,
    read_target,
    read_templates,
    trains,
)

SHARED = Path(__file__).resolve().parents[2] / "shared"
HAS_SHARED = (SHARED / "bench" / "make_signals.py").is_file()
REAL = "R00108" if HAS_SHARED else stand_ins.NEEDLE
SIMULATED = ("thesis-6", "thesis-8", "thesis-10", "lifelike-8", "lifelike-20x4")
ARRAYS = ("rat", "array", "thin-film", "5x16")
ARRAY_S, STRETCH_STEPS_S = 40, {"rat": 100, "thin-film": 16}  # from one seed's start to the next


class Case(NamedTuple):
    recording: Recording
    templates: np.ndarray
    spikes: np.ndarray  # the true ones
    force: Target | None

    @property
    def truth(self):
        """Each unit's spike times."""
        return list(trains(self.spikes).values())


class Trial(NamedTuple):
    recording: Recording
    force: Target
    wanted: np.ndarray  # closure as [10 ms, finger]
    envelope: np.ndarray  # what an amplitude controller makes of it
    change_s: float  # when the electrode moves, if it does
    spikes: np.ndarray


@cache
def uses_stand_ins():
    """The first call says so, among the results."""
    if not HAS_SHARED:
        print(
            f"There is no {SHARED}, so this uses myoedge's own simulator and scorer. "
            "No signal is real, and the figures will differ from the manual's.",
            flush=True,
        )
    return not HAS_SHARED


def scorer():
    """A module with `score(trains, true_trains)` and `hits(train, true_train)`."""
    return stand_ins if uses_stand_ins() else _tool("score")


def needle_records():
    if uses_stand_ins():
        return stand_ins.needle_records()
    return [read_recording(path) for path in sorted(SHARED.glob("data/needle/*.hea"))]


def shape_bank():
    """[shape, sample], and their rate, which is twice that of the needle records."""
    if uses_stand_ins():
        return stand_ins.shape_bank(), 2 * stand_ins.NEEDLE_RATE_HZ
    return np.load(_tool("make_signals").BANK), _tool("make_signals").BANK_RATE


def load_case(name, seed=0):
    if uses_stand_ins():
        made = stand_ins.simulated(name, seed)
        force = Target(made.force[:, 0], made.force[:, 1:], ("force",))
        return Case(in_memory(made.recording), made.templates, made.spikes, force)
    if name == REAL:
        return _read(SHARED / "data" / "emglab" / "R00108.hea", ".eaf", ".eaf")
    with tempfile.TemporaryDirectory() as folder:
        header = _tool("make_signals").write(name, seed, Path(folder), shape_bank()[0])
        return _read(header, ".templates.npy", ".truth.csv")


def load_array(name, seed):
    """For the sets of other labs, the seed chooses the stretch."""
    if name == "5x16" or uses_stand_ins():
        made = stand_ins.array(name, seed, ARRAY_S)
        return Case(in_memory(made.recording), None, made.spikes, None)
    if name == "array":
        trial = load_trial(name, seed)
        return Case(
            in_memory(trial.recording.between(stop_s=ARRAY_S)),
            None,
            trial.spikes[trial.spikes["time_s"] < ARRAY_S],
            None,
        )
    maker = _tool("make_arrays")
    facts = dict(np.load(maker.ARRAYS / f"{name}.npz"))
    start_s = seed * STRETCH_STEPS_S[name] % int(facts["times"].max() - ARRAY_S + 4)
    with tempfile.TemporaryDirectory() as folder:
        header = maker.write(name, facts, Path(folder), start_s, ARRAY_S)
        spikes = read_spikes(header.with_suffix(".truth.csv"))
        return Case(in_memory(read_recording(header)), None, spikes, None)


def load_trial(name, seed):
    if uses_stand_ins():
        made = stand_ins.trial(name, seed)
        titles = ("index", "middle") if name == "two-fingers" else ("force",)
        force = Target(made.force[:, 0], made.force[:, 1:], titles)
        return Trial(
            in_memory(made.recording),
            force,
            *stand_ins.envelope(made),
            stand_ins.CHANGE_S,
            made.spikes,
        )
    bank = shape_bank()[0]  # first, since the generator of trials imports that of signals
    maker = _tool("make_trials")
    with tempfile.TemporaryDirectory() as folder:
        header = maker.write(name, seed, Path(folder), bank)
        recording, force = read_recording(header), read_target(header.with_suffix(".force.csv"))
        spikes = read_spikes(header.with_suffix(".truth.csv"))
        return Trial(in_memory(recording), force, *maker.envelope(header), maker.EVENT_S, spikes)


def load_stacks():
    """Each with the spikes that an earlier release found in its three records, taken apart."""
    if uses_stand_ins():
        return stand_ins.stacks()
    with tempfile.TemporaryDirectory() as folder:
        return [
            (in_memory(read_recording(header)), read_spikes(header.with_suffix(".truth.csv")))
            for header in _tool("make_stacks").write(3, Path(folder))
        ]


def load_breaths():
    """With the spikes of two of its units."""
    if uses_stand_ins():
        return stand_ins.breaths()
    path = SHARED / "data" / "diaphragm" / "motor_units.smr"
    return in_memory(read_recording(path)), read_spikes(path.with_suffix(".reference.csv"))


def cases(name, seeds):
    return (load_case(name, seed) for seed in ([0] if name == REAL else seeds))


def in_memory(recording, signal=None):
    signal = recording.read() if signal is None else signal
    return Recording.from_array(
        signal, recording.rate_hz, recording.amplitude_unit, name=recording.name
    )


def agreement(train, truth):
    """With the reference unit that suits it best: hits over hits, missed and extra."""
    if not len(train):
        return 0.0
    hits = [(scorer().hits(train, unit), len(unit)) for unit in truth]
    return max(count / (len(train) + total - count) for count, total in hits)


def mean_agreement(found, truth):
    """Of the true units, each with the found one that suits it best."""
    found = list(found)
    return float(np.mean([agreement(train, found) if found else 0 for train in truth]))


def between(unit_trains, start_s, stop_s=np.inf):
    """Those that have spikes then."""
    parts = (train[(train >= start_s) & (train < stop_s)] for train in unit_trains)
    return [part for part in parts if len(part)]


def run_parts(description, *functions, seeds=10):
    """The command line of a benchmark whose parts each take the seeds."""
    parts = {function.__name__: function for function in functions}
    parser = argparse.ArgumentParser(description=description.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=parts, help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=seeds)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    uses_stand_ins()
    for part in args.parts:
        parts[part](range(args.seeds))
        print()


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


@cache
def _tool(name):
    spec = importlib.util.spec_from_file_location(name, SHARED / "bench" / f"{name}.py")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _read(header, templates, truth):
    recording, table = in_memory(read_recording(header)), header.with_suffix(".force.csv")
    shapes, _ = read_templates(header.with_suffix(templates), recording)
    force = read_target(table) if table.exists() else None
    return Case(recording, shapes, read_spikes(header.with_suffix(truth)), force)
