"""All of the safety package at once, before a driver and an emulated hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoedge.edge import safety
from myoedge.edge.safety import Fault, Refusal
from myoedge.edge.safety.halting import HALTING_NS
from support.hand_rig import POSE, TICK_NS, Rig


@pytest.mark.parametrize("fault", Fault)
def test_a_fault_disarms_and_latches_and_clearing_does_not_arm(fault):
    rig = Rig("ability").arm(1).run(0.02)
    safety.trip(rig.safety, fault.value)
    frozen = rig.safety.command.position.copy()
    assert rig.run(0.02).try_arm() is Refusal.FAULT_LATCHED
    assert rig.faults == fault
    safety.clear(rig.safety)
    assert (rig.run(0.02).safety.command.position == frozen).all()
    assert (rig.arm(1).run(0.02).safety.command.position > frozen).all()


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_one_bad_number_stops_every_joint(value):
    rig = Rig("ability").arm([1, 1, 1, 1, 1, value]).run(0.05)
    assert rig.faults == Fault.NOT_A_NUMBER
    assert abs(rig.commanded - POSE).max() < 1e-3


def test_a_hand_outside_its_range_is_brought_in_without_a_jump():
    rig = Rig("ability", min_closure=0.3, max_closure=0.4).arm([0, 0, 1, -5, 1, 1]).run(0.3)
    assert rig.commanded[0] == pytest.approx(POSE, abs=0.016)
    assert rig.commanded[-1] == pytest.approx([0.3, 0.3, 0.4, 0.3, 0.4, 0.4], abs=1e-3)


@pytest.mark.parametrize("limits", [{"min_closure": 0.9}, {"max_closure": 0.0}])
def test_a_blocked_hand_outside_its_range_is_not_pressed_into_it_once_disarmed(limits):
    rig = Rig("ability", **limits).arm(POSE)
    safety.disarm(rig.safety)
    rig.hand.current_a[:] = 5
    safety.limit(rig.safety, rig.target, rig.hand, rig.now_ns + TICK_NS)
    assert (rig.safety.command.position == rig.hand.position).all()


def test_arming_again_does_not_loosen_a_grasp():
    rig = Rig("ability")
    rig.firmware.obstacle[:] = 0.7
    safety.disarm(rig.arm(1).run(0.7).safety)
    rig.firmware.commands.clear()
    assert rig.arm(1).run(0.05).commanded.min() > 0.75


def test_a_finger_that_is_pushed_away_does_not_take_the_held_command_with_it():
    rig = Rig("alpes").arm(POSE).run(0.05)
    safety.disarm(rig.safety)
    rig.firmware.obstacle[:] = 0
    assert rig.run(0.5).safety.command.position == pytest.approx(POSE, abs=1e-3)


def test_a_grasp_can_end_even_if_the_current_stays_high():
    rig = Rig("ability").arm(0)
    rig.hand.current_a[:] = 5
    safety.limit(rig.safety, rig.target, rig.hand, rig.now_ns + TICK_NS)
    assert (rig.safety.command.position < POSE - 0.002).all()


@pytest.mark.parametrize(
    ("fault", "end"), [(Fault.FLAT_ELECTRODE, 0 * POSE), (Fault.OPERATOR_STOP, POSE)]
)
def test_the_safe_state_can_be_open_but_stop_always_holds(fault, end):
    rig = Rig("ability", on_fault="open").arm(POSE)
    safety.trip(rig.safety, fault.value)
    assert rig.run(0.5).firmware.position == pytest.approx(end, abs=1e-3)


EVENTS = st.one_of(
    st.sampled_from(["arm", "arm", "disarm", "clear", "trip"]),
    st.tuples(st.floats(), st.floats(0, 1), st.floats(0, 3), st.integers(-5, 300)),
)


@pytest.mark.parametrize("limits", [{}, {"min_closure": 0.4, "max_closure": 0.6}])
@given(events=st.lists(EVENTS, min_size=20, max_size=60))
def test_whatever_happens_a_command_is_finite_slow_and_only_nears_its_finger_unless_armed(
    limits, events
):
    rig = Rig("ability", **limits)
    guard, hand = rig.safety, rig.hand
    actions = {
        "arm": rig.try_arm,
        "disarm": lambda: safety.disarm(guard),
        "clear": lambda: safety.clear(guard),
        "trip": lambda: safety.trip(guard, Fault.EXCEPTION.value),
    }
    armed_ns = 0
    for event in events:
        if event in actions:
            actions[event]()
            continue
        rig.target[:], hand.position[:], hand.current_a[:], elapsed_ms = event
        hand.measured_ns = rig.now_ns = rig.now_ns + elapsed_ms * 1_000_000
        before = guard.command.position[0]
        safety.limit(guard, rig.target, hand, rig.now_ns)
        after = guard.command.position[0]
        assert 0 <= after <= 1
        assert not (guard.armed and guard.faults)
        armed_ns = rig.now_ns if guard.armed else armed_ns
        if not guard.command.driving or after == before:
            continue
        if not guard.armed:
            assert abs(after - hand.position[0]) <= abs(before - hand.position[0])
            if hand.current_a[0] <= 0.3 and rig.now_ns - armed_ns < HALTING_NS:
                continue  # a free finger is stopped where it is
            assert hand.current_a[0] >= 0.6
        assert abs(after - before) <= 1.5 * min(max(elapsed_ms, 0), 30) / 1000 + 1e-9
