"""Figures and steps that the parts about motor units share."""

import numpy as np
from harness import HIGHER, LOWER, ONCE, Figure, Records, Sample, Seeds, pooled
from signals.cases import Trains, trains_within
from signals.scoring import GOOD_AGREEMENT, agreements
from signals.steady import REAL

from myoedge.host import InputError, Model, Recording, calibrate, decompose

FALSE_AGREEMENT = 0.5  # a unit that agrees less with every true one is none of them


def accuracy_figures(prefix: str = "", title: str = "{}, %", better: int = HIGHER) -> dict:
    """For the keys of `accuracy`."""
    return {
        f"{prefix}{name}": Figure(title.format(name.title()), 1, better=better, least_spread=0.35)
        for name in ("sensitivity", "predictivity")
    }


GOOD_UNITS = Figure(
    "Units with agreement ≥ 0.9",
    summary=pooled(lambda values: np.sum(values >= GOOD_AGREEMENT), "agreements"),
    better=HIGHER,
    least_spread=0.5,
    least_share=0.05,
)
UNITS = Figure("Units", summary=pooled(len, "agreements"))
MEAN_AGREEMENT = Figure("Mean agreement", 3, pooled(np.mean, "agreements"), HIGHER, 0.005)
GRADE_ERROR = Figure(
    "Grade's error",
    3,
    pooled(lambda grades, true: np.abs(grades - true).mean(), "grades", "graded"),
    LOWER,
    least_spread=0.015,
)
FALSE_UNITS = Figure(
    "Trusted but false",
    summary=pooled(lambda trusted, true: trusted @ (true < FALSE_AGREEMENT), "trusted", "graded"),
    better=LOWER,
)


def steady_rows(*names: str, seeds: Seeds) -> dict[str, Seeds | Records]:
    return {REAL: ONCE} | dict.fromkeys(names, seeds)


def blind_model(recording: Recording) -> Model | None:
    """A refusal is a result too: no unit is found."""
    try:
        return calibrate(recording)
    except InputError:
        return None


def found_by(model: Model | None, recording: Recording, start_s: float = 0) -> Trains:
    return trains_within(decompose(recording, model).spikes, start_s) if model else {}


def graded_units(model: Model | None, found: Trains, truth: Trains, above: float = -1) -> Sample:
    """Each unit's grade beside its true agreement, if it fires and that is `above` this."""
    true = dict(zip(found, agreements(found, truth), strict=True))
    units = [u for u in (model.units if model else ()) if true.get(u["number"], above) > above]
    return {
        "grades": [round(float(unit["grade"]), 3) for unit in units],
        "graded": [round(true[unit["number"]], 3) for unit in units],
        "trusted": [int(unit["trusted"]) for unit in units],
    }
