"""Finds a reply of known length after any noise, by looking at the newest bytes only."""

from ...kernels.jit import step
from ...kernels.records import Record


@step
def slide(hand: Record, byte: int, length: int) -> bool:
    """Keep the last `length` bytes in `hand.reply`, and return whether there are that many."""
    if hand.filled == length:
        for at in range(length - 1):
            hand.reply[at] = hand.reply[at + 1]
        hand.filled -= 1
    hand.reply[hand.filled] = byte
    hand.filled += 1
    return hand.filled == length
