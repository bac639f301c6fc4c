import logging
from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import InputError, Recording, calibrate, decompose, score
from myoedge.protocol.mapping import Mapping
from support.muscles import blind_model, given_model, muscle, worst

M = muscle()


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "myoedge")
    return caplog


@pytest.mark.parametrize(
    "options", [{}, {"units": 10, "channels": 3, "seed": 2}, {"units": 3, "rate_hz": 4000}], ids=str
)
def test_it_finds_every_unit_and_no_other(options):
    result = muscle(**options).scored(blind_model(**options))
    assert result.found_units == result.reference_units == result.units_above_90
    assert blind_model(**options).units["trusted"].all()


def test_spike_times_mark_the_peak():
    assert max(abs(unit.offset_s) for unit in M.scored(blind_model()).units) < 0.001


def test_two_units_of_nearly_one_shape_are_told_apart():
    signal, rng = muscle(units=0).signal.copy(), np.random.default_rng(0)
    for size, interval in ((1.0, 900), (0.75, 1100)):
        for start in np.cumsum(rng.normal(interval, 80, 85)).astype(int):
            signal[start:][: M.templates.shape[2]] += size * M.templates[-1].T
    model = calibrate(M.recording(signal))
    assert model.units["spikes"] == pytest.approx([85, 85], abs=2)


def test_one_unit_is_one_unit(said):
    assert len(calibrate(muscle(units=1).recording().between(0, 5)).units) == 1
    assert "Only one unit" in said.text


def mains_spikes():
    signal = muscle(units=0).signal[:40_000].copy()
    signal[::200] += 0.5
    return signal


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (np.random.default_rng(0).normal(size=100_000), "nothing stands out from the noise"),
        (muscle(units=0, background_units=0).signal, "at rest"),
        (np.random.default_rng(0).standard_t(2, 100_000), "no motor unit"),
        (mains_spikes(), "no motor unit"),
        (np.full(100_000, 0.3), "is flat"),
        (M.signal.clip(-0.05, 0.05), "is clipped"),
        (M.signal[:15_000], "too short"),
        (np.tile(M.signal, 65), "choose up to 64"),
    ],
    ids=["noise", "rest", "impulses", "mains", "flat", "clipped", "short", "wide"],
)
def test_a_useless_recording_is_explained(signal, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(M.recording(signal))


def test_a_rate_out_of_range_is_refused():
    with pytest.raises(InputError, match="4000 to 30000 Hz"):
        calibrate(Recording.from_array(M.signal, 2048))


def test_a_bad_channel_is_named_and_left_out(said):
    signal = np.hstack([0 * M.signal, M.signal, M.signal.clip(-0.02, 0.02)])
    assert worst(M.scored(calibrate(M.recording(signal)), signal)) > 98
    assert "'ch0' is flat" in said.text
    assert "'ch2' is clipped" in said.text


def test_a_long_recording_is_calibrated_where_the_activity_starts():
    signal = np.vstack([np.tile(muscle(units=0, background_units=0).signal, (5, 1)), M.signal])
    assert worst(M.scored(calibrate(M.recording(signal)))) > 98


def test_a_dropout_is_not_taken_for_the_noise():
    model = calibrate(M.recording(np.vstack([0 * M.signal, 0 * M.signal, M.signal])), M.templates)
    assert model.units["snr"] == pytest.approx(given_model().units["snr"], rel=0.05)


def with_gaps(recording, gaps, value=None):
    signal = recording.read()
    for start, stop in gaps:
        signal[start:stop] = signal[start - 1] if value is None else value
    return replace(M.recording(signal), gaps=tuple(gaps))


@pytest.mark.parametrize("value", [None, -32.768])
def test_short_gaps_bias_nothing(value, said):
    gaps = [(start, start + 1000) for start in range(2000, 99_000, 3100)]
    model, whole = calibrate(with_gaps(M.recording(), gaps, value), M.templates), given_model()
    assert not said.text
    assert model.units["snr"] == pytest.approx(whole.units["snr"], rel=0.08)
    assert model.pooled_rate_hz[1] == pytest.approx(whole.pooled_rate_hz[1], rel=0.1)
    assert model.units["trusted"].all()
    assert worst(M.scored(model)) > 98


def test_a_long_pause_does_not_use_up_the_stretch():
    paused = np.insert(M.signal, 10_000, np.zeros((600_000, 1)), axis=0)
    model = calibrate(with_gaps(M.recording(paused), [(10_000, 610_000)]), M.templates)
    assert model.units["spikes"] == pytest.approx(given_model().units["spikes"], abs=2)
    with pytest.raises(InputError, match="2 s outside its gaps"):
        calibrate(with_gaps(M.recording(), [(10_000, 90_000)]))


def test_a_signal_without_any_noise():
    quiet = dict.fromkeys(("noise_mv", "background_units", "hum_mv", "wander_mv", "jitter"), 0)
    assert muscle(**quiet).scored(blind_model(**quiet)).units_above_90 == 5


def test_templates_need_only_a_second_and_keep_their_numbers():
    model = calibrate(M.recording().between(3, 4), M.templates, [7, 0, 9, 3, 4])
    assert model.units["number"].tolist() == [7, 0, 9, 3, 4]
    assert worst(M.scored(model)) > 97


@pytest.mark.parametrize("given", [[1], [3, 1]], ids=str)
def test_a_template_keeps_to_its_unit_among_larger_ones(given):
    crowded = muscle(units=8)
    model = calibrate(crowded.recording(), crowded.templates[given], np.add(given, 1))
    result = crowded.scored(model)
    assert [result.units[row].found_unit for row in given] == [row + 1 for row in given]
    assert result.units_above_90 == len(given)


def test_a_template_that_is_half_noise_is_still_its_unit():
    several = muscle(channels=3)
    noise = np.random.default_rng(0).normal(0, 0.03, several.templates.shape)
    model = calibrate(several.recording(), several.templates + noise)
    assert several.scored(model).units_above_90 == 5


def test_a_template_that_does_not_fire_takes_no_other_unit(said):
    model = calibrate(M.recording(), muscle(seed=5).templates[[3]], [20])
    assert not model.units["trusted"].any()
    assert M.scored(model).units_above_90 == 0
    assert "Unit 20 was not found" in said.text


def test_templates_of_another_muscle_are_doubted(said):
    model = calibrate(M.recording(), muscle(seed=5).templates * 1000)
    assert not model.units["trusted"].any()
    assert "not its own" in said.text


@pytest.mark.parametrize(
    "templates", [np.zeros((2, 1, 50)), np.ones((2, 3, 50)), np.full((1, 1, 9), np.nan), [1, 2]]
)
def test_unusable_templates_are_refused(templates):
    with pytest.raises(InputError, match="template"):
        calibrate(M.recording(), templates)


def test_an_update_keeps_numbers_and_mapping_and_adds_new_units(said):
    absent = muscle(seed=5).templates[-1:]
    earlier = calibrate(M.recording(), np.vstack([M.templates[:3], absent]), [11, 12, 13, 20])
    earlier = replace(earlier, mapping=Mapping(("force",), [11], [[[1.0, 0.0]]], 0.1))
    later = muscle(drift=0.3)
    model = calibrate(later.recording(later.signal * 1000, "uV"), previous=earlier)
    result = score(decompose(later.recording(), model).spikes, later.spikes)
    assert [unit.found_unit for unit in result.units[:3]] == [11, 12, 13]
    assert model.units["number"].tolist() == [11, 12, 13, 20, 21, 22]
    assert result.units_above_90 == 5
    assert model.mapping is earlier.mapping
    assert "Unit 20 did not fire" in said.text


def test_grades_fall_with_accuracy():
    noisy = muscle(noise_mv=0.15)
    assert worst(noisy.scored(given_model(noise_mv=0.15))) < worst(M.scored(given_model())) - 3
    assert (
        given_model(noise_mv=0.15).units["grade"].min() < 0.8 < given_model().units["grade"].min()
    )
