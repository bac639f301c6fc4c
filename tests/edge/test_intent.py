"""Poses from models that keep no contraction and no pools, as those of version 1."""

import numpy as np
import pytest

from myoedge.edge import intent
from myoedge.edge.intent import GRIP_NAMES, IntentSettings, new_intent
from myoedge.host.spikes import make_spikes
from myoedge.protocol.errors import InputError
from myoedge.protocol.hands import GRIPS
from myoedge.protocol.mapping import Mapping
from support.firing import model_of, play, steady

TIME_S = np.arange(0, 4, 0.01)
INDEX = 0


def poses(spikes, model=None, time_s=TIME_S, **settings):
    model = model or model_of([1, 2, 5, 7])
    return play(new_intent(model, IntentSettings(**settings)), model, spikes, time_s)


@pytest.mark.parametrize("grip", GRIPS)
def test_the_pooled_rate_closes_the_grip_across_the_calibrated_range(grip):
    model = model_of([1, 2, 5, 7], untrusted=[7], pooled_rate_hz=(15, 45))
    for rate_hz, level in ((5, 0), (10, 0.5), (20, 1)):
        pose = poses(steady([1, 2, 5, 7], rate_hz, 0, 4), model, grip=grip)[-1]
        assert pose == pytest.approx(level * np.array(GRIPS[grip]), abs=0.01)


def test_a_narrow_calibrated_range_is_widened_downwards():
    model = model_of([1, 2, 5, 7], pooled_rate_hz=(58, 60))
    assert poses(steady([1, 2, 5, 7], 14, 0, 4), model)[-1, INDEX] == pytest.approx(14 / 18)


def test_rest_is_still_despite_stray_spikes_and_the_hand_opens_after_effort():
    stray = make_spikes([0.5, 1.2, 2.0, 2.005, 3.0], [1, 2, 5, 5, 7])
    assert not poses(stray).any()
    released = poses(steady([1, 2, 5, 7], 15, 0, 2))
    assert released[190, INDEX] > 0.95
    assert not released[270:].any()


def test_a_spike_shows_in_the_very_update_in_which_it_is_decided():
    spikes = steady([1, 2], 10, 0, 1.95)
    extra = np.concatenate([spikes, make_spikes([1.96], 1, 1.98)])
    without, reflected = (poses(each, time_s=[1.97, 1.98])[:, INDEX] for each in (spikes, extra))
    assert reflected[0] == pytest.approx(without[0])
    assert reflected[1] > without[1] + 0.01


def test_the_pose_does_not_depend_on_how_often_it_is_updated_or_on_the_clock():
    spikes = steady([1, 5], 12, 0.3, 3)
    assert poses(spikes, time_s=TIME_S[::7]) == pytest.approx(poses(spikes)[::7])
    month_s = 30 * 86400
    later = make_spikes(spikes["time_s"] + month_s, spikes["unit"])
    assert poses(later, time_s=TIME_S + month_s + 1e-4) == pytest.approx(
        poses(spikes, time_s=TIME_S + 1e-4), abs=1e-6
    )


def test_the_grip_can_be_changed_live():
    model = model_of([1, 2])
    control = (record,), _ = new_intent(model, IntentSettings())
    assert intent.choose_grip(record, GRIP_NAMES.index("key"))
    assert not intent.choose_grip(record, len(GRIPS))
    assert play(control, model, steady([1, 2], 40, 0, 4), TIME_S)[-1] == pytest.approx(GRIPS["key"])


@pytest.mark.parametrize(
    "groups",
    [{"close_units": [1, 2], "open_units": [5, 7]}, {"close_channels": [0], "open_channels": [1]}],
)
def test_one_group_closes_the_other_opens_and_between_them_the_hand_stays(groups):
    spikes = np.concatenate([steady([1, 2], 10, 0, 0.5), steady([5, 7], 15, 2.5, 4)])
    closure = poses(spikes, **groups)[:, INDEX]
    assert 0.3 < closure[120] == closure[249] < 0.9
    assert closure[-1] == 0
    assert not poses(steady([1, 2, 5, 7], 15, 0, 4), **groups).any()


def test_two_groups_take_over_from_where_the_hand_is():
    model, pose = model_of([1, 2]), np.linspace(0.2, 0.7, 6)
    settings = IntentSettings(close_units=[1], open_units=[2], grip="pinch")
    control = (record,), _ = new_intent(model, settings)
    intent.start_from(record, pose)
    moved = play(control, model, steady([1], 25, 1, 4), TIME_S)
    assert (moved[:100] == pose).all()
    assert moved[-1] == pytest.approx(GRIPS["pinch"])


def test_a_trained_mapping_finds_its_units_by_number_and_its_outputs_by_name():
    weights = np.zeros((2, 2, 2))
    weights[0, 0, 0], weights[1, 1, 1] = 0.05, 0.1
    model = model_of([1, 2, 5, 7], mapping=Mapping(("ring", "pinch"), [7, 2], weights, 0.1))
    assert poses(steady([7], 10, 0, 4), model)[-1] == pytest.approx([0, 0, 0.5, 0, 0, 0], abs=0.01)
    assert poses(steady([2], 10, 0, 4), model)[-1] == pytest.approx(GRIPS["pinch"], abs=0.01)
    assert poses(steady([7], 10, 0, 4), model, mode="pooled")[-1, INDEX] > 0.1
    assert not intent.choose_grip(new_intent(model, IntentSettings())[0][0], 0)


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"grip": "claw"}, "power, pinch, key"),
        ({"dead_band": 1}, "intent.dead_band"),
        ({"close_units": 1}, "must be a list"),
        ({"close_units": [1]}, "intent.open_units"),
        ({"close_units": [1], "open_units": [9]}, "no unit 9"),
        ({"close_units": [1], "open_channels": [2]}, "intent.open_channels"),
        ({"close_units": [2], "open_channels": [1]}, "unit 2 would both"),
        ({"mode": "trained"}, "myoedge train"),
    ],
)
def test_bad_settings_are_refused_with_the_cure(settings, named):
    with pytest.raises(InputError, match=named):
        new_intent(model_of([1, 2]), IntentSettings(**settings))
