"""The RH56: slow to answer, late to stop, and with errors that latch."""

import numpy as np
import pytest

from myoedge.edge import hands, safety
from myoedge.edge.hands import HandSettings
from myoedge.edge.safety import Fault, Refusal
from myoedge.host.emulators import FIRMWARES
from myoedge.host.emulators.inspire import COOLING_S
from myoedge.protocol.hands import inspire
from myoedge.protocol.link.codes import Action
from support.edge_rig import edge_rig
from support.hand_rig import POSE, Rig

OVER_CURRENT = 0b100
INDEX = inspire.SLOTS[0]


def register_of(frame):
    return int.from_bytes(frame[5:7], "little")


def writes(frames):
    return [register_of(frame) for frame in frames if frame[4] == inspire.WRITE]


def before_a_block(series="ftp", **hand):
    rig = Rig("inspire", hand=hand)
    rig.firmware.series, rig.firmware.position[:] = series, 0.45
    rig.firmware.obstacle[:] = np.linspace(0.5, 0.55, 6)
    return rig


def clear(rig):
    safety.clear(rig.safety)
    hands.clear_errors(rig.hand, rig.now_ns)
    return rig


@pytest.mark.parametrize(
    ("series", "setting", "peak_g"),
    [("dfx", 1000, 1556), ("dfx", 25, 524), ("ftp", 1000, 3417), ("ftp", 100, 702)],
)
def test_the_emulator_overshoots_as_the_labs_measured(series, setting, peak_g):
    hand, out = FIRMWARES["inspire"](), np.zeros(32, np.uint8)
    hand.series, hand.obstacle[:] = series, 0.3
    speed_per_s = setting / 1000 * inspire.FULL_SPEED_PER_S
    for frame, value in [(inspire.speed_frame, speed_per_s), (inspire.force_frame, 500)]:
        hand.exchange(bytes(out[: frame(out, 1, np.full(6, value))]), 0.0)
    hand.exchange(bytes(out[: inspire.angle_frame(out, 1, np.ones(6))]), 0.0)
    hand.advance(0.06)
    assert hand.position.max() == 0
    hand.advance(20)
    assert hand.peak_force_g == pytest.approx([peak_g] * 6, abs=1)
    assert hand.current_a.max() == 0


@pytest.mark.parametrize("series", ["dfx", "ftp"])
@pytest.mark.parametrize(("limit_g", "most_g"), [(500, 750), (1000, 1070)])
def test_a_rigid_object_is_gripped_near_the_force_limit(series, limit_g, most_g):
    firmware = before_a_block(series, force_limit_g=limit_g).arm(1).run(1.5).firmware
    assert limit_g <= firmware.force_g.min() <= firmware.peak_force_g.max() <= most_g


@pytest.mark.parametrize("seed", range(2))
def test_neither_a_restless_wearer_nor_lost_frames_make_it_strike_harder(seed):
    rig, rng = before_a_block().arm(1), np.random.default_rng(seed)
    rig.safety.hand_timeout_ns = 10**9
    rig.to_hand = rig.from_hand = lambda frame: frame if rng.random() > 0.05 else b""
    for _ in range(20):
        rig.target[:] = rng.choice([0.4, 0.5, 1, 1], 6)
        rig.run(rng.uniform(0.02, 0.4))
    assert 500 < rig.firmware.peak_force_g.max() < 750


def test_a_soft_object_is_squeezed_up_to_the_limit_but_no_further_after_a_stop():
    rig = before_a_block()
    rig.firmware.stiffness_g, rig.firmware.obstacle[:] = 4000, 0.46
    force_g = rig.arm(1).run(0.9).firmware.force_g
    safety.trip(rig.safety, Fault.OPERATOR_STOP.value)
    assert rig.run(1).firmware.force_g == pytest.approx(force_g, abs=40)
    assert 200 < force_g.min() <= force_g.max() < 400
    assert clear(rig).arm(1).run(2).firmware.force_g == pytest.approx([510] * 6, abs=10)


def test_sensors_that_were_never_zeroed_do_not_make_it_creep():
    rig = Rig("inspire")
    rig.firmware.offset_g = 241
    assert (rig.run(0.1).arm(1).run(1).firmware.position > POSE + 0.2).all()


def test_it_opens_much_faster_than_it_closes():
    rig = Rig("inspire")
    rig.firmware.position[:] = 1
    assert rig.arm(0).run(1.3).firmware.position.max() == 0


def test_it_closes_nothing_until_it_has_its_limits_and_has_those_after_a_target():
    rig = Rig("inspire", hand={"force_limit_g": 150}, max_speed_per_s=0.2).arm(1).run(0.4)
    written = writes(rig.sent)
    limits = [each for each in written if each != inspire.ANGLE_SET]
    assert written[0] == inspire.ANGLE_SET and limits == [inspire.FORCE_SET, inspire.SPEED_SET]
    early = rig.commanded[: written.index(inspire.SPEED_SET) - 1]
    assert abs(early - POSE).max() < 1e-3
    assert rig.firmware.speed_per_s == pytest.approx([0.2] * 6)
    assert (rig.firmware.threshold_g == 150).all()


@pytest.mark.parametrize(
    ("hand", "max_speed_per_s", "warning"),
    [
        ({}, 1.5, ""),
        ({"closing_speed_per_s": 1.5}, 0.2, ""),
        ({"closing_speed_per_s": 1.5}, 1.5, "about 3190 g"),
        ({"force_limit_g": 200}, 1.5, "force_limit_g is 200"),
        ({"kind": "alpes", "force_limit_g": 200}, 1.5, ""),
    ],
)
def test_settings_that_allow_a_large_overshoot_are_warned_of(
    hand, max_speed_per_s, warning, caplog
):
    hands.warn_of_overshoot(
        HandSettings(**{"kind": "inspire", "port": "p"} | hand), max_speed_per_s
    )
    assert warning in caplog.text and bool(caplog.text) == bool(warning)


def test_with_its_slowest_replies_a_position_is_never_half_as_old_as_the_time_out():
    rig = before_a_block()
    rig.firmware.reply_s = (0.015, 0.015)
    rig.run(0.1).arm(1)
    for tick in range(1000):
        rig.target[:] = tick // 300 % 2 == 0
        assert rig.run(0.002).now_ns - rig.hand.measured_ns < 40_000_000


def test_it_is_not_driven_without_news_of_its_forces_and_errors():
    rig = Rig("inspire").arm(POSE).run(0.05)
    rig.from_hand = lambda reply: b"" if register_of(reply) == inspire.FORCE_ACT else reply
    assert rig.run(0.3).faults == Fault.SILENT_HAND
    assert clear(rig).run(0.1).try_arm() is Refusal.NO_POSITION


def test_a_stall_is_shown_but_is_no_fault():
    rig = Rig("inspire").arm(POSE)
    rig.firmware.errors[INDEX] = inspire.STALLED
    assert (rig.run(0.15).hand.limiting, rig.faults) == (0b1, 0)
    assert clear(rig).run(0.4).hand.limiting == 0


@pytest.mark.parametrize("is_driven", [True, False])
def test_an_error_lasts_until_one_clear_which_moves_nothing(is_driven):
    rig = Rig("inspire").arm(0).run(0.3)
    rig.target[:] = 1
    rig.run(0.3).firmware.errors[INDEX] = OVER_CURRENT
    if not is_driven:
        hands.forget(rig.hand)
    assert rig.run(0.6).faults & Fault.HAND_ERROR
    assert inspire.CLEAR_ERROR not in writes(rig.sent)
    where = rig.firmware.position.copy()
    assert clear(rig).run(0.8).faults == 0
    assert writes(rig.sent).count(inspire.CLEAR_ERROR) == 1
    assert rig.firmware.position == pytest.approx(where, abs=1e-3)
    assert (rig.arm(1).run(0.4).firmware.position > where + 0.03).all()


def test_a_clear_that_the_hand_missed_brings_the_fault_back_and_is_not_sent_later():
    rig = Rig("inspire").run(0.1)
    rig.firmware.errors[INDEX] = OVER_CURRENT
    rig.run(0.15).to_hand = lambda _: b""
    clear(rig).run(0.5).to_hand = bytes
    assert rig.run(0.3).faults == Fault.HAND_ERROR
    assert rig.firmware.errors[INDEX] == OVER_CURRENT


def test_heat_cannot_be_cleared_and_a_finger_that_cools_stays_where_it_is():
    rig = Rig("inspire").arm(1).run(0.4)
    rig.firmware.errors[INDEX] = inspire.OVERHEATED
    assert clear(rig.run(0.15)).run(0.5).faults == Fault.HAND_ERROR
    where = rig.firmware.position.copy()
    rig.firmware.advance(rig.firmware.now_s + COOLING_S)
    assert not rig.firmware.errors.any()
    assert rig.firmware.position == pytest.approx(where, abs=1e-3)


def test_the_operators_clear_reaches_the_hand():
    with edge_rig("inspire") as rig:
        rig.arm()
        rig.firmware.errors[INDEX] = OVER_CURRENT
        rig.run(0.2)
        assert rig.faults == ["hand_error"]
        rig.command(Action.CLEAR)
        rig.run(0.5)
        assert not rig.faults and not rig.firmware.errors.any()


def test_when_hurried_its_next_request_is_the_pose():
    rig = Rig("inspire").arm(1)
    for _ in range(8):
        sent = len(rig.run(0.034).sent)
        hands.hurry(rig.hand)
        assert register_of(rig.run(0.02).sent[sent]) == inspire.ANGLE_SET


def test_after_our_own_pause_its_first_angles_count_and_its_motors_are_read_at_once():
    rig = Rig("inspire").run(0.2)
    rig.now_ns += 300_000_000
    hands.allow_for_pause(rig.hand, 300_000_000)
    rig.from_hand = lambda reply: b"" if register_of(reply) == inspire.FORCE_ACT else reply
    sent, woken_ns = len(rig.sent), rig.now_ns
    assert rig.run(0.06).hand.measured_ns > woken_ns
    assert inspire.FORCE_ACT in map(register_of, rig.sent[sent:])
