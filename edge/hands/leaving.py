"""What a hand is sent last, once the loop has ended."""

import os
import select
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...kernels.records import Record
from ...protocol.hands import JOINT_COUNT, alpes, inspire
from ..realtime.clock import NS_PER_S
from .driver import REPLY_TIMEOUT_NS
from .kinds import ALPES, INSPIRE
from .state import MAX_REPLY_BYTES, MAX_REQUEST_BYTES


def last_requests(hand: Record, command: Record) -> Iterator[bytes]:
    """An Alpes motor would stay powered against an object with nobody watching, so it is stopped.

    An RH56 holds without current, but may not have heard the held command yet.
    """
    out = np.zeros(MAX_REQUEST_BYTES, np.uint8)
    if hand.kind == ALPES and hand.was_driven and not hand.uninitialised:
        yield out[: alpes.limit_frame(out, np.zeros(JOINT_COUNT))].tobytes()  # all six at once
        for joint in range(JOINT_COUNT):
            yield out[: alpes.stop_frame(out, joint)].tobytes()
    elif hand.kind == INSPIRE and command.driving:
        pose = np.minimum(command.position, np.maximum(hand.aim, hand.position))
        yield out[: inspire.angle_frame(out, int(hand.address), pose)].tobytes()


def send_last_command(hand: Record, command: Record, descriptor: int) -> None:
    """Send them through a non-blocking port, which may be closed (negative) or gone."""
    if descriptor < 0:
        return
    with suppress(OSError):
        for request in last_requests(hand, command):
            _wait_for_quiet(descriptor)
            os.write(descriptor, request)


def _wait_for_quiet(descriptor: int) -> None:
    """The line carries one frame at a time, and a reply may be on its way."""
    readable = select.poll()
    readable.register(descriptor, select.POLLIN)
    for _ in range(MAX_REPLY_BYTES):  # a line that babbles must not hold up the exit
        if not readable.poll(1000 * REPLY_TIMEOUT_NS / NS_PER_S):
            return
        os.read(descriptor, MAX_REPLY_BYTES)
