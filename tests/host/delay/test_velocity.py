import numpy as np
import pytest

from myoedge.host.delay import estimate_velocity
from myoedge.host.delay.simulation import simulate_surface
from myoedge.protocol.errors import InputError
from support.delay_signals import biceps, emg

ARRAY = simulate_surface(6, channels=10)
OPENHDEMG_BICEPS_M_S = 4.6  # from the same six channels; see `scorecard.py velocity`


def assert_true_velocity(found, truth=ARRAY.velocity_m_s):
    assert found.delay.valid.mean() > 0.9
    assert np.nanmean(abs(found.velocity_m_s / truth - 1)) < 0.01


@pytest.mark.parametrize(("rate_hz", "spacing_mm"), [(1000, 10), (2048, 5), (10_240, 8)])
def test_velocity_and_its_trend(rate_hz, spacing_mm):
    signal, _, _, truth = simulate_surface(8, rate_hz, spacing_mm=spacing_mm)
    found = estimate_velocity(signal, rate_hz, spacing_mm)
    assert_true_velocity(found, truth)
    assert found.initial_m_s == pytest.approx(truth[0], rel=0.01)
    assert found.slope_m_s2 == pytest.approx((truth[-1] - truth[0]) / 8, rel=0.15)
    assert found.fatigue == pytest.approx(1 - truth[-1] / truth[0], abs=0.007)
    assert found.bad_channels == found.innervation_zones == ()


@pytest.mark.parametrize("zone", [2, 4.25, 4.5, 7])
def test_the_innervation_zone_is_found_and_left_out(zone):
    found = estimate_velocity(
        simulate_surface(6, channels=10, innervation_channel=zone).signal, 2048, 5
    )
    assert found.innervation_zones == pytest.approx([zone], abs=0.3)
    assert_true_velocity(found)


@pytest.mark.parametrize("channel", [0, 4, 8])
@pytest.mark.parametrize("fault", ["dead", "noisy", "mains"])
def test_a_bad_channel_is_named_and_ignored(channel, fault):
    signal, samples = ARRAY.signal.copy(), np.arange(len(ARRAY.signal))
    added = {
        "dead": -signal[:, channel],
        "noisy": np.random.default_rng(0).standard_normal(len(samples)),
        "mains": 2 * np.sin(2 * np.pi * 50 / 2048 * samples),
    }
    signal[:, channel] += added[fault]
    found = estimate_velocity(signal, 2048, 5)
    assert found.bad_channels == (channel,) and channel not in found.used_channels
    assert_true_velocity(found)


def test_inputs_that_are_not_in_use_do_not_outvote_the_electrodes():
    found = estimate_velocity(np.c_[ARRAY.signal[:, :5], np.full((6 * 2048, 7), 0.1)], 2048, 5)
    assert found.bad_channels == tuple(range(5, 12))
    assert_true_velocity(found)


@pytest.mark.parametrize("mains_hz", [50, 49.8, 60.1])
def test_hum_during_a_rest_is_no_wave(mains_hz):
    time_s = np.arange(len(ARRAY.signal))[:, None] / 2048
    phases = 2 * np.pi * mains_hz * (time_s - 0.005 * np.arange(10))  # as a wave at 2 m/s
    noise = np.random.default_rng(0).normal(0, 0.005, phases.shape)
    signal = ARRAY.signal * (abs(time_s - 3) > 1) + 0.3 * np.sin(phases) + noise
    found = estimate_velocity(signal, 2048, 10)
    assert not found.delay.valid[abs(time_s[:, 0] - 3) < 0.7].any()
    assert found.delay.valid.mean() > 0.6
    assert np.nanmean(abs(found.velocity_m_s / (2 * ARRAY.velocity_m_s) - 1)) < 0.02


@pytest.mark.parametrize(("montage", "order"), [("single", 1), ("double", 2)])
def test_differential_recordings(montage, order):
    signal = np.diff(ARRAY.signal[:, :4], order)
    assert_true_velocity(estimate_velocity(signal, 2048, 5, montage=montage))


def test_another_method_gets_one_side_of_the_zone():
    array = simulate_surface(3, channels=10, innervation_channel=6)
    found = estimate_velocity(array.signal, 2048, 5, "multiscale")
    assert found.used_channels == tuple(range(7))
    assert_true_velocity(found, array.velocity_m_s)


@pytest.mark.parametrize("method", ["lap-kalman", "multiscale", "gcc"])
@pytest.mark.parametrize(("rate_hz", "spacing_mm"), [(1000, 10), (2048, 5), (20_000, 10)])
def test_other_methods_read_the_same_velocity(method, rate_hz, spacing_mm):
    signal, _, _, truth = simulate_surface(2, rate_hz, 6, spacing_mm)
    found = estimate_velocity(signal + np.arange(6) ** 2, rate_hz, spacing_mm, method)
    assert found.delay.valid.mean() > 0.7
    assert found.median_m_s == pytest.approx(np.median(truth), rel=0.04)


@pytest.mark.parametrize("method", ["lap-kalman", "gcc"])
def test_other_methods_agree_on_the_real_biceps(shared, method):
    found = estimate_velocity(biceps(shared), 2048, 5, method)
    assert found.median_m_s == pytest.approx(OPENHDEMG_BICEPS_M_S, rel=0.1)
    assert found.delay.valid.mean() > 0.9


@pytest.mark.parametrize("method", ["track", "gcc"])
@pytest.mark.parametrize("seeds", [range(6), [0] * 6], ids=["unrelated", "common"])
def test_what_does_not_travel_has_no_velocity(seeds, method):
    found = estimate_velocity([emg(20_000, seed) for seed in seeds], 2048, 5, method)
    assert not found.delay.valid.any() and not found.used_channels
    assert np.isnan([found.median_m_s, found.fatigue]).all()


@pytest.mark.parametrize("direction", [1, -1])
def test_the_real_biceps_is_steady_and_agrees_with_openhdemg(shared, direction):
    found = estimate_velocity(biceps(shared)[:, ::direction], 2048, 5)
    assert found.median_m_s == pytest.approx(OPENHDEMG_BICEPS_M_S, rel=0.1)
    assert found.delay.valid.mean() > 0.95 and np.nanstd(found.velocity_m_s) < 0.25
    assert found.used_channels == tuple(sorted(range(8)[::direction][2:]))
    assert len(found.innervation_zones) == 1 and 0.05 < found.fatigue < 0.15


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((ARRAY.signal[:, :3], 2048, 5), "at least 4"),
        ((ARRAY.signal[:2000], 2048, 5), "at least 1 s"),
        ((ARRAY.signal[:550], 500, 20), "at least 1.2 s"),
        ((ARRAY.signal, 2048, 0.005), "--spacing-mm"),
        ((ARRAY.signal, 100, 5), "500 Hz"),
        ((ARRAY.signal, 2048, 5, "best"), "no method"),
    ],
)
def test_bad_input_is_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        estimate_velocity(*arguments)
