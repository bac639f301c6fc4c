"""When a figure counts as fallen."""

import pytest
from harness import HIGHER, LOWER, Figure, Records, Seeds, total
from harness.comparing import changes, uncompared
from harness.parts import Part

STORED = {"a": {"1000": {"x": 90}, "1001": {"x": 94}, "1002": {"x": 98}}}  # their SD is 3.3


def compared(now, figure, cases=None):
    part = Part(print, "Row", {"a": cases or Seeds(3), "b": Seeds(3)}, {"x": figure})
    return list(changes(part, now, STORED, STORED))


def first_seed(value):
    return {"a": {"1000": {"x": value}}}


@pytest.mark.parametrize(
    ("better", "value", "fails"),
    [(HIGHER, 87, False), (HIGHER, 86, True), (HIGHER, 99, False), (LOWER, 94, True)],
)
def test_a_seed_is_compared_with_itself_and_judged_by_the_spread_of_all(better, value, fails):
    (change,) = compared(first_seed(value), Figure("X", better=better))
    assert (change.stored, change.now, change.fails) == (90, value, fails)


def test_more_seeds_show_a_smaller_fall():
    lower = {"a": {seed: {"x": sample["x"] - 3} for seed, sample in STORED["a"].items()}}
    (change,) = compared(lower, Figure("X", better=HIGHER))
    assert change.fails and change.spread == pytest.approx(3.27 / 3**0.5, rel=0.15)


@pytest.mark.parametrize(("least", "fails"), [({}, True), ({"least_share": 0.02}, False)])
def test_records_have_only_the_figures_least_spread(least, fails):
    figure, records = Figure("X", better=HIGHER, **least), Records(list(STORED["a"]))
    assert [change.fails for change in compared(first_seed(89), figure, records)] == [fails]


def test_a_figure_that_can_no_longer_be_measured_has_fallen():
    assert compared({"a": {"1000": {}}}, Figure("X", better=LOWER))[0].fails


def test_what_does_not_show_or_has_no_direction_is_no_change():
    assert not compared(first_seed(89.9), Figure("X", better=HIGHER))
    assert not compared(first_seed(0), Figure("X"))


def test_small_falls_of_many_rows_add_up():
    figure = Figure("X", 0, total("x"), HIGHER, least_spread=1)
    part = Part(print, "Row", dict.fromkeys("abc", Records(["once"])), {"x": figure})
    stored, now = ({row: {"once": {"x": x}} for row in "abc"} for x in (4, 3))
    assert [change.row for change in changes(part, now, stored, stored) if change.fails] == ["all"]


def test_seeds_and_rows_with_no_stored_result_are_named_and_not_judged():
    now = {"a": {"0": {"x": 1}}, "b": {"1000": {"x": 1}}}
    assert uncompared(now, STORED) == ["a", "b"] and not compared(now, Figure("X", better=HIGHER))
