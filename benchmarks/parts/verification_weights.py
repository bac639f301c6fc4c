"""Fits the weights of kernels/decompose/verify.py.

Every spike that the search proposes is an example, and is right if its unit truly fired then.
Clean signals give few wrong ones, so each is also decomposed with artefacts added, and by models
that lack a unit.
"""

import json
import logging
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from harness import ONCE, Figure, Sample, part
from scipy.special import logit
from signals.cases import Case
from signals.steady import REAL, load_case

from myoedge.host import Model, calibrate, make_spikes, score
from myoedge.host.scoring import WINDOW_S
from myoedge.kernels import decompose as kernels
from myoedge.kernels.decompose import verify

from .logistic import fit_logistic

SIMULATED = ("thesis-10", "lifelike-8", "lifelike-20x4")
WITHHELD_LENGTHS = 3  # of each signal, shared among the models that lack one unit
ARTEFACTS_PER_S, ARTEFACT_S = 1.0, (0.002, 0.05)
# The search that gives the examples verifies its spikes too. It does so with these rough weights,
# or else the fit would depend on its own last result, and could not be repeated.
ROUGH = {"BIAS": 0.5, "REMOVED_WEIGHT": 1.9, "MISFIT_WEIGHT": 0.75, "HAZARD_WEIGHT": 0.35}
NAMES = tuple(ROUGH)
FITTED_SEEDS, TESTED_SEEDS = range(4), (4,)  # none of them is reported
# The examples are spoilt on purpose, so about a fifth of them are wrong, against 1 to 3 % in a
# clean signal. A regression's bias follows that share, and is moved to what use may bring.
WRONG_IN_USE = 0.05


@part(
    "Weights",
    {"fitted": ONCE},
    figures={name: Figure(f"`{name}`", 2) for name in NAMES}
    | {
        "refused": Figure("Right spikes refused, %", 1),
        "passed": Figure("Wrong spikes passed, %", 1),
    },
)
def verification_weights(*_: str) -> Sample:
    """The weights by which the decomposer verifies a spike."""
    with tempfile.TemporaryDirectory() as cache:  # weights are compiled in, so it needs its own
        how = {"cwd": Path(__file__).parents[1], "env": os.environ | {"NUMBA_CACHE_DIR": cache}}
        return json.loads(subprocess.check_output([sys.executable, "-m", __name__], **how))


def _fit_and_test() -> Sample:
    weights = fit(*examples([load_case(REAL), *_simulated(FITTED_SEEDS)]))
    evidence, right = examples(_simulated(TESTED_SEEDS))
    passes = evidence @ weights >= kernels.Tuning().least_odds
    errors = {"refused": 100 * np.mean(~passes[right]), "passed": 100 * np.mean(passes[~right])}
    return dict(zip(NAMES, weights, strict=True)) | errors


def fit(evidence: np.ndarray, right: np.ndarray) -> np.ndarray:
    weights = fit_logistic(evidence, right)
    weights[0] += logit(1 - WRONG_IN_USE) - logit(right.mean())
    return weights


def _simulated(seeds: Iterable[int]) -> list[Case]:
    return [load_case(name, seed) for seed in seeds for name in SIMULATED]


def proposals(model: Model, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The spikes that the search proposes, and [spike, NAMES] of what verification saw in each."""
    state = kernels.new_state(model)
    size = int(state.plan["length"][0])  # so short that the ring of spikes cannot come round
    out, rows, seen = np.zeros(kernels.spike_capacity(state, size), kernels.SPIKE), [], 0
    for start in range(0, len(signal), size):
        kernels.feed(state, signal[start : start + size], out)
        before, seen = seen, state.cursor["verified"][0]
        rows.append(state.recent.take(range(before, seen), mode="wrap"))
    rows = np.concatenate(rows)
    units = state.hypotheses["unit"][rows["hypothesis"]]
    rows, units = rows[units < len(model.units)], units[units < len(model.units)]
    time_s = (rows["onset"] + model.units["peak"][units]) / model.rate_hz
    evidence = np.column_stack(
        [np.ones(len(rows)), rows["removed"], -rows["misfit"], rows["hazard"]]
    )
    order = np.argsort(time_s, kind="stable")
    return make_spikes(time_s, model.units["number"][units]), evidence[order]


def are_right(spikes: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """The model's units bear the numbers of the true ones, and may mark another point of them."""
    right = np.zeros(len(spikes), bool)
    for number in np.unique(spikes["unit"]):
        ours, theirs = spikes["unit"] == number, truth[truth["unit"] == number]
        offset_s = score(spikes[ours], theirs).units[0].offset_s
        lags_s = spikes["time_s"][ours, None] - offset_s - theirs["time_s"]
        right[ours] = (abs(lags_s) <= WINDOW_S).any(axis=1)
    return right


def with_artefacts(signal: np.ndarray, rate_hz: float, rng: np.random.Generator) -> np.ndarray:
    """Bursts of noise and jolts of the baseline, up to the size of the largest spikes."""
    spoilt = signal.copy()
    for _ in range(round(ARTEFACTS_PER_S * len(signal) / rate_hz)):
        piece = spoilt[rng.integers(len(signal)) :][: round(rng.uniform(*ARTEFACT_S) * rate_hz)]
        form = rng.normal(0, 0.3, piece.shape) if rng.random() < 0.5 else rng.choice([-1, 1])
        piece += form * rng.uniform(0.2, 1) * abs(signal).max()
    return spoilt


def without_unit(model: Model, index: int) -> Model:
    """Unlike a dropped unit, it is not even subtracted."""
    return model.keeping(np.arange(len(model.units)) != index)


def examples(chosen: Iterable[Case]) -> tuple[np.ndarray, np.ndarray]:
    """[spike, NAMES] of evidence, and whether each spike is right."""
    rng, evidence, right = np.random.default_rng(0), [], []
    for case in chosen:
        model = calibrate(case.recording, case.templates, np.unique(case.spikes["unit"]))
        for used, signal in _runs(model, case.recording.read(), rng):
            spikes, seen = proposals(used, signal)
            evidence.append(seen)
            right.append(are_right(spikes, case.spikes))
    return np.concatenate(evidence), np.concatenate(right)


def _runs(
    model: Model, signal: np.ndarray, rng: np.random.Generator
) -> Iterator[tuple[Model, np.ndarray]]:
    yield model, signal
    yield model, with_artefacts(signal, model.rate_hz, rng)
    # Every unit has its turn: if a few are drawn, the weights depend much on which they are.
    beginning = signal[: WITHHELD_LENGTHS * len(signal) // len(model.units)]
    for index in range(len(model.units)):
        yield without_unit(model, index), beginning


if __name__ == "__main__":
    if not os.environ.get("NUMBA_CACHE_DIR"):
        sys.exit("run this as `scorecard.py verification-weights`, which spares the usual cache")
    logging.disable(logging.WARNING)
    vars(verify).update(ROUGH)
    print(json.dumps(_fit_and_test()))
