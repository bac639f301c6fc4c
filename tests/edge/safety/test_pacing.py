import pytest

from myoedge.edge.safety.pacing import pace
from support.one_joint import BIT, JOINT, MS, NOW_NS, OTHERS, one_joint

FAST = {"closing_speed_per_s": 1e9}
# A slow finger at 0.5. It coasts for 0.005.
CLOSING = {"is_slow": True, "travel_speed_per_s": 0.5, "travel_moved_ns": NOW_NS - MS}
OPENING = CLOSING | {"travel_speed_per_s": -0.5}
CUT_OFF = {"commanded": 0.52, "limiting": BIT, "travel_least_goal": 0.6}


def paced(goal, **values):
    return paced_again(one_joint(**FAST | values), goal)


def paced_again(records, goal, after_ns=0):
    records[2].measured_ns += after_ns
    return pytest.approx(pace(*records, JOINT, float(goal), 0.01), abs=1e-12)


@pytest.mark.parametrize("goal", [0, 0.5, 1])
def test_a_fast_free_finger_is_given_the_whole_goal(goal):
    assert paced(goal, limiting=OTHERS, pressing=OTHERS) == goal
    assert paced(goal, **CLOSING | {"is_slow": False}) == goal


def test_a_command_closes_no_faster_than_the_driver_lets_the_finger_but_opens_freely():
    assert paced(1, closing_speed_per_s=0.3, aim=0.5) == 0.503
    assert paced(0, closing_speed_per_s=0.3, aim=0.5) == 0


def test_a_command_waits_for_what_the_hand_was_sent_but_is_not_drawn_back():
    assert paced(1, closing_speed_per_s=0.3, aim=0.483) == 0.501
    assert paced(1, closing_speed_per_s=0.3, aim=0.4) == 0.5


@pytest.mark.parametrize("mask", ["limiting", "pressing"])
def test_a_finger_that_is_held_back_gains_only_a_small_lead(mask):
    assert paced(0.59, **{mask: BIT}) == 0.535
    assert paced(0.59, **{mask: BIT}, commanded=0.56) == 0.56
    assert paced(0.2, **{mask: BIT}) == 0.2


def test_a_command_stays_just_ahead_of_a_slow_finger_and_may_always_turn_round():
    assert [paced(1, **CLOSING), paced(0, **CLOSING)] == [0.54, 0]
    assert [paced(0, **OPENING), paced(1, **OPENING)] == [0.46, 1]
    assert paced(1, **CLOSING, commanded=0.6) == 0.6
    assert paced(0, **OPENING, commanded=0.4) == 0.4


def test_a_slow_finger_that_has_stopped_may_squeeze():
    assert paced(1, **CLOSING | {"travel_moved_ns": NOW_NS - 100 * MS + 1}) == 0.54
    assert paced(1, **CLOSING | {"travel_moved_ns": NOW_NS - 100 * MS}) == 1
    assert paced(1, **CLOSING | {"travel_moved_ns": NOW_NS - 200 * MS}) == 1


def test_a_tighter_goal_backs_a_cut_off_motor_off_for_20_ms_and_then_presses_anew():
    records = one_joint(**FAST | CUT_OFF)
    assert paced_again(records, 0.71) == 0.497
    assert records[0].position[JOINT] == 0.497
    assert paced_again(records, 0.71) == 0.497
    assert paced_again(records, 0.71, 20 * MS - 1) == 0.497
    assert paced_again(records, 0.71, 1) == 0.535
    assert paced_again(records, 0.71, MS) == 0.535


def test_it_backs_off_no_further_than_open():
    assert paced(1, **CUT_OFF, position=0.001) == 0


def test_a_tremor_of_the_goal_is_no_tightening():
    assert paced(0.69, **CUT_OFF) == 0.535
    assert paced(0.6 + 0.1, **CUT_OFF) == 0.535
    assert paced(0.59, **CUT_OFF | {"travel_least_goal": 0.3}) == 0.535


def test_a_rise_counts_from_the_least_goal_since_the_cut_off():
    records = one_joint(**FAST | CUT_OFF | {"travel_least_goal": 1})
    goals = [paced_again(records, goal, MS) for goal in (1, 0.7, 0.75, 0.79, 0.81)]
    assert goals == [0.535, 0.535, 0.535, 0.535, 0.497]


def test_one_tightening_presses_anew_once():
    records = one_joint(**FAST | CUT_OFF)
    assert paced_again(records, 0.8) == 0.497
    records[0].position[JOINT] = 0.52
    assert paced_again(records, 0.8, 900 * MS) == 0.535


def test_a_motor_is_left_half_a_second_to_cool():
    assert paced(1, **CUT_OFF, travel_regrip_ns=NOW_NS - 100 * MS) == 0.535
    assert paced(1, **CUT_OFF, travel_regrip_ns=NOW_NS - 500 * MS) == 0.535
    assert paced(1, **CUT_OFF, travel_regrip_ns=NOW_NS - 500 * MS - 1) == 0.497


def test_only_a_motor_that_was_cut_off_while_it_closed_backs_off():
    assert paced(1, **CUT_OFF | {"limiting": OTHERS}) == 1
    assert paced(1, **CUT_OFF | {"commanded": 0.5}) == 0.535
    assert paced(1, **CUT_OFF | {"commanded": 0.48}) == 0.535


@pytest.mark.parametrize("goal", [0.2, 0.5])
def test_backing_off_does_not_delay_letting_go(goal):
    assert paced(goal, commanded=0.497, travel_regrip_ns=NOW_NS - MS) == goal


def test_neither_a_young_clock_nor_a_lost_position_passes_for_backing_off():
    assert paced(1, measured_ns=MS) == 1
    assert paced(1, travel_regrip_ns=NOW_NS + 1) == 1
