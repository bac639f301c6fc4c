import math
from dataclasses import FrozenInstanceError, asdict

import pytest

from myoedge.edge.safety import SafetySettings
from myoedge.protocol.errors import InputError

RANGES = {
    "min_closure": (0, 1),
    "max_closure": (0, 1),
    "max_speed_per_s": (0.05, 5),
    "max_current_a": (0.005, 2),
    "max_lead": (0.02, 1),
    "hand_timeout_s": (0.03, 2),
    "exit_hold_s": (0, 60),
}


def test_the_defaults_are_the_manuals():
    assert asdict(SafetySettings()) == {
        "min_closure": (0,) * 6,
        "max_closure": (1,) * 6,
        "max_speed_per_s": (1.5,) * 6,
        "max_current_a": (0.6,) * 6,
        "max_lead": (0.15,) * 6,
        "hand_timeout_s": 0.08,
        "on_fault": "hold",
        "exit_hold_s": 0,
    }


@pytest.mark.parametrize("name", RANGES)
def test_a_setting_takes_both_ends_of_its_range_and_nothing_beyond(name):
    for end, outwards in zip(RANGES[name], (-math.inf, math.inf), strict=True):
        assert getattr(SafetySettings(**{name: end}), name) in (end, (end,) * 6)
        with pytest.raises(InputError, match=f"safety.{name} must be a number from"):
            SafetySettings(**{name: math.nextafter(end, outwards)})


def test_each_joint_may_have_a_limit_of_its_own():
    closures = [0.5, 0.6, 0.7, 0.8, 0.9, 1]
    assert SafetySettings(max_closure=closures).max_closure == tuple(closures)


def test_a_checked_setting_cannot_be_changed():
    with pytest.raises(FrozenInstanceError):
        SafetySettings().max_lead = 5


@pytest.mark.parametrize(
    "settings",
    [
        {"max_closure": 1.5},
        {"max_closure": [1, 1]},
        {"max_closure": [1] * 7},
        {"max_closure": [1, 1, 1, 1, 1, 1.5]},
        {"min_closure": 0.8, "max_closure": 0.7},
        {"min_closure": [0, 0, 0, 0, 0, 0.8], "max_closure": 0.7},
        {"max_speed_per_s": float("nan")},
        {"max_current_a": "high"},
        {"max_lead": True},
        {"hand_timeout_s": 0},
        {"on_fault": "drop"},
    ],
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(InputError, match=f"safety.{next(iter(settings))}"):
        SafetySettings(**settings)
