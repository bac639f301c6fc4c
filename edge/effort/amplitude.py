"""What the amplitude says. It takes in the units that the model lacks, or has lost."""

import math

from ...kernels.jit import step
from .state import GAUGING_S, LEVELS, RESTING_S, Effort

TAIL = 12.0  # degrees of freedom of Student's t
STAND_IN = 0.8  # added to its weight of 1, once the spikes have lost all trust
REST_SCATTER = 0.2  # as a share of that in a contraction
CREDIBLE_S = 0.12  # after a spike of any shape
RESTING_PULL = 3.0  # nats for a whole effort, in a tick
REST_MEMORY_S = 0.5
GAUGING_EFFORTS = (0.2, 1.05)  # outside these the amplitude says little about its own gain
LARGEST_SURPLUS = 1.0
SLIGHT = 0.03  # an effort


@step
def loudness(effort: Effort, output: int) -> float:
    """The logarithm of the amplitude on the output's channels."""
    total = 0.0
    for channel in range(len(effort.amplitudes)):
        total += effort.channels[output, channel] * effort.amplitudes[channel]
    return total


@step
def hear_amplitude(effort: Effort, output: int, heard: float, lull_s: float) -> None:
    """Only an amplitude that has spikes in it is believed: hum and noise have none."""
    state, resting = effort.outputs[output], lull_s >= RESTING_S
    own, others = _shares_of_drive(effort, output)
    weight = (1 + STAND_IN * (1 - state.trust)) * min(own, 1.0)
    weight *= math.exp(-((lull_s / CREDIBLE_S) ** 2))
    for level in range(len(LEVELS)):
        muscle = state.gain * (others + own * LEVELS[level]) ** state.power
        scatter = state.scatter * (muscle + REST_SCATTER * state.rest) / (muscle + state.rest)
        error = (heard - math.log(state.rest + muscle)) / scatter
        cost = (TAIL + 1) / 2 * math.log1p(error * error / TAIL) + math.log(scatter)
        effort.evidence[output, level] -= weight * cost + resting * RESTING_PULL * LEVELS[level]
    if resting:
        gain = effort.head[0].tick_s / REST_MEMORY_S
        state.rest *= math.exp(gain * (heard - math.log(state.rest)))


@step
def surplus(effort: Effort, output: int, heard: float, own: float) -> float:
    """Of the amplitude's logarithm, over what that effort of the output's `own` would give."""
    state = effort.outputs[output]
    drive = _drive_of_others(effort, output) + effort.mix[output, output] * own
    return heard - math.log(state.rest + state.gain * drive**state.power)


@step
def gauge(effort: Effort, output: int, heard: float) -> None:
    """While the spikes are sound, they keep the amplitude's gain true."""
    state, head = effort.outputs[output], effort.head[0]
    if GAUGING_EFFORTS[0] < state.effort < GAUGING_EFFORTS[1]:
        state.gauged_s = min(state.gauged_s + head.tick_s, GAUGING_S)
        most = LARGEST_SURPLUS * GAUGING_S / state.gauged_s
        error = min(max(surplus(effort, output, heard, state.effort), -most), most)
        state.gain *= math.exp(error * head.tick_s / max(state.gauged_s, 10 * head.tick_s))


@step
def _shares_of_drive(effort: Effort, output: int) -> tuple[float, float]:
    """The drive for each unit of this output's effort, and that of the other outputs.

    Amplitude cannot tell apart the outputs of one channel. So as the spikes lose trust, they are
    taken to keep their recent proportions.
    """
    outputs, trust, together = effort.outputs, effort.outputs[output].trust, 0.0
    for other in range(len(outputs)):
        together += effort.mix[output, other] * (max(outputs[other].recent, 0.0) + SLIGHT)
    together /= max(outputs[output].recent, 0.0) + SLIGHT
    own = together + trust * (effort.mix[output, output] - together)
    return own, trust * _drive_of_others(effort, output)


@step
def _drive_of_others(effort: Effort, output: int) -> float:
    drive = 0.0
    for other in range(len(effort.outputs)):
        if other != output:
            drive += effort.mix[output, other] * max(effort.outputs[other].effort, 0.0)
    return drive
