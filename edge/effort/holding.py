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
    state, others_grip = effort.outputs[output], False
    for site in effort.sites:
        others_grip |= site.is_gripping and not site.is_out
    lets_go = (state.others_grip and not others_grip) or not effort.head[0].is_armed
    state.others_grip = others_grip
    _hold(effort, output, state.offset if lets_go else state.lately[0])


@step
def _hold(effort: Effort, output: int, level: float) -> None:
    state = effort.outputs[output]
    effort.evidence[output] = 0.0
    state.lately[:] = state.level = level
    state.effort = (level - state.offset) / state.scale
    assume(effort, output, state.effort)
