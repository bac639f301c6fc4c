"""Every fault against every hand, through the whole loop and with the default settings."""

import numpy as np
import pytest

from myoedge.edge.safety import Fault
from myoedge.edge.sources.replay import Replay
from myoedge.host.emulators import FIRMWARES
from myoedge.protocol.link.codes import Action, State, Verdict
from support.causes import (
    CAUSES,
    drown_in_noise,
    go_flat,
    lose_samples,
    overflow,
    press_stop,
    saturate,
    send_nan,
    silence_hand,
    stop_sending,
    terminate,
    time_to_safe_s,
)
from support.edge_rig import RATE_HZ, edge_rig, muscle
from support.pacing import Feed

SAFE_WITHIN_S = 0.1
every_hand = pytest.mark.parametrize("hand", FIRMWARES)
SLOW = {"max_speed_per_s": 0.2}  # so that the hand is still on its way when the fault comes


def poses_since(rig, time_s):
    return np.array([each.pose for each in rig.firmware.commands if each.time_s >= time_s])


@every_hand
@pytest.mark.parametrize("name", CAUSES)
def test_a_moving_hand_is_held_within_100_ms(hand, name):
    cause, expected = CAUSES[name]
    with edge_rig(hand, safety=SLOW) as rig:
        rig.arm()
        rig.run(0.6 if hand == "inspire" else 0.3)  # it is slow to start
        assert np.ptp(poses_since(rig, rig.now_s - 0.1), axis=0).max() > 0.01
        start_s = rig.now_s
        cause(rig)
        rig.run(start_s + SAFE_WITHIN_S - rig.now_s)
        assert rig.report["state"] == State.FAULT
        assert int(rig.report["faults"]) & expected, rig.faults
        held = rig.firmware.commands[-1].pose
        assert held.max() > 0.04

        rig.run(0.15)
        assert rig.report["state"] == State.FAULT
        assert all(np.array_equal(pose, held) for pose in poses_since(rig, start_s + SAFE_WITHIN_S))


@every_hand
@pytest.mark.parametrize("name", ["no samples", "flat"])
def test_bursts_add_only_the_age_of_their_samples(hand, name):
    with edge_rig(hand) as rig:
        feed = Feed(rig, "Intan, 10 kHz")
        rig.arm()
        rig.run(0.1)
        assert time_to_safe_s(rig, CAUSES[name][0]) < SAFE_WITHIN_S + feed.age_s + feed.burst_s / 2


def test_a_gap_in_a_file_is_a_fault_before_it_ends():
    source = Replay("file", RATE_HZ, 1, [muscle()[0]], gaps=[(RATE_HZ, 2 * RATE_HZ)])
    with edge_rig(arm=True, source=source) as rig:
        rig.sending = False
        rig.run(1)
        assert rig.report["state"] == State.ARMED
        rig.run(SAFE_WITHIN_S)
        assert rig.faults == ["stale_samples"]


@pytest.mark.parametrize("on_poor_fit, latches_s", [("amplitude", 1.6), ("latch", 0.1)])
@pytest.mark.parametrize("cause", [drown_in_noise, overflow])
def test_noise_holds_the_hand_at_once_and_is_a_fault_if_it_lasts(cause, on_poor_fit, latches_s):
    with edge_rig(faults={"on_poor_fit": on_poor_fit}) as rig:
        rig.arm()
        rig.run(0.8)
        cause(rig)
        start_s = rig.now_s
        rig.run(latches_s - 0.2)
        assert not rig.faults
        rig.run(start_s + latches_s - rig.now_s)
        assert rig.faults == ["poor_health"]
        rig.run(0.2)
        poses = poses_since(rig, start_s + SAFE_WITHIN_S)
        assert poses.max() > 0.3 and not np.ptp(poses, axis=0).any()


def test_noise_that_creeps_over_the_units_is_a_fault_for_as_long_as_it_lasts():
    """The decomposer takes it for rest, so its health stays high while the spikes vanish."""
    with edge_rig() as rig:
        rig.arm()
        noise, rng = 1 / np.linalg.norm(rig.model.whitener), np.random.default_rng(0)
        start_s = rig.now_s

        def creeping(samples):
            level = noise * min(np.exp(1.5 * (rig.now_s - start_s)), 40)
            return np.float32(samples + rng.normal(0, level, samples.shape))

        rig.distort = creeping
        rig.run(3.5)
        assert rig.faults == ["poor_health"] and rig.report["health"] > 0.8
        rig.command(Action.CLEAR)
        assert rig.command(Action.ARM) == Verdict.NOT_SAFE


def test_a_moved_electrode_is_a_fault_for_those_who_want_one():
    with edge_rig(faults={"on_poor_fit": "latch"}) as rig:
        rig.arm()
        rig.run(1)
        rig.distort = np.negative  # the same activity, in shapes that the model does not have
        rig.run(1.5)
        assert rig.faults == ["poor_health"]


def test_saturation_is_named_even_if_health_is_not_watched():
    with edge_rig(faults={"min_health": 0}) as rig:
        rig.arm()
        saturate(rig)
        rig.run(0.07)
        assert rig.faults == ["saturated_electrode"]


@every_hand
def test_nothing_moves_until_armed(hand):
    with edge_rig(hand) as rig:
        rig.greet()
        rig.run(0.6)
        assert rig.report["spikes"] > 0 and rig.firmware.requests > 0
        assert not rig.firmware.commands


@every_hand
def test_a_fault_outlasts_its_cause_and_clearing_does_not_arm(hand):
    with edge_rig(hand, arm=True, safety=SLOW) as rig:
        rig.greet()
        rig.run(0.6)
        assert rig.report["state"] == State.ARMED
        lose_samples(rig)
        rig.run(0.5)  # longer than an Ability Hand waits before it lets go
        held = rig.firmware.position.copy()
        assert held.max() > 0.02
        assert rig.command(Action.ARM) == Verdict.NOT_SAFE
        assert rig.command(Action.CLEAR) == Verdict.ACCEPTED
        rig.run(0.3)
        assert rig.report["state"] == State.DISARMED  # `--arm` is spent
        assert np.array_equal(rig.firmware.position, held)
        assert rig.command(Action.ARM) == Verdict.ACCEPTED


@pytest.mark.parametrize("cause", [stop_sending, go_flat, send_nan, silence_hand])
def test_a_cause_prevents_arming_without_latching(cause):
    with edge_rig(arm=True) as rig:
        rig.greet()
        cause(rig)
        rig.run(0.5)
        assert rig.command(Action.ARM) == Verdict.NOT_SAFE
        assert rig.report["state"] == State.DISARMED


def test_what_prevents_arming_is_named(caplog):
    with edge_rig(arm=True) as rig:
        silence_hand(rig)
        for _ in range(2):
            rig.run(2.1)
            rig.runtime.log.note(np.zeros(0))
            rig.sending = False
    assert "Not armed yet: stale_samples" in caplog.text
    assert "No ability hand answers on hand at 460800 baud" in caplog.text


def test_a_stop_before_arming_cancels_the_wish_to_arm():
    with edge_rig(arm=True) as rig:
        rig.greet()
        press_stop(rig)
        rig.command(Action.CLEAR)
        rig.run(0.5)
        assert rig.report["state"] == State.DISARMED


def test_so_does_a_fault_that_is_cleared_in_the_next_turn():
    with edge_rig(arm=True) as rig:
        rig.greet()
        rig.runtime.parts.run_state.turn["alarms"] = Fault.EXCEPTION.value
        rig.turn()
        rig.command(Action.CLEAR)
        rig.run(0.5)
        assert rig.report["state"] == State.DISARMED


def test_the_run_outlasts_the_opening_of_the_hand():
    with edge_rig(safety={"on_fault": "open"}) as rig:
        rig.arm()
        rig.run(0.6)
        assert rig.firmware.position.max() > 0.3
        terminate(rig)
        rig.run(1)
        assert not rig.running
        assert rig.firmware.commands[-1].pose.max() < 0.02


@pytest.mark.parametrize("signals, lasts_s", [(1, 1.0), (2, 0.5)])
def test_a_grasp_can_be_kept_past_the_signal_to_end(signals, lasts_s):
    with edge_rig(safety={"exit_hold_s": 1}) as rig:
        rig.arm()
        rig.run(0.5)
        start_s = rig.now_s
        for _ in range(signals):
            terminate(rig)
            rig.run(0.5)
        rig.run(1)
        poses = poses_since(rig, start_s + SAFE_WITHIN_S)
        assert poses.max() > 0.2 and not np.ptp(poses, axis=0).any()
        assert rig.firmware.commands[-1].time_s - start_s == pytest.approx(lasts_s, abs=0.02)


@pytest.mark.parametrize("quieter, step", [(1, 0), (20, 0), (1, 2)])
def test_rest_is_no_fault(quieter, step):
    """Not when it is far quieter than the calibration, nor when it spans only a few counts."""
    with edge_rig() as rig:
        rig.arm()
        noise, rng = 1 / np.linalg.norm(rig.model.whitener) / quieter, np.random.default_rng(0)

        def rest(samples):
            values = rng.normal(size=samples.shape)
            return np.float32(noise * (np.rint(values / step) * step if step else values))

        rig.distort = rest
        rig.run(2)
        assert rig.report["state"] == State.ARMED, rig.faults
        assert rig.firmware.position.max() < 0.02


def test_the_pauses_of_a_busy_computer_are_no_fault():
    with edge_rig() as rig:
        rig.arm()
        for _ in range(5):
            rig.now_s += 0.05
            rig.send_samples(500)
            for _ in range(12):
                rig.turn()
            rig.run(0.1)
        assert rig.report["state"] == State.ARMED, rig.faults
        assert rig.report["missed_deadlines"] == 5


def test_a_tolerated_loss_is_no_fault_until_it_adds_up():
    with edge_rig(faults={"lost_s": 0.005}) as rig:
        rig.arm()
        for expected in ([], [], ["lost_samples"]):
            lose_samples(rig)
            rig.run(0.02)
            assert rig.faults == expected
