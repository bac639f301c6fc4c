"""Hand drivers. They turn commands into bytes and bytes into measurements, and own no port.

hand = new_hand(settings)[0]
absorb(hand, received, now_ns)
count = compose(hand, safety.command, now_ns, out)  # `out` holds MAX_REQUEST_BYTES

To add a hand:

1. Write its codec in protocol/hands/, as `register_jitable` functions that fill or read a uint8
   array, and add its published frames to tests/protocol/hands/test_golden_frames.py.
2. Write its driver here, after alpes.py. `STAGES` is the number of requests in a cycle.
   `request` writes that of `hand.stage` and returns its length, or 0 to skip it; unless
   `command.driving`, it must move nothing. `receive` returns whether a byte ends a good reply. It
   sets `hand.position` and `hand.current_a`, and `hand.measured_ns` once all six are known.
3. Add a row to `KINDS`, and a branch to `_request` and `_receive` in driver.py. Raise the buffer
   sizes in state.py if its frames are longer.
4. Subclass `Firmware` in host/emulators/, and add it to `FIRMWARES`.

tests/edge/hands then holds it to the contract of every hand.
"""

from .driver import absorb, allow_for_pause, clear_errors, compose, forget, hurry, new_hand
from .kinds import KINDS, HandSettings, warn_of_overshoot
from .leaving import send_last_command
from .state import MAX_REQUEST_BYTES

__all__ = [
    "KINDS",
    "MAX_REQUEST_BYTES",
    "HandSettings",
    "absorb",
    "allow_for_pause",
    "clear_errors",
    "compose",
    "forget",
    "hurry",
    "new_hand",
    "send_last_command",
    "warn_of_overshoot",
]
