import numpy as np
import pytest

from myoedge.edge import safety
from myoedge.edge.hands.state import HAND
from myoedge.edge.safety import Fault, Refusal, SafetySettings
from myoedge.kernels.records import new_records
from support.one_joint import MS, NOW_NS


class Guard:
    """Before a hand that reports what the test says. By default, 10 ms allow a move of 0.015."""

    def __init__(self, position=0.5, **limits):
        self.safety = safety.new_safety(SafetySettings(**limits))[0]
        self.hand = new_records(HAND, position=position, closing_speed_per_s=1e9)[0]
        self.hand.measured_ns = self.now_ns = NOW_NS

    def arm(self):
        return Refusal(safety.arm(self.safety, self.hand, self.now_ns))

    def move(self, target, after_ns=10 * MS, age_ns=0):
        """The command of the six joints."""
        self.now_ns += after_ns
        self.hand.measured_ns = self.now_ns - age_ns
        safety.limit(self.safety, np.full(6, target, float), self.hand, self.now_ns)
        return pytest.approx(self.safety.command.position.copy(), abs=1e-12)

    def trip(self, faults):
        safety.trip(self.safety, int(faults))

    @property
    def state(self):
        """As guard.py names them, with the faults."""
        is_driving = self.safety.command.driving
        name = "armed" if self.safety.armed else "held" if is_driving else "watched"
        return name, self.safety.faults


def armed(position=0.5, commanded=None, current_a=0, **limits):
    guard = Guard(position, **limits)
    assert guard.arm() is Refusal.NONE
    guard.safety.command.position[:] = position if commanded is None else commanded
    guard.hand.current_a[:] = current_a
    return guard


def test_at_first_the_hand_is_only_watched():
    guard = Guard()
    guard.hand.position[:] = 0.7
    assert guard.move(1) == 0.7
    assert guard.move(1, 900 * MS, age_ns=900 * MS) == 0.7
    assert guard.state == ("watched", 0)


def test_a_fault_does_not_open_a_hand_whose_position_is_unknown():
    guard = armed(on_fault="open")
    assert guard.move(1, age_ns=81 * MS) == 0.5
    assert guard.state == ("watched", Fault.SILENT_HAND)


def test_arming_starts_from_where_the_hand_is_and_earns_no_travel_from_before():
    guard = Guard(0.3)
    assert (guard.arm(), guard.state) == (Refusal.NONE, ("armed", 0))
    assert guard.move(1, 2 * MS) == 0.303


def test_arming_a_held_hand_keeps_its_command_and_its_clock():
    guard = armed(commanded=0.6)
    safety.disarm(guard.safety)
    assert guard.state == ("held", 0)
    guard.now_ns += 8 * MS
    assert guard.arm() is Refusal.NONE
    assert guard.move(1, 2 * MS) == 0.615


@pytest.mark.parametrize(
    ("field", "value", "refusal"),
    [
        ("failed", True, Refusal.FAULT_LATCHED),
        ("uninitialised", True, Refusal.HAND_UNINITIALISED),
        ("measured_ns", NOW_NS - 80 * MS - 1, Refusal.NO_POSITION),
        ("measured_ns", NOW_NS - 80 * MS, Refusal.NONE),
    ],
)
def test_arming_needs_a_sound_hand_and_a_fresh_position(field, value, refusal):
    guard = Guard()
    guard.hand[field] = value
    assert guard.arm() is refusal
    assert guard.state[0] == ("watched" if refusal else "armed")


def test_a_refusal_for_an_old_position_blames_nobody():
    guard = armed()
    safety.disarm(guard.safety)
    guard.now_ns += 100 * MS
    assert (guard.arm(), guard.state) == (Refusal.NO_POSITION, ("held", 0))


def test_faults_add_up_and_stay_until_a_clear_which_does_not_arm():
    guard = armed()
    guard.trip(0)
    assert guard.state == ("armed", 0)
    for fault in (Fault.LOST_SAMPLES, Fault.EXCEPTION, Fault.EXCEPTION):
        guard.trip(fault)
    assert (guard.move(1), guard.arm()) == (0.5, Refusal.FAULT_LATCHED)
    assert guard.state == ("held", Fault.LOST_SAMPLES | Fault.EXCEPTION)
    safety.clear(guard.safety)
    assert (guard.move(1), guard.state) == (0.5, ("held", 0))


def test_a_fault_can_open_the_hand_as_far_as_its_range_and_a_second_does_not_stop_that():
    guard = armed(0.04, on_fault="open", min_closure=[0, 0, 0, 0, 0, 0.03])
    guard.trip(Fault.LOST_SAMPLES)
    assert guard.move(1) == [0.025] * 5 + [0.03]
    guard.trip(Fault.EXCEPTION)
    assert guard.move(np.nan, 30 * MS) == [0] * 5 + [0.03]


@pytest.mark.parametrize(
    "end", [safety.disarm, safety.clear, lambda each: safety.trip(each, Fault.OPERATOR_STOP.value)]
)
def test_the_operator_can_end_the_opening(end):
    guard = armed(on_fault="open")
    guard.trip(Fault.LOST_SAMPLES)
    end(guard.safety)
    assert guard.move(1) == 0.5


def test_a_fault_opens_no_hand_that_was_only_held():
    guard = armed(on_fault="open")
    safety.disarm(guard.safety)
    guard.trip(Fault.LOST_SAMPLES)
    assert guard.move(1) == 0.5


@pytest.mark.parametrize("joint", [0, 5])
@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_one_bad_number_holds_every_joint(joint, value):
    guard = armed()
    assert guard.move(np.where(np.arange(6) == joint, value, 1)) == 0.5
    assert guard.state == ("held", Fault.NOT_A_NUMBER)


def test_a_motor_fault_holds_the_hand_and_forbids_a_later_sweep():
    guard = armed()
    guard.hand.may_initialise = True
    assert guard.move(0.5) == 0.5 and guard.hand.may_initialise
    guard.hand.failed = True
    assert guard.move(1) == 0.5 and not guard.hand.may_initialise
    assert guard.state == ("held", Fault.HAND_ERROR)


def test_after_a_pause_of_over_250_ms_the_hand_may_be_anywhere():
    guard = armed(commanded=0.6)
    assert (guard.move(0.6, 250 * MS), guard.state) == (0.6, ("armed", 0))
    assert (guard.move(0.6, 250 * MS), guard.state) == (0.6, ("armed", 0))
    assert (guard.move(0.6, 250 * MS + 1), guard.state) == (
        0.5,
        ("watched", Fault.MISSED_DEADLINES),
    )


def test_a_silent_hand_is_no_longer_driven_unless_the_loop_is_to_blame():
    guard = armed(commanded=0.6, hand_timeout_s=0.05)
    assert (guard.move(0.6, age_ns=50 * MS), guard.state) == (0.6, ("armed", 0))
    guard.safety.is_hand_excused = True
    assert (guard.move(0.6, age_ns=200 * MS), guard.state) == (0.6, ("armed", 0))
    guard.safety.is_hand_excused = False
    assert guard.move(0.6, age_ns=50 * MS + 1) == 0.5
    assert guard.state == ("watched", Fault.SILENT_HAND)


def test_a_port_that_was_lost_however_briefly_is_a_fault_once():
    guard = armed(commanded=0.6)
    guard.hand.interruptions += 1
    assert (guard.move(0.6), guard.state) == (0.5, ("watched", Fault.SILENT_HAND))
    safety.clear(guard.safety)
    assert (guard.arm(), guard.move(1), guard.state) == (Refusal.NONE, 0.515, ("armed", 0))


def test_each_joint_moves_at_its_own_speed_and_stops_at_its_target():
    speeds = np.array([0.5, 1, 1.5, 2, 3, 5])
    assert armed(max_speed_per_s=list(speeds)).move(1) == 0.5 + speeds / 100
    assert armed(max_speed_per_s=list(speeds)).move(0) == 0.5 - speeds / 100
    targets = np.linspace(0.49, 0.51, 6)
    assert armed().move(targets) == targets


def test_a_late_call_earns_30_ms_of_travel_and_a_clock_that_runs_back_none():
    assert armed().move(1, 200 * MS) == 0.545
    assert armed().move(1, -5 * MS) == 0.5


def test_a_target_is_kept_within_the_range():
    assert armed(max_closure=0.51).move(1) == 0.51
    assert armed(min_closure=0.49).move(0) == 0.49


def test_a_command_leads_its_finger_by_a_limit_but_is_not_dragged_along():
    assert armed(commanded=0.59, max_lead=0.1).move(1) == 0.6
    assert armed(commanded=0.41, max_lead=0.1).move(0) == 0.4
    assert armed(commanded=0.8).move(1) == 0.8
    assert armed(commanded=0.2).move(0) == 0.2


def test_a_command_is_paced_by_a_finger_that_is_held_back():
    guard = armed(commanded=0.53)
    guard.hand.pressing = 0b1
    assert guard.move(1) == [0.535] + [0.545] * 5


@pytest.mark.parametrize(
    ("current_a", "pressed"),
    [(0.1, 0.015), (0.2, 0.015), (0.3, 0.0075), (0.38, 0.0015), (0.4, -0.0025), (2, -0.0025)],
)
def test_pressing_slows_from_half_the_current_limit_and_gives_way_at_it(current_a, pressed):
    assert armed(0.5, 0.6, current_a, max_current_a=0.4).move(1) == 0.6 + pressed
    assert armed(0.5, 0.4, current_a, max_current_a=0.4).move(0) == 0.4 - pressed


def test_a_held_joint_gives_way_too_but_never_faster_than_its_speed_limit():
    guard = armed(0.5, 0.6, current_a=2, max_speed_per_s=[0.1] + [1.5] * 5)
    safety.disarm(guard.safety)
    assert guard.move(1) == [0.599] + [0.5975] * 5


def test_giving_way_ends_at_the_finger():
    assert armed(0.5, 0.501, current_a=2).move(1) == 0.5


def test_a_grasp_can_end_at_any_current():
    assert armed(0.5, 0.6, current_a=2).move(0) == 0.585
    assert armed(0.5, 0.48, current_a=2).move(0) == 0.47


def test_giving_way_does_not_leave_the_range():
    assert armed(0.5, 0.599, current_a=2, min_closure=0.598).move(1) == 0.598
    assert armed(0.5, 0.401, current_a=2, max_closure=0.402).move(0) == 0.402


def test_a_command_outside_the_range_neither_presses_into_it_nor_gives_way_further_out():
    assert armed(0.5, 0.6, current_a=2, min_closure=0.9).move(1) == 0.6
    assert armed(0.5, 0.4, current_a=2, max_closure=0.1).move(0) == 0.4


@pytest.mark.parametrize("is_opening", [False, True])
@pytest.mark.parametrize(("held_ms", "expected"), [(490, 0.49), (500, 0.4)])
def test_a_finger_that_runs_on_is_stopped_for_half_a_second_after_its_last_goal(
    is_opening, held_ms, expected
):
    guard = armed(commanded=0.4, min_closure=0.4, on_fault="open")
    guard.trip(Fault.LOST_SAMPLES * is_opening)
    assert guard.move(0.4) == 0.4
    safety.disarm(guard.safety)
    assert [guard.move(1, 200 * MS), guard.move(1, 200 * MS)] == [0.4, 0.4]
    guard.hand.position[:] = 0.51
    assert guard.move(1, (held_ms - 410) * MS) == 0.4
    guard.hand.position[:] = 0.49
    assert guard.move(1) == expected
