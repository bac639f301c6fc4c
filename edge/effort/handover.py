"""What happens when sound units are lost at once.

That means a moved electrode or a noise, and both change the amplitude. So for a moment no steady
effort may change, and an amplitude that stays lower is taken to mean the same as before.
"""

import math

from ...kernels.jit import step
from .amplitude import GAUGING_EFFORTS, surplus
from .belief import assume
from .state import RESTING_S, Effort

LOST_TRUST, FOUND_TRUST, SOUND_TRUST = 0.3, 0.6, 0.9
USUAL_TRUST_S = 1.0  # units that were not found over about this time cannot be lost
SETTLING_S, CAPPED_S = 0.4, 1.0  # in which an effort may not fall, and may not rise
RECENT_S = 0.15
LETTING_GO, TIGHTENING = 0.08, 0.03  # a fall and a rise of effort in that time, which may go on
LEAST_HOLD = 0.1
LEAST_FADING = 0.15  # of the amplitude, in nepers; less is chance
MOST_FADING = 4.0  # as a factor; a greater fall is the wearer letting go


@step
def follow_trust(effort: Effort, output: int, trust: float, lull_s: float) -> None:
    state, tick_s = effort.outputs[output], effort.head[0].tick_s
    state.settling_s = max(state.settling_s - tick_s, 0.0)
    state.capped_s = max(state.capped_s - tick_s, 0.0)
    is_lost = trust < LOST_TRUST <= state.trust and state.usual_trust > FOUND_TRUST
    if is_lost and not state.capped_s:
        state.settling_s, state.capped_s = SETTLING_S, CAPPED_S
        rise, before = state.recent - state.earlier, max(state.recent, state.earlier)
        state.held, state.surplus = before * (rise > -LETTING_GO), 0.0
        state.cap = before if rise < TIGHTENING and before > LEAST_HOLD else math.inf
    if lull_s >= RESTING_S or trust >= SOUND_TRUST:
        state.settling_s = state.capped_s = 0.0
    state.usual_trust += (trust - state.usual_trust) * tick_s / USUAL_TRUST_S
    state.trust = trust


@step
def hand_over(effort: Effort, output: int, heard: float, lull_s: float) -> None:
    """Keep the output's new `effort` within what is allowed now."""
    state, tick_s = effort.outputs[output], effort.head[0].tick_s
    if state.settling_s and state.held > GAUGING_EFFORTS[0]:
        _settle(effort, output, heard)
    if state.capped_s and state.effort > state.cap:
        state.effort = state.cap
        assume(effort, output, state.cap)
    if state.trust > SOUND_TRUST or lull_s >= RESTING_S:
        state.recent += (state.effort - state.recent) * tick_s / RECENT_S
        state.earlier += (state.recent - state.earlier) * tick_s / RECENT_S


@step
def _settle(effort: Effort, output: int, heard: float) -> None:
    state, tick_s = effort.outputs[output], effort.head[0].tick_s
    state.surplus += surplus(effort, output, heard, state.held) * tick_s / SETTLING_S
    state.effort = max(state.effort, state.held)
    if state.settling_s <= tick_s and state.trust < LOST_TRUST and state.surplus < -LEAST_FADING:
        state.gain *= max(math.exp(state.surplus), 1 / MOST_FADING)
        assume(effort, output, state.held)
