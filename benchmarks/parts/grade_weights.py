"""Fits the weights of a unit's grade, on noisy signals and on crowded and unstable units.

It takes the search's first rounds, to have mixtures and fragments too.
"""

from collections.abc import Iterator

import numpy as np
from harness import ONCE, Figure, Sample, part
from scipy.special import expit
from signals.cases import Case, in_memory
from signals.scoring import agreements
from signals.steady import REAL

from myoedge.host import simulate
from myoedge.host.calibration.finding.search import grow
from myoedge.host.calibration.grading import grades
from myoedge.host.calibration.preparing.checks import prepare_recording

from .grades import NOISES, with_noises
from .logistic import fit_logistic

NOISY_SEEDS, HARD_SEEDS = range(100, 103), range(30)  # none of them is reported
ROUNDS = 3
FEATURES = ("bias", "distance", "violations", "omissions", "close_calls", "fewness")


@part(
    "Weights",
    {"fitted": ONCE},
    figures={name: Figure(name.replace("_", " ").capitalize(), 2) for name in FEATURES}
    | {"error": Figure("Their error", 3), "in_use": Figure("Error of those in use", 3)},
)
def grade_weights(*_: str) -> Sample:
    """The weights of a unit's grade, fitted anew, beside those in use."""
    rows, targets = [], []
    for case in (*_noisy_cases(), *_hard_cases()):
        prepared, units = prepare_recording(case.recording, blind=True), []
        for _ in range(ROUNDS):
            prepared, units = grow(prepared, units) or (prepared, units)
            if units:
                _, distances = grades.neighbours(prepared, units)
                rows += list(grades.evidence(prepared, units, distances))
                targets += list(
                    agreements(dict(enumerate(map(prepared.times, units))), case.truth())
                )
    features = np.array(rows)
    fitted = fit_logistic(features, np.array(targets))
    both = {"error": fitted, "in_use": grades.WEIGHTS}
    errors = {name: np.abs(expit(features @ each) - targets).mean() for name, each in both.items()}
    return dict(zip(FEATURES, fitted, strict=True)) | errors


def _noisy_cases() -> Iterator[Case]:
    for name in NOISES:
        for seed in [0] if name == REAL else NOISY_SEEDS:
            yield from with_noises(name, seed)


def _hard_cases() -> Iterator[Case]:
    for seed in HARD_SEEDS:
        rng = np.random.default_rng(seed)
        made = simulate(
            12,
            seed=seed,
            units=int(rng.integers(4, 17)),
            rate_hz=rng.choice([4000, 10000, 20000]),
            firing=rng.choice(["force", "force", "steady"]),
            noise_mv=rng.choice([0.006, 0.02, 0.04]),
            jitter=rng.choice([0.04, 0.1, 0.2]),
            drift=rng.choice([0, 0.3, 0.8]),
        )
        yield Case(in_memory(made.recording), made.spikes)
