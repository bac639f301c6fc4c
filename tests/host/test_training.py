from dataclasses import replace

import numpy as np
import pytest

from myoedge.edge.intent import IntentSettings, new_intent
from myoedge.host.readers.targets import Target
from myoedge.host.training import fit_mapping
from myoedge.host.training.features import firing_features
from myoedge.host.training.outputs import name_outputs
from myoedge.protocol.errors import InputError
from myoedge.protocol.hands import JOINTS
from myoedge.protocol.pools import WEIGHT
from support.firing import activity_of, driven, model_of, play

TIME_S = np.arange(0, 30, 0.01)
UNITS = [1, 2, 3, 4, 5, 6]
MODEL = model_of(UNITS)


def waves(period_s):
    return np.clip(0.4 - 0.6 * np.cos(2 * np.pi * TIME_S / period_s), 0, 1)


def target_of(**columns):
    return Target(TIME_S, np.column_stack(list(columns.values())), tuple(columns))


def train(spikes, model, target, spans_s=(0, 30)):
    return fit_mapping(spikes, activity_of(spikes, TIME_S), model, target, spans_s)


def live(model, training, spikes, **settings):
    model = replace(model, mapping=training.mapping)
    return play(new_intent(model, IntentSettings(**settings)), model, spikes, TIME_S)


def test_the_runtime_follows_a_new_effort_with_the_error_that_was_reported():
    training = train(driven(UNITS, TIME_S, waves(6)), MODEL, target_of(force=waves(6)))
    closure = live(MODEL, training, driven(UNITS, TIME_S, waves(7.5), seed=1))[:, 0]
    error = np.sqrt(np.mean((closure - waves(7.5)) ** 2))
    assert training.mapping.pools.units[0, :, WEIGHT].all() and error < 0.07
    assert training.scores[0].rmse == pytest.approx(error, rel=0.4)


def test_a_pool_keeps_up_with_quicker_efforts_than_it_was_trained_on():
    pooled = train(driven(UNITS, TIME_S, waves(6)), MODEL, target_of(force=waves(6)))
    summed = pooled._replace(mapping=replace(pooled.mapping, pools=None))
    spikes = driven(UNITS, TIME_S, waves(2.5), seed=1)
    new, old = (np.std(live(MODEL, each, spikes)[:, 0] - waves(2.5)) for each in (pooled, summed))
    assert new < 0.6 * old


def test_the_pool_finds_each_units_threshold_and_rates():
    training = train(driven(UNITS, TIME_S, waves(6)), MODEL, target_of(force=waves(6)))
    _, threshold, onset_hz, gain_hz, _ = training.mapping.pools.units[0].T
    assert threshold == pytest.approx(np.linspace(0.05, 0.6, 6), abs=0.05)
    assert onset_hz == pytest.approx(8, abs=1) and gain_hz == pytest.approx(12, abs=3)


def test_a_mapping_without_pools_gives_its_weighted_sum_of_rates():
    training = train(driven(UNITS, TIME_S, waves(6)), MODEL, target_of(force=waves(6)))
    mapping, spikes = replace(training.mapping, pools=None), driven(UNITS, TIME_S, waves(7.5))
    features = firing_features(spikes, mapping.units, TIME_S, mapping.smoothing_s)
    offline = np.tensordot(features, mapping.weights[0]).clip(0, 1)
    closure = live(MODEL, training._replace(mapping=mapping), spikes, dead_band=0)[:, 0]
    assert closure == pytest.approx(offline, abs=1e-6)


def test_an_output_that_mixes_two_pools_keeps_the_sum_of_rates():
    model, first, second = model_of(range(12)), waves(6), waves(3.7)
    spikes = np.concatenate([driven(range(6), TIME_S, first), driven(range(6, 12), TIME_S, second)])
    training = train(spikes, model, target_of(index=first, ring=(first + second) / 2))
    assert training.mapping.pools.units[..., WEIGHT].any(axis=1).tolist() == [True, False]
    assert abs(live(model, training, spikes)[:, 2] - (first + second) / 2).mean() < 0.06


def test_six_joints_that_move_together_share_one_pool():
    spikes, shares = driven(UNITS, TIME_S, waves(6)), np.linspace(0.5, 1, 6)
    columns = dict(zip(JOINTS, shares[:, None] * waves(6), strict=True))
    poses = live(MODEL, train(spikes, MODEL, target_of(**columns)), spikes)
    assert abs(poses - shares * waves(6)[:, None]).mean(axis=0).max() < 0.04


def test_features_use_a_spike_only_once_it_is_decided():
    spikes = driven(UNITS, TIME_S, waves(6))
    spikes["decided_s"] += 0.2
    whole = firing_features(spikes, UNITS, TIME_S, 0.1)
    early = firing_features(spikes[spikes["decided_s"] <= 3], UNITS, TIME_S, 0.1)
    assert (whole[:301] == early[:301]).all()
    assert (whole[320] != early[320]).any()


def test_two_muscles_move_two_joints_apart():
    model, index, thumb = model_of(range(12)), waves(6), 0.5 * waves(3.7)
    spikes = np.concatenate(
        [driven(range(6), TIME_S, index), driven(range(6, 12), TIME_S, 2 * thumb)]
    )
    training = train(spikes, model, target_of(index=index, thumb_flexion=thumb, ring=0 * index))
    poses = live(model, training, spikes)
    assert abs(poses[:, [0, 4]] - np.c_[index, thumb]).mean(axis=0).max() < 0.05
    assert not poses[:, [1, 2, 3, 5]].any()


@pytest.mark.parametrize(("zero", "gain"), [(0, 40), (120, 40), (3, -0.01)])
def test_the_sensors_zero_gain_and_sign_do_not_matter(zero, gain):
    spikes = driven(UNITS, TIME_S, waves(6))
    plain = train(spikes, MODEL, target_of(force=waves(6)))
    scaled = train(spikes, MODEL, target_of(load=zero + gain * waves(6)))
    assert scaled.mapping.weights == pytest.approx(plain.mapping.weights)
    assert scaled.scores[0].rmse == pytest.approx(abs(gain) * plain.scores[0].rmse)
    assert scaled.scores[0][1:3] == pytest.approx((zero, zero + gain), rel=0.01)


def test_a_gap_in_the_signal_is_not_taken_for_rest():
    spikes, target = driven(UNITS, TIME_S, waves(6)), target_of(force=waves(6))
    spikes = spikes[abs(spikes["time_s"] - 15) > 5]
    assert train(spikes, MODEL, target, [(0, 10), (20, 30)]).scores[0].r2 > 0.95


def test_the_reported_error_is_not_flattered_by_fitting_chance():
    model, rng = model_of(range(32)), np.random.default_rng(0)
    efforts = [np.interp(TIME_S, np.arange(31), rng.random(31)) for _ in range(33)]
    spikes = np.concatenate([driven([n], TIME_S, efforts[n], seed=n) for n in range(32)])
    assert train(spikes, model, target_of(force=efforts[32])).scores[0].r2 < 0.1


def test_columns_are_recognised_by_their_titles():
    assert name_outputs(["Torque (Nm)"]) == ("force",)
    assert name_outputs(["Thumb flexion (deg)", "key_grip"]) == ("thumb_flexion", "key")
    assert name_outputs([f"target{n}" for n in range(1, 7)]) == JOINTS
    for titles in (["index", "wrist"], ["index_mcp", "index_pip"]):
        with pytest.raises(InputError, match="--outputs"):
            name_outputs(titles)


def test_training_that_cannot_work_is_refused():
    spikes, target = driven(UNITS, TIME_S, waves(6)), target_of(force=waves(6))
    with pytest.raises(InputError, match="overlap"):
        train(spikes, MODEL, target, (28, 60))
    with pytest.raises(InputError, match="must vary"):
        train(spikes, MODEL, target_of(force=0 * TIME_S))
    with pytest.raises(InputError, match="no trusted unit"):
        train(spikes, model_of(UNITS, untrusted=UNITS), target)
