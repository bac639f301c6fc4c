"""Who is blamed for lost time: this computer, a stage, the source or the hand."""

import json
import logging
import random
from contextlib import contextmanager

import numpy as np
import pytest

from myoedge.host.cli.common.run_summary import describe_run
from myoedge.host.emulators import FIRMWARES
from myoedge.protocol.link.codes import Action, Cause, Priority, State, Verdict
from myoedge.protocol.link.explaining import explain
from myoedge.protocol.link.messages import Overrun, Spikes
from support.causes import silence_hand, stop_sending, unplug_hand
from support.edge_rig import RATE_HZ, edge_rig
from support.pacing import Feed, delay_stage

BURSTS = "Intan, 10 kHz"  # the longest, and the oldest
every_hand = pytest.mark.parametrize("hand", FIRMWARES)
every_silence = pytest.mark.parametrize(
    "cause, fault", [(stop_sending, "stale_samples"), (silence_hand, "silent_hand")]
)


@contextmanager
def armed(hand="ability", pace="steady", jitter_s=0.0, **sections):
    with edge_rig(hand, **sections) as rig:
        feed = Feed(rig, pace, jitter_s)
        rig.arm()
        yield rig, feed


def arm_again(rig):
    rig.command(Action.CLEAR)
    rig.run(0.15)
    assert rig.command(Action.ARM) == Verdict.ACCEPTED


def timing_faults(rig):
    rig.runtime._do_chores()
    return rig.runtime.log.summary()["timing_faults"]


@every_hand
def test_jittered_bursts_and_short_pauses_are_no_fault(hand):
    chance = random.Random(1)
    with armed(hand, BURSTS, jitter_s=0.02) as (rig, feed):
        rig.run(5)
        assert not (rig.faults or rig.report["missed_deadlines"] or rig.report["narrowings"])
        for _ in range(30):
            feed.pause(chance.choice([0.012, 0.04, 0.074]))
            rig.run(chance.uniform(0.03, 0.15))
        assert rig.report["state"] == State.ARMED, timing_faults(rig)
        assert (rig.report["missed_deadlines"], rig.report["lost_samples"]) == (30, 0)


@every_hand
def test_a_long_pause_is_missed_deadlines_alone(hand):
    with armed(hand, BURSTS) as (rig, feed):
        for pause_s in (0.078, 0.2, 0.4, 1.5):
            feed.pause(pause_s)
            rig.run(0.2)
            assert rig.faults == ["missed_deadlines"]
            why = timing_faults(rig)[-1]
            assert (why["cause"], why["limit_s"]) == ("pause", 0.075)
            assert why["took_s"] == pytest.approx(pause_s)
            assert why["setting"] == "faults.late_s" * (pause_s < 0.25)  # it goes no higher
            arm_again(rig)


@pytest.mark.parametrize("stage", ["link", "decomposer", "control", "hand", "journal"])
def test_a_pause_may_come_in_any_stage(stage):
    with armed("inspire", BURSTS) as (rig, _):
        pauses_s = []
        delay_stage(rig, stage, lambda: pauses_s.pop() if pauses_s else 0, working=False)
        for pause_s in (0.07, 0.07, 0.07, 0.07, 0.1):
            assert not rig.faults
            pauses_s.append(pause_s)
            rig.turn()
            rig.send_samples(round(pause_s * RATE_HZ))
            rig.run(0.11)
        (why,) = timing_faults(rig)
        assert (rig.faults, why["cause"], why["stage"]) == (["missed_deadlines"], "pause", stage)


def test_a_stage_that_is_too_slow_is_named():
    with armed() as (rig, _):
        delays_s = [0.09]
        delay_stage(rig, "decomposer", lambda: delays_s.pop() if delays_s else 0)
        rig.run(0.01)
        (why,) = timing_faults(rig)
        assert why["what"] == "the decomposer stage kept the loop for 92 ms (limit 75 ms)"
        assert why["cure"] == "lower --paths, or raise faults.late_s"


def test_a_held_hand_is_not_blamed_for_a_pause_either():
    with armed() as (rig, feed):
        rig.command(Action.DISARM)
        rig.hand_answers = False  # its reply is still on its way when the command to arm is judged
        rig.run(0.02)
        feed.pause(0.07)
        assert rig.command(Action.ARM) == Verdict.NOT_SAFE
        rig.hand_answers = True
        feed.pause(0.2)
        rig.run(0.1)
        assert not rig.faults
        feed.pause(0.3)  # an Ability Hand has let go
        assert [(f["fault"], round(f["took_s"], 3)) for f in timing_faults(rig)] == [
            ("missed_deadlines", 0.3)
        ]


@every_silence
def test_a_silence_after_a_pause_is_caught_in_its_time(cause, fault):
    with armed() as (rig, feed):
        feed.pause(0.07)
        rig.run(0.02)
        cause(rig)
        rig.run(0.084)
        assert rig.faults == [fault]
        assert timing_faults(rig)[0]["paused_s"] < 0.003


@every_silence
@pytest.mark.parametrize("pause_s", [0.01, 0.07])
def test_pause_after_pause_does_not_hide_a_silence(cause, fault, pause_s):
    with armed() as (rig, feed):
        cause(rig)
        start_s = rig.now_s
        while not rig.faults and rig.now_s < start_s + 1:
            feed.pause(pause_s, backlog_after_s=0)
        assert rig.faults == [fault] and 0.15 < rig.now_s - start_s < 0.235 + pause_s
        assert "realtime.priority" in timing_faults(rig)[0]["cure"]


def test_a_hand_that_answers_is_not_blamed_if_the_loop_is_too_starved_to_ask_it_all():
    with armed("alpes") as (rig, feed):
        # The rig's clock stands still while the loop works off a backlog. A hand that answered in
        # no time would be read whole in those turns, and then rightly raise no fault at all.
        rig.firmware.reply_s = (0.0005, 0.0005)  # about a request and its reply on the wire
        for _ in range(12):
            feed.pause(0.06, backlog_after_s=0)
        assert rig.faults == ["missed_deadlines"]
        assert [(f["cause"], f["limit_s"]) for f in timing_faults(rig)] == [("pauses", 0.08)]


@every_silence
def test_the_log_and_the_summary_give_the_whole_silence(cause, fault, caplog):
    caplog.set_level(logging.INFO)
    with armed() as (rig, _):
        cause(rig)
        for seconds in (0.1, 0.05):
            rig.run(seconds)
            (during,) = timing_faults(rig)
        rig.sending = rig.hand_answers = True
        rig.run(0.05)
        (after,) = timing_faults(rig)
        facts = json.loads(json.dumps(rig.runtime.log.summary()))
    assert during["lasting"] and "at least" in during["what"] and not after["lasting"]
    assert after["fault"] == fault and after["took_s"] == pytest.approx(0.16, abs=0.011)
    assert caplog.text.count("cable") == caplog.text.count(f"In all, {after['what']}") == 1
    assert f"{after['what']}; {after['cure']}" in " ".join(describe_run(facts).split())
    assert after["setting"] in after["cure"] and "priority" not in after["cure"]


def test_an_inspire_is_not_blamed_for_the_age_of_its_forces_after_a_long_pause():
    with armed("inspire") as (rig, feed):
        rig.command(Action.DISARM)
        for _ in range(20):
            feed.pause(0.22)
            rig.run(0.11)
        assert not rig.faults


def test_no_setting_is_offered_for_a_lost_port():
    with armed() as (rig, _):
        unplug_hand(rig)
        rig.run(0.01)
        why = explain(rig.of(Overrun)[0])
        assert "port was lost" in why.what and not why.setting


@pytest.mark.parametrize(
    "priority, cure",
    [(Priority.REFUSED, "rtprio"), (Priority.UNASKED, "realtime.priority"), (1, "swapping")],
)
def test_the_cure_for_a_pause_depends_on_the_priority(priority, cure):
    assert cure in explain(Overrun(0, 64, 1, Cause.PAUSE, 0.08, 0.075, 0.08, 0, priority, b"")).cure


def test_a_later_edge_may_have_causes_of_its_own():
    why = explain(Overrun(0, 1 << 20, 1, 99, 0.08, 0.075, 0, 0, 99, b"\xff"))
    assert str(why) == "it took 80 ms (limit 75 ms)"


def test_bursts_change_no_spike_and_show_in_the_latency():
    runs = []
    for pace in ("steady", BURSTS):
        with armed(pace=pace) as (rig, _):
            rig.run(2)
            spikes = b"".join(message.table for message in rig.of(Spikes))
            steps = np.diff([command.pose for command in rig.firmware.commands], axis=0)
            runs.append((spikes, rig.runtime.parts.latencies.head[0].slowest_spike_s))
            assert np.abs(steps).max() < 1.5 * 0.0121  # the speed limit, over a cycle
    (steady, steady_s), (bursty, bursty_s) = runs
    assert len(bursty) > 0.9 * len(steady) > 0 and steady.startswith(bursty)
    assert 0.02 < bursty_s - steady_s < 0.045
