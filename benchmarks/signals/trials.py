"""Signals with a force, whose beginning serves for calibration and training."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from harness.scratch import made_once

from myoedge.host import Model, Target, calibrate, load_model, read_target, save_model, train

from . import stand_ins
from .cases import Case, in_memory, only_header, read_case
from .public import HAS_SHARED, data, real_muaps, tool

CALIBRATION_S = 20
GRIPS = tuple(f"grips-{number}" for number in range(1, 7))


class Trial(NamedTuple):
    """Its units fire as the effort estimator assumes, but use differs from calibration."""

    case: Case
    force: Target
    wanted: np.ndarray  # closure as [10 ms, finger]
    envelope: np.ndarray  # what an amplitude controller makes of it
    change_s: float  # when the electrode moves, if it does


class Day(NamedTuple):
    """Whole muscles, which fire otherwise."""

    case: Case
    force: Target
    header: Path  # the judge reads the files by itself
    calibration_s: int = CALIBRATION_S
    speed_per_s: float = 1.5  # the hand's limit


def load_trial(name: str, seed: int) -> Trial:
    if not HAS_SHARED:
        made = stand_ins.trial(name, seed)
        titles = ("index", "middle") if name == "two-fingers" else ("force",)
        force = Target(made.force[:, 0], made.force[:, 1:], titles)
        case = Case(in_memory(made.recording), made.spikes)
        return Trial(case, force, *stand_ins.envelope(made), stand_ins.CHANGE_S)
    maker = tool("make_trials")
    header = _written("make_trials", name, seed)
    return Trial(read_case(header), _force(header), *maker.envelope(header), maker.EVENT_S)


def load_day(name: str, seed: int) -> Day:
    day, header = tool("make_days").DAYS[name], _written("make_days", name, seed)
    return Day(read_case(header), _force(header), header, day.calibration_s, day.speed_per_s)


def load_grips(name: str) -> Day:
    header = data("outside", f"{name}.hea")
    return Day(read_case(header), _force(header), header)


def trained(signal: Trial | Day, calibration_s: float = CALIBRATION_S) -> Model:
    """Calibrated blind."""
    beginning = signal.case.recording.between(stop_s=calibration_s)
    model = calibrate(beginning)
    return replace(model, mapping=train(beginning, model, signal.force).mapping)


def trial_model(name: str, seed: int) -> Model:
    def write(folder: Path) -> None:
        save_model(trained(load_trial(name, seed)), folder / "model")

    return load_model(made_once(f"model-{name}-{seed}", write) / "model")


def _written(maker: str, name: str, seed: int) -> Path:
    write = tool(maker).write
    return only_header(made_once(f"{name}-{seed}", lambda to: write(name, seed, to, real_muaps())))


def _force(header: Path) -> Target:
    return read_target(header.with_suffix(".force.csv"))
