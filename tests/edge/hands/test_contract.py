"""What every driver must do. A hand that is added to KINDS inherits all of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoedge.edge import hands, safety
from myoedge.edge.safety import Fault, Refusal
from support.hand_rig import POSE, Rig

pytestmark = pytest.mark.parametrize("kind", [kind for kind in hands.KINDS if kind != "none"])
RESOLUTION = 1e-3  # of the coarsest hand
CUP = 0.65


def near(pose, tolerance=RESOLUTION):
    return pytest.approx(np.broadcast_to(pose, 6), abs=tolerance)


def holding_a_cup(kind):
    rig = Rig(kind)
    rig.firmware.obstacle[:] = CUP
    return rig.arm(1).run(0.8)


def test_a_hand_that_was_never_armed_is_read_but_not_moved(kind):
    rig = Rig(kind, on_fault="open")
    rig.target[:] = 1
    rig.run(0.2)
    safety.trip(rig.safety, Fault.STALE_SAMPLES.value)
    rig.run(0.4)
    assert not rig.firmware.commands
    assert rig.hand.position == near(POSE)


def test_arming_starts_from_the_measured_position(kind):
    rig = Rig(kind).arm(POSE).run(0.2)
    assert abs(rig.commanded - POSE).max() < RESOLUTION


def test_each_joint_reaches_its_own_target_within_the_speed_limit(kind):
    target = np.array([1.0, 0.0, 0.7, 0.1, 0.9, 0.2])
    rig = Rig(kind, max_speed_per_s=1.0).arm(target)
    start_s = rig.firmware.now_s
    rig.run(1.1)
    for time_s, pose in rig.firmware.commands:
        assert abs(pose - POSE).max() <= time_s - start_s + RESOLUTION
    assert rig.firmware.position == near(target)
    assert rig.hand.position == near(target)
    assert rig.safety.armed


def test_a_fault_stops_a_moving_hand_and_it_stays_there(kind):
    rig = Rig(kind).arm(1).run(0.1)
    safety.trip(rig.safety, Fault.LOST_SAMPLES.value)
    frozen = rig.safety.command.position.copy()
    stopped = rig.run(0.1).firmware.position.copy()
    assert stopped == near(frozen - 0.02, 0.021)
    assert rig.run(0.5).firmware.position == near(stopped)
    assert (frozen > POSE + 0.1).all()


@pytest.mark.parametrize("target", [0, 1])
@pytest.mark.parametrize("speed_per_s", [0.08, 0.3, 0.8])
@pytest.mark.parametrize("halt", [safety.disarm, lambda guard: safety.trip(guard, 1)])
def test_a_slow_finger_that_moves_freely_stops_where_it_is(kind, halt, speed_per_s, target):
    rig = Rig(kind, speed_per_s=speed_per_s)
    rig.firmware.position[:] = 0.5
    rig.arm(target).run(0.3)
    assert abs(rig.firmware.target - rig.firmware.position).min() > 0.1
    where = rig.firmware.position.copy()
    halt(rig.safety)
    assert rig.run(2).firmware.position == near(where, 0.02)


def test_of_a_slow_hand_the_fingers_that_press_keep_their_squeeze_and_the_others_stop(kind):
    rig = Rig(kind, speed_per_s=0.3)
    rig.firmware.obstacle[:3] = POSE[:3] + 0.05
    where = rig.arm(1).run(0.8).firmware.position.copy()
    squeeze = (rig.firmware.target - where)[:3]
    safety.trip(rig.safety, Fault.OPERATOR_STOP.value)
    assert rig.run(1).firmware.position == near(where, 0.02)
    assert squeeze.min() > 0.05
    assert (rig.firmware.target - where)[:3] == pytest.approx(squeeze, abs=0.01)


def test_a_cup_is_neither_crushed_nor_dropped_by_a_fault(kind):
    rig = holding_a_cup(kind)
    squeeze = rig.firmware.target - CUP
    assert squeeze.min() > 0.05
    assert rig.commanded.max() <= CUP + 0.15 + RESOLUTION
    safety.trip(rig.safety, Fault.POOR_HEALTH.value)
    rig.target[:] = 0
    assert rig.run(0.5).firmware.target - CUP == near(squeeze, 0.01)


def test_a_hand_that_hears_but_cannot_answer_keeps_its_grasp(kind):
    rig = holding_a_cup(kind)
    rig.from_hand = lambda _: b""
    assert rig.run(0.1).faults == Fault.SILENT_HAND
    assert rig.run(0.5).firmware.target.min() > CUP + 0.05
    safety.clear(rig.safety)
    assert rig.try_arm() is Refusal.NO_POSITION


def test_a_hand_that_comes_back_elsewhere_is_not_moved_until_armed(kind):
    rig = Rig(kind).arm(0.9).run(0.3)
    hands.forget(rig.hand)
    rig.firmware = type(rig.firmware)()
    rig.firmware.position = POSE[::-1].copy()
    rig.run(0.2)
    safety.clear(rig.safety)
    assert not rig.run(0.1).firmware.commands
    assert abs(rig.arm(POSE[::-1]).run(0.1).commanded - POSE[::-1]).max() < RESOLUTION


def test_one_lost_reply_is_no_fault(kind):
    rig = Rig(kind).arm(POSE)
    for lost in range(8):
        fates = iter([True] * lost + [False])
        rig.from_hand = lambda reply, fates=fates: reply if reply and next(fates, True) else b""
        assert rig.run(0.15).safety.armed


@pytest.mark.parametrize("stuck", [b"\0", b"\xff"])
def test_a_stuck_line_is_not_a_position(kind, stuck):
    rig = Rig(kind)
    rig.from_hand = lambda reply: stuck * len(reply) + b"\x7e" + stuck * 39 + b"\x7e"
    assert rig.run(0.2).try_arm() is Refusal.NO_POSITION
    assert rig.hand.replies == 0


def test_an_echo_of_the_request_is_not_a_reply(kind):
    rig = Rig(kind).arm(POSE).run(0.05)
    rig.from_hand = lambda _: rig.sent[-1]
    assert rig.run(0.1).faults == Fault.SILENT_HAND


@given(noise=st.binary(max_size=400), cut=st.integers(0, 40))
def test_a_reply_is_read_after_any_noise_and_however_it_is_split(kind, noise, cut):
    rig = Rig(kind)

    def spoil(reply):
        if reply:
            rig.absorb(noise + reply[: min(cut, len(reply) // 2)])
            rig.absorb(reply[:cut])
        return reply[cut:]

    rig.from_hand = spoil
    rig.run(0.03)
    assert rig.hand.position == near(POSE)
    assert rig.hand.replies >= rig.hand.requests - 1


def test_no_reply_with_a_flipped_bit_or_a_missing_byte_is_accepted(kind):
    rig, spoilt = Rig(kind), []

    def send_damaged_copies_first(reply):
        accepted = rig.hand.replies
        for at in range(1, len(reply) - 1):
            for bit in range(8):
                spoilt.append(reply[:at] + bytes([reply[at] ^ 1 << bit]) + reply[at + 1 :])
                rig.absorb(spoilt[-1] + b"\x55")
            rig.absorb(reply[:at] + reply[at + 1 :] + b"\x55")
        assert rig.hand.replies == accepted
        return reply

    rig.from_hand = send_damaged_copies_first
    rig.arm(POSE).run(0.03)
    assert len(spoilt) > 1000


def test_fuzzed_traffic_breaks_neither_end(kind):
    rng = np.random.default_rng(0)

    def fuzz(data):
        data = bytearray(data)
        for _ in range(rng.integers(4) if data else 0):
            at = rng.integers(len(data) + 1)
            junk = rng.bytes(rng.choice([0, 1, 2, 300])), data[: rng.integers(9)], b"\x7d", b"\x7e"
            data[at : at + rng.integers(3)] = junk[rng.integers(4)]
        return bytes(data)

    rig = Rig(kind)
    rig.to_hand = rig.from_hand = fuzz
    for _ in range(100):
        rig.run(0.05)
        assert ((rig.hand.position >= 0) & (rig.hand.position <= 1)).all()
    assert 0 < rig.hand.replies < rig.hand.requests
    rig.to_hand = rig.from_hand = bytes
    rig.run(0.1)
    safety.clear(rig.safety)
    assert rig.arm(POSE).run(0.2).hand.position == near(POSE)
