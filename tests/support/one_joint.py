"""The records that the safety package reads for one joint, set by the test with no driver."""

from myoedge.edge.hands.state import COMMAND, HAND
from myoedge.edge.safety.halting import TRAVEL
from myoedge.kernels.records import new_records

MS = 1_000_000  # in nanoseconds
NOW_NS = 7000 * MS
JOINT = 2
BIT = 1 << JOINT
OTHERS = 0b111111 ^ BIT


def one_joint(**values):
    """(command, travel, hand), with each value in the record that has a field of its name.

    The finger is at 0.5, and `commanded` is its command. `travel_` marks a field of the travel.
    """
    values = {"position": 0.5, "commanded": 0.5, "measured_ns": NOW_NS, "lag_s": 0.01} | values
    command, travel, hand = (new_records(kind)[0] for kind in (COMMAND, TRAVEL, HAND))
    command.max_current_a[JOINT], command.position[JOINT] = 0.6, values.pop("commanded")
    for name, value in values.items():
        if name.startswith("travel_"):
            travel[name.removeprefix("travel_")] = value
        elif HAND[name].shape:
            hand[name][JOINT] = value
        else:
            hand[name] = value
    return command, travel, hand
