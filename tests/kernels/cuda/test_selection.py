import numpy as np
import pytest

from myoedge.kernels.cuda.abi import power_of_two
from myoedge.kernels.cuda.launcher import rank_scores
from support.cuda_rig import needs_compiler

pytestmark = needs_compiler

SCORES = {
    "random": lambda rng, count: rng.normal(0, 50, count),
    "rising": lambda rng, count: np.arange(count),  # every key passes the floor
    "falling": lambda rng, count: -np.arange(count),
    "tied": lambda rng, count: rng.integers(-3, 3, count),
    "all equal": lambda rng, count: np.full(count, -7.5),
    "zeros of both signs": lambda rng, count: rng.choice([0.0, -0.0], count),
    "mostly -inf": lambda rng, count: np.where(rng.random(count) < 0.9, -np.inf, rng.random(count)),
    "all -inf": lambda rng, count: np.full(count, -np.inf),
}


@pytest.mark.parametrize("kind", SCORES)
@pytest.mark.parametrize("limit", [1, 32, 33, 64, 100, 256, 1000, 1024])
def test_selection_equals_a_stable_sort(device, kind, limit):
    rng = np.random.default_rng(limit)
    for count in (0, 1, 2, 31, 32, 33, limit - 1, limit, limit + 1, 512, 513, 2048, 2816, 5001):
        scores = np.float32(SCORES[kind](rng, count))
        expected = np.argsort(-scores, kind="stable")[:limit]
        assert np.array_equal(rank_scores(device, scores, limit), expected), count


@pytest.mark.parametrize("count, limit", [(352, 32), (2816, 256), (4096, 1024)])
def test_the_truncated_network_beats_a_full_sort(device, count, limit):
    scores, costs = np.random.default_rng(0).normal(size=count), []
    for kept in (limit, count):
        device.take_counts("rank_scores")
        assert len(rank_scores(device, scores, kept, room=power_of_two(count))) == kept
        costs.append(device.take_counts("rank_scores"))
    for name in ("barriers", "stages", "comparisons"):
        assert 0 < costs[0][name] < costs[1][name]


def test_the_counters_count_a_known_network(device):
    """Sorting 64 keys takes 21 stages. The one across warps has 32 comparators, not 64 lanes."""
    device.take_counts("rank_scores")
    rank_scores(device, np.arange(64), 64)
    counts = device.take_counts("rank_scores")
    assert (counts["stages"], counts["comparisons"]) == (21, 20 * 64 + 32)
