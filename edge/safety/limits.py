"""The table of limits."""

from dataclasses import dataclass

import numpy as np

from ...protocol.errors import InputError
from ...protocol.hands import JOINT_COUNT, JOINTS
from ..checks import check_choice, check_number

PerJoint = float | tuple[float, ...]  # one value for all joints, or six

# What a setting for each joint may be: lowest, highest.
JOINT_LIMITS = {
    "min_closure": (0.0, 1.0),
    "max_closure": (0.0, 1.0),
    "max_speed_per_s": (0.05, 5.0),  # no supported hand closes in less than 0.2 s
    "max_current_a": (0.005, 2.0),  # from a light Alpes grasp to the top of the RH56's scale
    "max_lead": (0.02, 1.0),
}


@dataclass(frozen=True)
class SafetySettings:
    """The [safety] section."""

    min_closure: PerJoint = 0.0
    max_closure: PerJoint = 1.0
    max_speed_per_s: PerJoint = 1.5  # the slowest supported hand just keeps up
    max_current_a: PerJoint = 0.6
    # How far a command may run ahead of its finger. This bounds the squeeze on an object, and
    # the travel that is left when a fault freezes the command.
    max_lead: PerJoint = 0.15
    hand_timeout_s: float = 0.08  # the slowest hand gives two positions in that time
    on_fault: str = "hold"  # or "open"
    exit_hold_s: float = 0.0  # time to put a cup down, since an Ability Hand lets go at the exit

    def __post_init__(self) -> None:
        for name, (low, high) in JOINT_LIMITS.items():
            value = getattr(self, name)
            values = value if isinstance(value, list | tuple) else [value] * JOINT_COUNT
            if len(values) != JOINT_COUNT:
                raise InputError(f"safety.{name} takes one number, or six: {', '.join(JOINTS)}")
            for each in values:
                check_number(f"safety.{name}", each, low, high)
            object.__setattr__(self, name, tuple(map(float, values)))
        if np.greater(self.min_closure, self.max_closure).any():
            raise InputError("safety.min_closure must not be above safety.max_closure")
        check_number("safety.hand_timeout_s", self.hand_timeout_s, 0.03, 2.0)
        check_number("safety.exit_hold_s", self.exit_hold_s, 0, 60)
        check_choice("safety.on_fault", self.on_fault, ("hold", "open"))
