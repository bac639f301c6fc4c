"""The belief over effort and its slope: holds and ramps, a little drift, and rare jumps."""

import math

import numpy as np

from ...kernels.jit import step
from .state import LEVELS, SLOPES_PER_S, STEP, STILL, Effort

# Chances in a second.
STARTING_HZ, STARTING_FROM_REST_HZ = 0.3, 8.0
TURNING_HZ, STOPPING_HZ = 0.15, 1.0  # of a ramp
JUMPING_HZ = 0.01
DRIFT = 0.025  # of effort, in the root of a second


@step
def predict(effort: Effort, output: int) -> None:
    """Move on by one tick."""
    belief, marginal, tick_s = effort.belief[output], effort.marginal[output], effort.head[0].tick_s
    slopes, levels = belief.shape
    for level in range(levels):
        still = belief[STILL, level]
        moving = max(marginal[level] - still, 0.0)
        starting = still * (STARTING_HZ if level else STARTING_FROM_REST_HZ) * tick_s
        arriving = (starting + moving * TURNING_HZ * tick_s) / (slopes - 1)
        for slope in range(slopes):
            belief[slope, level] *= 1 - (TURNING_HZ + STOPPING_HZ) * tick_s
            belief[slope, level] += arriving
        stopping = (moving * STOPPING_HZ + JUMPING_HZ / levels) * tick_s
        belief[STILL, level] = still - starting + stopping
    drift = (DRIFT / STEP) ** 2 * tick_s / 2
    for slope in range(slopes):
        travel = SLOPES_PER_S[slope] * tick_s / STEP
        moves = math.ceil(abs(travel) + 2 * drift)  # each of a level at the most
        up, down = (drift + max(travel, 0)) / moves, (drift + max(-travel, 0)) / moves
        for _ in range(moves):
            _spread(belief[slope], up, down)
    for slope in range(STILL):  # what has come to rest stays there
        belief[STILL, 0], belief[slope, 0] = belief[STILL, 0] + belief[slope, 0], 0.0


@step
def correct(effort: Effort, output: int) -> tuple[float, float]:
    """Take in the evidence, and clear it. Returns the mean effort and its slope."""
    belief, marginal = effort.belief[output], effort.marginal[output]
    evidence, best, total = effort.evidence[output], -math.inf, 0.0
    for level in range(len(LEVELS)):
        best = max(best, evidence[level])
    for level in range(len(LEVELS)):
        evidence[level] = math.exp(evidence[level] - best)
        for slope in range(len(SLOPES_PER_S)):
            total += belief[slope, level] * evidence[level]
    mean = trend = 0.0
    for level in range(len(LEVELS)):
        marginal[level] = 0.0
        for slope in range(len(SLOPES_PER_S)):
            belief[slope, level] *= evidence[level] / total
            marginal[level] += belief[slope, level]
            trend += belief[slope, level] * SLOPES_PER_S[slope]
        mean, evidence[level] = mean + marginal[level] * LEVELS[level], 0.0
    return mean, trend


@step
def assume(effort: Effort, output: int, value: float) -> None:
    """Believe that the effort is held at `value`."""
    level = min(round(value / STEP), len(LEVELS) - 1) if value > 0 else 0
    effort.belief[output], effort.marginal[output] = 0.0, 0.0
    effort.belief[output, STILL, level] = effort.marginal[output, level] = 1.0


@step
def _spread(row: np.ndarray, up: float, down: float) -> None:
    here = row[0]
    for level in range(len(row) - 1):
        flow, here = up * here - down * row[level + 1], row[level + 1]
        row[level], row[level + 1] = max(row[level] - flow, 0.0), row[level + 1] + flow
