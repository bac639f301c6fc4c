from dataclasses import replace

import numpy as np
import pytest

from myoedge.host.properties import unit_properties
from myoedge.host.properties.muap import measure_muap
from myoedge.host.readers import read_recording, read_spikes
from myoedge.host.recording import Recording
from myoedge.host.spikes import make_spikes

RATE_HZ = 10_000


def wave(phases, duration_ms, amplitude):
    """Half waves of a sine."""
    values = np.sin(np.pi * phases * np.linspace(0, 1, duration_ms * RATE_HZ // 1000))
    return amplitude * values / np.ptp(values)


@pytest.fixture(scope="module")
def known():
    """Two units that overlap at times, marked at their onsets, under noise, offset and hum."""
    rng, times_s = np.random.default_rng(0), np.arange(12 * RATE_HZ) / RATE_HZ
    signal = rng.normal(900, 10, (len(times_s), 2)) + 200 * np.sin(100 * np.pi * times_s)[:, None]
    onsets = np.cumsum(rng.normal(1000, 120, (2, 100)), axis=1).astype(int)
    for gains, shape, train in zip(
        ([1, 0.5], [0.5, 1]), (wave(3, 9, 800), wave(4, 6, 300)), onsets, strict=True
    ):
        for onset in train:
            signal[onset : onset + len(shape)] += np.outer(shape, gains)
    spikes = make_spikes(onsets.ravel() / RATE_HZ, np.repeat([7, 3], 100))
    return spikes, Recording.from_array(signal, RATE_HZ, "uV")


@pytest.mark.parametrize("phases", [1, 2, 5])
def test_a_waveform_on_a_sloping_baseline(phases):
    waveform = np.pad(wave(phases, 10, 2), 200) + np.linspace(3, 4, 500)
    assert measure_muap(waveform, RATE_HZ) == pytest.approx((2, 10, phases), rel=0.05)


def test_a_satellite_is_left_out_and_noise_is_no_muap():
    waveform = np.pad(np.r_[wave(3, 6, 1), np.zeros(50), wave(2, 1, 0.3)], 200)
    assert measure_muap(waveform, RATE_HZ) == pytest.approx((1, 6, 3), rel=0.05)
    assert measure_muap(np.random.default_rng(0).normal(size=500), RATE_HZ) is None
    assert measure_muap(np.zeros(500), RATE_HZ) is None


@pytest.mark.parametrize("start_s", [None, 3.3])
def test_known_muaps_are_measured_from_a_recording(known, start_s):
    spikes, recording = known
    units = unit_properties(spikes, replace(recording, gaps=((50_000, 52_000),)), start_s=start_s)
    assert [(u.number, u.muap_channel, u.muap_phases, u.amplitude_unit) for u in units] == [
        (3, "ch1", 4, "uV"),
        (7, "ch0", 3, "uV"),
    ]
    assert [unit.muap_amplitude for unit in units] == pytest.approx([300, 800], rel=0.03)
    assert [unit.muap_duration_ms for unit in units] == pytest.approx([6, 9], abs=0.5)
    assert min(unit.silhouette for unit in units) > 0.98


def test_false_spikes_lower_the_silhouette_by_their_share(known):
    spikes, recording = known
    false_s = np.random.default_rng(1).uniform(1, 11, 37)
    spikes = np.r_[spikes, make_spikes(false_s, [7] * 25 + [9] * 12)]
    _, diluted, imagined = unit_properties(spikes, recording)
    assert diluted.silhouette == pytest.approx(0.8, abs=0.03)
    assert imagined.silhouette < 0.3 and imagined.muap_amplitude is None


def test_a_real_needle_record(shared):
    record = shared / "data/emglab/R00108"
    units = unit_properties(read_spikes(f"{record}.eaf"), read_recording(f"{record}.hea"))
    assert len(units) == 8
    for unit in units:
        assert 7 < unit.mean_rate_hz < unit.peak_rate_hz < 13 and unit.silhouette > 0.99
        assert 0.5 < unit.muap_amplitude < 3 and 5 < unit.muap_duration_ms < 22
        assert 2 <= unit.muap_phases <= 4
