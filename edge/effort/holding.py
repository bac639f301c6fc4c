"""What an output does while a site that it depends on tells it nothing."""

from ...kernels.jit import step
from .belief import assume
from .state import LATELY, Effort

DISTURBANCE_TICKS = 4  # that it takes to show; a wire that goes flat takes all of LATELY


@step
def hold_through_disturbance(effort: Effort, output: int) -> None:
    _hold(effort, output, effort.outputs[output].lately[LATELY - DISTURBANCE_TICKS])


@step
def hold_while_out(effort: Effort, output: int) -> None:
    """It keeps its grip until the wearer's other muscles relax, or the hand is disarmed."""
    state, in_use, gripping = effort.outputs[output], 0, 0
    for index in range(len(effort.sites)):
        in_use |= (not effort.sites[index].is_out) << index
        gripping |= effort.sites[index].is_gripping << index
    # A site that goes out has not relaxed.
    has_relaxed = state.gripping & in_use != 0 and gripping & in_use == 0
    lets_go, state.gripping = has_relaxed or not effort.head[0].is_armed, gripping & in_use
    _hold(effort, output, state.offset if lets_go else state.lately[0])


@step
def _hold(effort: Effort, output: int, level: float) -> None:
    state = effort.outputs[output]
    effort.evidence[output] = 0.0
    state.lately[:] = state.level = level
    state.effort = (level - state.offset) / state.scale
    assume(effort, output, state.effort)
