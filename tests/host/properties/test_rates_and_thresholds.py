from dataclasses import replace

import numpy as np
import pytest

from myoedge.host.properties import unit_properties
from myoedge.host.readers import Target
from myoedge.host.recording import Recording
from myoedge.host.simulation import simulate
from myoedge.host.simulation.firing import THRESHOLDS
from myoedge.host.spikes import make_spikes
from myoedge.protocol.errors import InputError

STEADY_S = np.linspace(2, 17, 151)  # 10 Hz, from 20 N on the way up to 30 N on the way down


def ramps(*peaks):
    """Each takes 10 s up and 10 s down."""
    values = np.append(np.ravel([(0, peak) for peak in peaks]), 0.0)
    return Target(10.0 * np.arange(len(values)), values[:, None], ("force",)).in_units(["N"])


def measure(times_s, target=None, gap_s=None, **options):
    recording = None
    if gap_s:
        gaps = (tuple(round(1000 * time_s) for time_s in gap_s),)
        recording = replace(Recording.from_array(np.zeros(20_000), 1000), gaps=gaps)
    return unit_properties(make_spikes(times_s, 1), recording, target, **options)[0]


def without(times_s, start_s, stop_s):
    return times_s[(times_s < start_s) | (times_s > stop_s)]


def thresholds(unit):
    return unit.recruitment_threshold, unit.derecruitment_threshold


@pytest.mark.parametrize(
    "times_s",
    [
        STEADY_S,
        np.r_[0.5, STEADY_S, 19],
        np.r_[0.5, 0.51, 0.6, 0.7, STEADY_S],
        np.r_[STEADY_S, 2.005, 9.01],
        np.r_[STEADY_S, STEADY_S[:9]],
        without(STEADY_S, 7, 9),
    ],
    ids=["clean", "strays", "a stray burst", "doublets", "repeated rows", "a pause"],
)
def test_flaws_leave_the_numbers_alone(times_s):
    unit = measure(times_s, ramps(100))
    assert thresholds(unit) == pytest.approx((20, 30)) and unit.target_unit == "N"
    rates_hz = unit.recruitment_rate_hz, unit.derecruitment_rate_hz
    assert (unit.mean_rate_hz, unit.peak_rate_hz, *rates_hz) == pytest.approx([10] * 4, abs=0.2)
    assert unit.isi_cov_percent < 1.5


def test_the_peak_is_a_real_burst_and_not_a_false_spike():
    assert measure(np.r_[STEADY_S, 5.03]).peak_rate_hz == pytest.approx(10)
    assert measure(np.r_[STEADY_S, 17 + np.arange(1, 6) / 25]).peak_rate_hz == pytest.approx(25)


@pytest.mark.parametrize("rate_hz", [3.5, 70])
def test_a_slow_unit_does_not_pause_and_a_fast_one_has_no_doublets(rate_hz):
    unit = measure(np.r_[np.arange(40) / rate_hz, 0.002])
    assert unit.mean_rate_hz == pytest.approx(rate_hz, rel=0.01) and unit.doublets == 1


def test_too_few_spikes_give_none():
    one, two = measure([5], ramps(100), (0, 1)), measure([5, 5.1], ramps(100))
    assert one.spikes == 1 and one.mean_rate_hz is one.muap_amplitude is one.silhouette is None
    assert two.mean_rate_hz == pytest.approx(10) and two.peak_rate_hz is two.isi_cov_percent is None
    assert thresholds(one) == thresholds(two) == (None, None) and two.recruitments == 0
    assert unit_properties(make_spikes([], []), target=ramps(100)) == []


@pytest.mark.parametrize("sign", [1, -1])
def test_several_contractions_give_their_median(sign):
    times_s = np.r_[without(STEADY_S, 7, 9), STEADY_S + 20, STEADY_S + 40]
    unit = measure(times_s, ramps(*sign * np.array([200, 50, 100])))
    assert thresholds(unit) == pytest.approx((20 * sign, 30 * sign))
    assert unit.recruitments == unit.derecruitments == 3


def test_a_pause_in_a_noisy_hold_is_no_derecruitment():
    times_s = np.arange(0, 20, 0.001)
    noise = np.random.default_rng(0).normal(0, 3, len(times_s))
    force = np.interp(times_s, [0, 4, 16, 20], [0, 40, 40, 0]) + noise
    unit = measure(without(STEADY_S, 7, 12), Target(times_s, force[:, None], ("force",)))
    assert unit.recruitments == unit.derecruitments == 1


def test_a_start_or_stop_that_was_not_seen_is_none():
    short = Target(np.array([0, 10.0]), np.array([[0], [100.0]]), ("force",))
    assert thresholds(measure(STEADY_S, short)) == (20, None)
    rows_s = without(np.arange(0, 20, 0.01), 1, 3)
    holed = Target(rows_s, 100 - 10 * np.abs(rows_s[:, None] - 10), ("force",))
    assert thresholds(measure(STEADY_S, holed)) == (None, pytest.approx(30))
    assert thresholds(measure(STEADY_S, ramps(100), start_s=5)) == (None, 30)
    assert thresholds(measure(without(STEADY_S, 1, 3), ramps(100), (1, 3))) == (None, 30)


def test_an_interval_across_a_gap_is_no_isi():
    times_s = without(STEADY_S, 5.05, 5.15)
    assert measure(times_s).isi_cov_percent > 5
    assert measure(times_s, gap_s=(5.05, 5.15)).isi_cov_percent == pytest.approx(0, abs=1e-6)


def test_other_clocks_are_refused():
    with pytest.raises(InputError, match="one clock"):
        measure(STEADY_S + 100, ramps(100))
    with pytest.raises(InputError, match="no spike lies within"):
        measure(STEADY_S + 100, gap_s=(0, 1))


def test_the_simulators_thresholds_and_fingers_are_found():
    simulation = simulate(60, fingers=2)
    target = Target(simulation.force[:, 0], simulation.force[:, 1:], ("index", "middle"))
    units = unit_properties(simulation.spikes, target=target)
    assert [unit.target for unit in units] == ["index", "middle"] * 4
    errors = np.transpose([thresholds(unit) for unit in units]) - np.linspace(*THRESHOLDS, 8)
    assert errors.min() > 0 and errors.max() < 0.06  # the force changes so much in one ISI
