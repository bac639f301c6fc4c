"""The decomposer: samples in, motor-unit spikes out, on fixed memory.

Each frame of samples passes through `prefilter`, `search`, `verify`, `adapt` and `health`, in the
order that `pipeline` gives. docs/decomposer.md explains the method.
"""

from .build import new_state, room_for, spike_capacity
from .memory import Room, twin_of
from .pipeline import feed, finish, skip
from .state import SPIKE, DecomposerState
from .tuning import DEFAULT_PATHS, MAX_PATHS, Tuning
from .update import Update, take_update, update_of

__all__ = [
    "DEFAULT_PATHS",
    "MAX_PATHS",
    "SPIKE",
    "DecomposerState",
    "Room",
    "Tuning",
    "Update",
    "feed",
    "finish",
    "new_state",
    "room_for",
    "skip",
    "spike_capacity",
    "take_update",
    "twin_of",
    "update_of",
]
