"""Alpes hand: a request for each joint, which sets it when driving and reads it otherwise."""

from ...kernels.jit import step
from ...kernels.records import Record
from ...protocol.hands import JOINT_COUNT
from ...protocol.hands import alpes as codec
from ...protocol.hands.fields import unsigned_16
from ..realtime.clock import NEVER_NS
from .window import slide

# Stages 0 to 5 are the joints. The limits follow the targets, since a motor that is given current
# would otherwise run to an old target.
SET_LIMITS, CHECK_INITIALISED, INITIALISE = range(JOINT_COUNT, JOINT_COUNT + 3)
STAGES = JOINT_COUNT + 3
# In `hand.done`: the joints read in this cycle, and those written since driving began.
EVERY_READ = (1 << JOINT_COUNT) - 1
EVERY_WRITE = EVERY_READ << JOINT_COUNT


@step
def request(hand: Record, command: Record) -> int:
    out, stage = hand.request, hand.stage
    driving = command.driving and not hand.uninitialised
    if stage == 0:
        hand.done &= EVERY_WRITE if driving else 0
    if stage < JOINT_COUNT:
        if driving:
            return codec.position_frame(out, stage, command.position[stage])
        return codec.read_frame(out, codec.motor_register(stage, codec.ENCODER))
    if stage == SET_LIMITS and driving and hand.done & EVERY_WRITE == EVERY_WRITE:
        return codec.limit_frame(out, command.max_current_a)
    if stage == CHECK_INITIALISED and not driving:
        return codec.read_frame(out, codec.INITIALISED)
    if stage == INITIALISE and hand.uninitialised and hand.may_initialise:
        hand.may_initialise = False  # a hand that loses power while worn must not sweep again
        return codec.initialise_frame(out)
    return 0


@step
def receive(hand: Record, byte: int, now_ns: int) -> bool:
    whole = hand.awaiting and slide(hand, byte, codec.reply_length(hand.request))
    if not whole or not codec.answers(hand.reply, hand.request):
        return False
    if hand.stage == SET_LIMITS:
        codec.read_positions(hand.reply, hand.position)
        hand.measured_ns = now_ns
    elif hand.stage == CHECK_INITIALISED:
        _note_initialisation(hand, codec.read_register(hand.reply) == 1, now_ns)
    elif unsigned_16(hand.request, 0) == codec.READ:
        hand.position[hand.stage] = codec.closure_of(hand.stage, codec.read_register(hand.reply))
        hand.done |= 1 << hand.stage
    else:
        hand.done |= 1 << (JOINT_COUNT + hand.stage)
    return True


@step
def _note_initialisation(hand: Record, initialised: bool, now_ns: int) -> None:
    """The encoders mean nothing until the hand has found its end stops."""
    hand.uninitialised = not initialised
    if not initialised:
        hand.measured_ns = NEVER_NS
        return
    hand.may_initialise = False
    if hand.done & EVERY_READ == EVERY_READ:
        hand.measured_ns = now_ns
