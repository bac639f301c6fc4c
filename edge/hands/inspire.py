"""Inspire RH56: each cycle writes the angles, then reads the angles and the motors."""

from ...kernels.jit import step
from ...kernels.records import Record
from ...protocol.hands import JOINT_COUNT
from ...protocol.hands import inspire as codec
from .window import slide

# The target goes before the limits, since new limits could release a move to an old target.
SET_ANGLES, SET_SPEED, SET_FORCE, READ_ANGLES, READ_MOTORS = range(5)
STAGES = 5
ANGLES_READ = 1 << READ_ANGLES  # in `hand.done`, for this cycle


@step
def request(hand: Record, command: Record) -> int:
    out, address = hand.request, hand.address
    if hand.stage == READ_ANGLES:
        hand.done &= ~ANGLES_READ
        return codec.read_frame(out, address, codec.ANGLE_ACT, codec.JOINT_BYTES)
    if hand.stage == READ_MOTORS:
        return codec.read_frame(out, address, codec.CURRENT, codec.JOINT_BYTES + JOINT_COUNT)
    if not command.driving:
        hand.done = 0  # it may lose power, and its limits, before it is driven again
        return 0
    if hand.stage == SET_ANGLES:
        return codec.angle_frame(out, address, command.position)
    if hand.done & (1 << hand.stage) or not hand.done & (1 << SET_ANGLES):
        return 0
    if hand.stage == SET_SPEED:
        return codec.speed_frame(out, address, command.max_speed_per_s)
    return codec.force_frame(out, address, hand.force_limit_g)


@step
def receive(hand: Record, byte: int, now_ns: int) -> bool:
    whole = hand.awaiting and slide(hand, byte, codec.reply_length(hand.request))
    if not whole or not codec.answers(hand.reply, hand.request):
        return False
    if hand.stage == READ_MOTORS:
        hand.failed = codec.read_motors(hand.reply, hand.current_a)
        if hand.done & ANGLES_READ:  # angles alone would let it be driven with no current limit
            hand.measured_ns = now_ns
    elif hand.stage != READ_ANGLES or codec.read_angles(hand.reply, hand.position):
        hand.done |= 1 << hand.stage
    return True
