"""One interface to every hand: cycles of requests, each sent when the one before is answered."""

import numpy as np

from ...kernels.jit import step
from ...kernels.records import Record, new_records
from ...protocol.hands import JOINT_COUNT
from ..realtime.clock import NEVER_NS
from . import ability, alpes, inspire
from .kinds import ABILITY, ALPES, INSPIRE, KINDS, HandSettings
from .state import HAND

CYCLE_NS = 10_000_000  # a hand that answers more slowly sets its own pace
REPLY_TIMEOUT_NS = 25_000_000  # a USB adapter may sit on a reply for 16 ms
UNLIMITED = 1e9  # a speed; infinity times no time would be NaN


def new_hand(settings: HandSettings) -> np.ndarray:
    """An array of one `HAND` record."""
    kind = KINDS[settings.kind]
    return new_records(
        HAND,
        kind=kind.code,
        address=settings.address or kind.address,
        stages=kind.stages,
        stage=kind.stages,
        force_limit_g=settings.force_limit_g,
        may_initialise=settings.initialise,
        closing_speed_per_s=settings.closing_speed_per_s if kind.code == INSPIRE else UNLIMITED,
        lag_s=kind.lag_s,
        is_slow=kind.is_slow,
        measured_ns=NEVER_NS,
        motors_ns=NEVER_NS,
    )


@step
def compose(hand: Record, command: Record, now_ns: int, out: np.ndarray) -> int:
    """Write the bytes to send now into `out`, and return their count, which may be 0.

    Call it after every `absorb`, and whenever `hand.due_ns` has come.
    """
    hand.was_driven |= command.driving
    while now_ns >= hand.due_ns:
        hand.awaiting = False
        if hand.is_hurried:
            hand.is_hurried = False
            _start_cycle(hand, now_ns)
        elif hand.stage + 1 < hand.stages:
            hand.stage += 1
        elif now_ns >= hand.cycle_ns:
            _start_cycle(hand, now_ns)
        else:
            hand.due_ns = hand.cycle_ns
            break
        count = _request(hand, command, now_ns)
        if count:
            _await_reply(hand, now_ns)
            for at in range(count):
                out[at] = hand.request[at]
            return count
    return 0


@step
def absorb(hand: Record, received: np.ndarray, now_ns: int) -> None:
    """Take bytes from the port, split anywhere, and update what the hand reports."""
    for at in range(len(received)):
        if _receive(hand, received[at], now_ns):
            hand.replies += 1
            if hand.awaiting:
                hand.awaiting, hand.due_ns = False, now_ns


@step
def forget(hand: Record) -> None:
    """The port was lost or reopened, so nothing that the hand said still holds."""
    hand.measured_ns = hand.motors_ns = hand.clearing_ns = NEVER_NS
    hand.interruptions += 1
    hand.stage, hand.awaiting, hand.filled, hand.done = hand.stages, False, 0, 0
    hand.failed = False
    hand.limiting = hand.pressing = hand.stopped = 0


@step
def hurry(hand: Record) -> None:
    """Let the next request carry the pose, once, where a cycle is too long to wait for."""
    hand.is_hurried = hand.kind == INSPIRE


@step
def allow_for_pause(hand: Record, pause_ns: int) -> None:
    """Time in which we did not listen is not held against the hand."""
    if hand.awaiting:
        hand.due_ns += pause_ns
    hand.paused_ns += pause_ns


@step
def clear_errors(hand: Record, now_ns: int) -> None:
    """The operator's "clear", for a hand that latches errors itself. It moves nothing."""
    if hand.kind == INSPIRE:
        inspire.clear_errors(hand, now_ns)


@step
def _start_cycle(hand: Record, now_ns: int) -> None:
    hand.stage = 0
    hand.cycle_ns += CYCLE_NS
    if hand.cycle_ns <= now_ns:  # missed cycles are skipped, not sent in a burst
        hand.cycle_ns = now_ns + CYCLE_NS


@step
def _await_reply(hand: Record, now_ns: int) -> None:
    hand.requests += 1
    if hand.stages == 1:  # its replies are all alike, so a late one need not delay the next frame
        hand.due_ns = hand.cycle_ns
    else:
        hand.awaiting, hand.filled, hand.due_ns = True, 0, now_ns + REPLY_TIMEOUT_NS


@step
def _request(hand: Record, command: Record, now_ns: int) -> int:
    """Write this stage's request into `hand.request`. A length of 0 skips the stage."""
    if hand.kind == ABILITY:
        return ability.request(hand, command)
    if hand.kind == ALPES:
        return alpes.request(hand, command)
    if hand.kind == INSPIRE:
        return inspire.request(hand, command, now_ns)
    for joint in range(JOINT_COUNT):
        hand.position[joint] = command.position[joint]
    hand.measured_ns = now_ns
    return 0


@step
def _receive(hand: Record, byte: int, now_ns: int) -> bool:
    """Return whether this byte ends a good reply."""
    if hand.kind == ABILITY:
        return ability.receive(hand, byte, now_ns)
    if hand.kind == ALPES:
        return alpes.receive(hand, byte, now_ns)
    return hand.kind == INSPIRE and inspire.receive(hand, byte, now_ns)
