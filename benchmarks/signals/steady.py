"""Signals whose units stay as they are, on one wire or on an array."""

import numpy as np
from harness.scratch import made_once

from . import stand_ins
from .cases import Case, in_memory, only_header, read_case
from .public import HAS_SHARED, data, real_muaps, tool
from .trials import load_trial

REAL = "R00108" if HAS_SHARED else stand_ins.NEEDLE
SIMULATED = ("thesis-6", "thesis-8", "thesis-10", "lifelike-8", "lifelike-20x4")
ARRAYS = ("rat", "array", "thin-film", "5x16")
ARRAY_S, STRETCH_STEPS_S = 40, {"rat": 100, "thin-film": 16}  # from one seed's start to the next


def load_case(name: str, seed: int | str = 0) -> Case:
    """The real record is the same for any seed."""
    if not HAS_SHARED:
        made = stand_ins.simulated(name, 0 if name == REAL else seed)
        return Case(in_memory(made.recording), made.spikes, made.templates)
    if name == REAL:
        return read_case(data("emglab", "R00108.hea"), ".eaf", ".eaf")
    write = tool("make_signals").write
    folder = made_once(f"{name}-{seed}", lambda to: write(name, seed, to, real_muaps()))
    return read_case(only_header(folder), templates=".templates.npy")


def load_array(name: str, seed: int) -> Case:
    """For the sets of other labs, the seed chooses the stretch and the noise."""
    if name == "5x16" or not HAS_SHARED:
        made = stand_ins.array(name, seed, ARRAY_S)
        return Case(in_memory(made.recording), made.spikes)
    if name == "array":
        recording, spikes, _ = load_trial(name, seed).case
        return Case(
            in_memory(recording.between(stop_s=ARRAY_S)), spikes[spikes["time_s"] < ARRAY_S]
        )
    write, facts = tool("make_arrays").write, dict(np.load(data("arrays", f"{name}.npz")))
    start_s = seed * STRETCH_STEPS_S[name] % int(facts["times"].max() - ARRAY_S + 4)
    folder = made_once(f"{name}-{seed}", lambda to: write(name, facts, to, start_s, ARRAY_S))
    return read_case(only_header(folder))
