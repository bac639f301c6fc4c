import pytest

from myoedge.edge.safety.halting import follow, hold
from support.one_joint import BIT, JOINT, MS, NOW_NS, OTHERS, one_joint

# A free finger at 0.5, well behind its command. It coasts for 0.005.
CLOSING = {"commanded": 0.6, "travel_speed_per_s": 0.5, "travel_moved_ns": NOW_NS - MS}
OPENING = CLOSING | {"commanded": 0.4, "travel_speed_per_s": -0.5}


def held(held_ns=100 * MS, **values):
    command, travel, hand = one_joint(**values)
    goal = hold(command, travel, hand, JOINT, held_ns)
    assert goal == command.position[JOINT] == command.position.sum()
    return pytest.approx(goal, abs=1e-12)


def followed(start, position, measured_ns):
    _, travel, _ = one_joint(travel_position=start, travel_moved_ns=NOW_NS, travel_speed_per_s=9)
    follow(travel, position, measured_ns)
    return pytest.approx((travel.position, travel.moved_ns - NOW_NS, travel.speed_per_s))


def test_the_speed_is_that_of_the_last_move():
    assert followed(0.5, 0.52, NOW_NS + 10 * MS) == (0.52, 10 * MS, 2)
    assert followed(0.5, 0.49, NOW_NS + 20 * MS) == (0.49, 20 * MS, -0.5)
    assert followed(0.0, 0.004, NOW_NS + 10 * MS) == (0.004, 10 * MS, 0.4)


@pytest.mark.parametrize(
    ("position", "after_ns"), [(0.5039, MS), (0.4961, MS), (0.6, 0), (0.6, -1)]
)
def test_a_flicker_of_the_scale_or_a_position_that_is_no_newer_is_no_move(position, after_ns):
    assert followed(0.5, position, NOW_NS + after_ns) == (0.5, 0, 9)


def test_a_free_finger_is_stopped_where_it_will_have_coasted_to():
    assert held(**CLOSING) == 0.505
    assert held(**OPENING) == 0.495


def test_a_finger_that_stands_still_keeps_its_lead():
    assert held(commanded=0.6) == 0.6
    assert held(**CLOSING | {"travel_moved_ns": NOW_NS - 30 * MS + 1}) == 0.505
    assert held(**CLOSING | {"travel_moved_ns": NOW_NS - 30 * MS}) == 0.6
    assert held(**CLOSING | {"travel_moved_ns": NOW_NS - 31 * MS}) == 0.6


def test_so_does_one_that_sinks_into_a_soft_object():
    assert held(**CLOSING | {"travel_speed_per_s": 0.04}) == 0.5004
    assert held(**CLOSING | {"travel_speed_per_s": 0.039}) == 0.6


def test_so_does_one_that_draws_over_half_its_current_limit():
    assert held(**CLOSING, current_a=0.3) == 0.505
    assert held(**CLOSING, current_a=0.301) == 0.6


def test_so_does_one_that_is_pushed_away_from_its_command():
    assert held(**CLOSING | {"travel_speed_per_s": -0.5}) == 0.6
    assert held(**OPENING | {"travel_speed_per_s": 0.5}) == 0.4


def test_after_half_a_second_a_finger_that_moves_is_following_an_object():
    assert held(500 * MS - 1, **CLOSING) == 0.505
    assert held(500 * MS, **CLOSING) == 0.6
    assert held(900 * MS, **CLOSING) == 0.6


def test_a_finger_that_keeps_up_is_left_to_arrive():
    assert held(**CLOSING | {"commanded": 0.534}) == 0.534
    assert held(**CLOSING | {"commanded": 0.536}) == 0.505
    assert held(**CLOSING | {"commanded": 0.035, "position": 0}) == 0.035


def test_a_command_is_never_moved_on_to_where_a_finger_would_coast():
    assert held(**CLOSING, lag_s=0.3) == 0.6
    assert held(**OPENING, lag_s=0.3) == 0.4


@pytest.mark.parametrize(("way", "coasted"), [(CLOSING, 0.5625), (OPENING, 0.4375)])
def test_a_finger_that_arrives_before_a_new_command_could_is_not_turned_back(way, coasted):
    arrives = way | {"lag_s": 0.125, "speed_per_s": 1}
    assert held(187 * MS, **arrives) == way["commanded"]
    assert held(187_500_000, **arrives) == coasted
    assert held(300 * MS, **arrives) == coasted
    assert held(0, **arrives | {"speed_per_s": 0.79}) == coasted
    assert held(0, **arrives | {"speed_per_s": 8 * abs(way["commanded"] - 0.5)}) == way["commanded"]


def test_a_finger_that_feels_an_object_does_not_creep_on():
    assert held(commanded=0.6, pressing=BIT) == 0.504
    assert held(commanded=0.503, pressing=BIT) == 0.503
    assert held(commanded=0.4, pressing=BIT) == 0.4
    assert held(commanded=0.6, pressing=OTHERS) == 0.6


def test_a_motor_that_is_switched_off_is_left_no_way_to_go():
    assert held(900 * MS, commanded=0.6, stopped=BIT, current_a=1) == 0.5
    assert held(commanded=0.6, stopped=OTHERS) == 0.6
