"""The beam search against trying every combination, on superpositions of three short shapes."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from myoedge.kernels import decompose as kernels
from myoedge.kernels.cuda.trial import Trial
from myoedge.kernels.decompose.intervals import RECRUITMENT_HZ
from myoedge.kernels.decompose.selection import keep_best
from myoedge.kernels.decompose.state import CANDIDATE
from support.firing import model_of

UNITS, SUPPORT, LENGTH, STARTS = 3, 10, 56, range(100, 108)
DEFAULT = kernels.Tuning(max_phases=1, shape_gain=0, report_all=True)
UNPRUNED = replace(DEFAULT, margin_nats=1e3, activity=0, screen=-1e3, birth_nats=-1e3, presence=0)


def case(seed):
    rng = np.random.default_rng(seed)
    shapes = np.zeros((UNITS, 1, LENGTH), np.float32)
    shapes[:, 0, :SUPPORT] = rng.normal(0, 3, (UNITS, SUPPORT))
    model = model_of([1, 2, 3])
    model = replace(
        model,
        shapes=shapes,
        waveforms=shapes,
        background_shapes=shapes[:0],
        whitener=model.whitener[:1],
    )
    signal = np.zeros(300, np.float32)
    signal[STARTS[0] : STARTS[-1] + SUPPORT] = rng.normal(0, 0.8, len(STARTS) - 1 + SUPPORT)
    fired = rng.permutation(UNITS)[: rng.integers(1, UNITS + 1)]
    for unit, start in zip(fired, rng.permutation(STARTS), strict=False):
        signal[start:][:LENGTH] += shapes[unit, 0]
    return model, signal


def log_posterior(model, signal, spikes):
    left = signal.astype(float)
    for unit, start in spikes:
        left[start:][:LENGTH] -= model.shapes[unit, 0]
    return -left @ left / 2 + len(spikes) * math.log(RECRUITMENT_HZ / UNITS / model.rate_hz)


def exhaustive(model, signal):
    choices = itertools.product([None, *STARTS], repeat=UNITS)
    scenarios = ({(u, s) for u, s in enumerate(starts) if s is not None} for starts in choices)
    allowed = (each for each in scenarios if len({start for _, start in each}) == len(each))
    return max(allowed, key=lambda spikes: log_posterior(model, signal, spikes))


def searched(model, signal, paths, tuning):
    state = kernels.new_state(model, paths, tuning)
    found = np.zeros(kernels.spike_capacity(state, len(signal)), kernels.SPIKE)
    count = kernels.feed(state, signal[:, None], found)
    return {(int(spike["unit"]), round(spike["position"])) for spike in found[:count]}


@pytest.mark.parametrize(
    ("paths", "tuning", "least", "most"),
    [(1024, UNPRUNED, 40, 40), (64, DEFAULT, 38, 40), (1, DEFAULT, 0, 37)],
    ids=["unpruned", "default", "greedy, as a control"],
)
def test_it_finds_the_most_probable_scenario(paths, tuning, least, most):
    cases = [case(seed) for seed in range(40)]
    same = sum(searched(*each, paths, tuning) == exhaustive(*each) for each in cases)
    assert least <= same <= most


@pytest.mark.parametrize("seed", range(5))
def test_selection_equals_a_stable_sort(seed):
    rng = np.random.default_rng(seed)
    candidates = np.zeros(200, CANDIDATE)
    candidates["score"], candidates["parent"] = rng.integers(0, 1 + 9 * seed, 200), range(200)
    expected = np.sort(np.argsort(-candidates["score"], kind="stable")[:37])
    keep_best(candidates, 200, 37, np.zeros(200, np.float32))
    assert candidates["parent"][:37].tolist() == expected.tolist()


def test_nothing_that_was_scored_beyond_the_end_is_used_when_more_comes():
    model = Trial.made_up(8, 1)
    state, out = kernels.new_state(model), np.zeros(999, kernels.SPIKE)
    kernels.feed(state, model.signal(0.03), out)
    kernels.finish(state, out)
    next_start = 300 - state.plan["length"][0] + 1
    assert max(state.hypotheses["scored_at"].max(), state.units["prior_at"].max()) < next_start
