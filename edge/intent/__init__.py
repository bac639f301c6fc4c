"""From the levels of effort to the pose that the wearer wants.

intent, effort = new_intent(model, settings)
update(intent[0], effort.outputs, elapsed_s)  # writes its `target`
start_from(intent[0], safety.command.position)  # on arming
"""

from .modes import limit_speeds, new_intent, output_sites
from .motion import GRIP_NAMES, choose_grip, start_from, update
from .settings import IntentSettings

__all__ = [
    "GRIP_NAMES",
    "IntentSettings",
    "choose_grip",
    "limit_speeds",
    "new_intent",
    "output_sites",
    "start_from",
    "update",
]
