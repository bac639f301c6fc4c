"""What is particular to one hand."""

import numpy as np
import pytest

from myoedge.edge import hands, safety
from myoedge.edge.hands import HandSettings
from myoedge.edge.hands.leaving import last_requests
from myoedge.edge.realtime import libc
from myoedge.edge.safety import Fault, Refusal
from myoedge.protocol.errors import InputError
from support.edge_rig import edge_rig
from support.hand_rig import POSE, Rig


def test_ability_is_only_read_until_armed_and_then_commanded_at_100_hz():
    rig = Rig("ability").run(0.1)
    assert set(rig.sent) == {bytes.fromhex("7E 50 A2 0E 7E")}
    times_s = [command.time_s for command in rig.arm(1).run(0.5).firmware.commands]
    assert np.diff(times_s) == pytest.approx([0.01] * 49)


def test_ability_that_let_go_during_a_pause_is_not_snapped_shut():
    rig = Rig("ability").arm(0.9).run(0.6)
    commands = rig.firmware.command_count
    rig.now_ns += 1_000_000_000
    rig.absorb(rig.firmware.exchange(rig.sent[-1], rig.firmware.now_s))  # stale, but looks fresh
    rig.run(0.1)
    assert rig.faults == Fault.MISSED_DEADLINES
    assert rig.firmware.command_count == commands + 1
    assert rig.firmware.position.max() == 0


def test_ability_current_settles_at_its_limit():
    rig = Rig("ability", max_current_a=0.4)
    rig.firmware.obstacle[:] = 0.7
    assert rig.arm(1).run(1).firmware.current_a == pytest.approx([0.4] * 6, abs=0.05)


def stalled_ability():
    rig = Rig("ability")
    rig.firmware.obstacle[:] = 0.6
    return rig.arm(0.8).run(0.8)


def test_ability_that_cuts_stalled_fingers_off_shows_it_and_holds_without_a_fault():
    rig = stalled_ability()
    assert rig.hand.limiting == 0b011111  # the thumb's rotation is exempt
    assert rig.firmware.current_a[:5].max() == 0
    rig.firmware.obstacle[:5] = 0.65  # the object gives way, and tremor is no wish to tighten
    for tremor in [0.04, -0.04] * 5:
        rig.target[:] = 0.8 + tremor
        assert (rig.run(0.05).firmware.position[:5] == 0.6).all()
    assert rig.safety.armed


def test_ability_that_was_cut_off_tightens_when_the_wearer_does():
    rig = stalled_ability()
    rig.firmware.obstacle[:], rig.target[:] = 0.65, 1
    assert min(rig.run(0.002).firmware.position.min() for _ in range(300)) > 0.595
    assert (rig.firmware.position == 0.65).all()
    assert rig.hand.limiting == 0b011111


def test_ability_that_is_hot_shows_it_and_goes_on_once_it_has_cooled():
    rig = Rig("ability").arm(POSE)
    rig.firmware.heat[1] = 1.1
    rig.run(0.02).target[:] = 0.7
    assert rig.run(0.5).hand.limiting == 0b10
    assert rig.firmware.position == pytest.approx([0.7, 0.2, 0.7, 0.7, 0.7, 0.7], abs=1e-3)
    rig.firmware.heat[1] = 0.4
    assert rig.run(0.01).firmware.position[1] < 0.26
    assert rig.run(0.5).firmware.position == pytest.approx([0.7] * 6, abs=1e-3)
    assert (rig.hand.limiting, rig.faults) == (0, 0)


def test_alpes_is_stopped_at_the_exit_and_can_be_driven_again():
    rig = Rig("alpes").arm(1).run(0.3)
    where, firmware = rig.firmware.position.copy(), rig.firmware
    for request in last_requests(rig.hand, rig.safety.command):
        assert firmware.exchange(request, firmware.now_s)
    firmware.advance(firmware.now_s + 0.002)
    assert np.isnan(firmware.target).all() and firmware.current_limits == [0] * 6
    assert (firmware.position == where).all()
    again = Rig("alpes")
    again.firmware, again.now_ns = firmware, rig.now_ns + 2_000_000
    assert (again.arm(0).run(0.2).firmware.position < where - 0.05).all()


@pytest.mark.parametrize("kind", ["ability", "alpes", "inspire"])
def test_a_hand_that_was_never_armed_is_sent_nothing_at_the_exit(kind):
    rig = Rig(kind).run(0.1)
    assert not list(last_requests(rig.hand, rig.safety.command))


def test_a_run_that_ends_stops_an_alpes_hand_through_its_port():
    with edge_rig("alpes") as rig:
        rig.arm()
        rig.run(0.1)
        rig.runtime.loop.clock["identity"] = libc.MONOTONIC
        rig.runtime.parts.run_state.turn["ending"] = True
        rig.runtime.parts.run_state.turn["ended_s"] = -np.inf
        rig.runtime.parts.run_state.turn["wake_s"] = 0
        rig.runtime.start()
        rig.runtime.wait()
        rig.firmware.exchange(rig.hand_wire.recv(4096), rig.now_s)
    assert np.isnan(rig.firmware.target).all() and rig.firmware.current_limits == [0] * 6


def test_alpes_gets_current_only_after_every_target():
    rig = Rig("alpes", max_current_a=[0.01, 0.015, 0.02, 0.025, 0.03, 2])
    rig.run(0.014).arm(POSE).run(0.06)  # armed in the middle of a cycle
    actions = [frame[:2] for frame in rig.sent]
    assert actions[: actions.index(b"W3")].count(b"WR") >= 6
    assert rig.firmware.current_limits == [750, 596, 199, 298, 397, 496]


def test_alpes_is_not_initialised_unless_asked():
    rig = Rig("alpes")
    rig.firmware.power_cycle()
    assert rig.run(0.2).try_arm() is Refusal.HAND_UNINITIALISED
    assert not rig.firmware.commands


def test_alpes_is_initialised_once_and_not_again_after_a_power_cut():
    rig = Rig("alpes", hand={"initialise": True})
    rig.firmware.power_cycle()
    assert rig.run(0.5).try_arm() is Refusal.HAND_UNINITIALISED
    rig.run(0.6).arm(0)
    rig.firmware.power_cycle()
    hands.forget(rig.hand)
    rig.run(0.1)
    safety.clear(rig.safety)
    assert rig.try_arm() is Refusal.HAND_UNINITIALISED
    assert rig.firmware.initialisations == 1


def test_alpes_does_not_sweep_after_a_stop():
    rig = Rig("alpes", hand={"initialise": True})
    rig.firmware.power_cycle()
    safety.trip(rig.safety, Fault.OPERATOR_STOP.value)
    safety.clear(rig.run(0.1).safety)
    assert not rig.run(0.1).firmware.commands


def test_without_a_hand_nothing_is_sent_and_the_command_is_followed():
    rig = Rig("ability")
    rig.hand = hands.new_hand(HandSettings())[0]
    assert rig.arm(POSE).run(0.5).hand.position == pytest.approx(POSE)
    assert not rig.sent


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"kind": "robot", "port": "p"}, "ability, alpes, inspire"),
        ({"kind": "ability"}, "port"),
        ({"port": "p"}, "kind"),
        ({"kind": "ability", "port": "p\0"}, "hand.port"),
        ({"baud": "fast"}, "hand.baud"),
        ({"address": 256}, "hand.address"),
        ({"force_limit_g": 0}, "hand.force_limit_g"),
        ({"closing_speed_per_s": 0}, "hand.closing_speed_per_s"),
        ({"initialise": "no"}, "hand.initialise"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, named):
    with pytest.raises(InputError, match=named):
        HandSettings(**settings)
