"""Wide arrays, from calibration to spikes."""

import logging
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoedge.host import (
    Decomposer,
    InputError,
    calibrate,
    load_model,
    merge_units,
    save_model,
    score,
)
from myoedge.host.calibration import Learner
from myoedge.host.calibration.preparing.channels import find_problems
from myoedge.host.processing import cores
from myoedge.kernels.activity.state import noise_amplitudes
from support.muscles import muscle, worst

FORM = {"seconds": 4, "units": 4, "channels": 20, "rate_hz": 24_000, "firing": "steady"}
SHARED_MV = 0.3  # fifty times the channels' own noise
RARE_S = (0.7, 1.3, 1.9, 2.6, 3.2)


@cache
def array():
    """With noise that all channels share, and a fifth unit that seldom fires."""
    made, rng = muscle(**FORM, background_units=0), np.random.default_rng(0)
    signal = made.signal + rng.normal(0, SHARED_MV, (len(made.signal), 1)) * rng.uniform(1, 2, 20)
    rare = np.roll(made.templates[-1], 3, axis=0).T
    for time_s in RARE_S:
        signal[round(time_s * made.rate_hz) - len(rare) // 2 :][: len(rare)] -= rare
    made = made._replace(signal=signal.astype(np.float32))
    return made, calibrate(made.recording())


def test_shared_noise_is_removed_and_times_keep_the_resolution():
    made, model = array()
    assert model.reduction.stride >= 3 and model.reduction.mixer is not None
    spikes = Decomposer(model).feed(made.signal)
    result = score(spikes[spikes["unit"] != rare_number()], made.spikes)
    assert worst(result) > 97
    for unit in result.units:
        ours, true = (
            table["time_s"][table["unit"] == number]
            for table, number in ((spikes, unit.found_unit), (made.spikes, unit.reference_unit))
        )
        errors = ours - true[abs(ours[:, None] - true).argmin(axis=1)]
        assert np.median(abs(errors - np.median(errors))) * made.rate_hz < 0.25
    assert (spikes["decided_s"] - spikes["time_s"]).max() < 0.025


def rare_number():
    units = array()[1].units
    return units["number"][units["spikes"].argmin()]


def test_a_unit_with_five_spikes_is_reported_but_not_trusted():
    model = array()[1]
    lags_s = model.contraction.of(rare_number())["time_s"] - RARE_S
    assert np.ptp(lags_s) < 0.0002 and abs(lags_s[0]) < 0.0025
    assert model.units["trusted"].tolist() == (model.units["number"] != rare_number()).tolist()


def test_waveforms_and_noise_are_those_of_the_electrode():
    made, model = array()
    sizes = np.ptp(model.waveforms[model.units["trusted"]], axis=2)[::-1]
    true = np.ptp(made.templates, axis=2)
    assert np.array_equal(sizes.argmax(axis=1), true.argmax(axis=1))
    assert sizes.max(axis=1) == pytest.approx(true.max(axis=1), rel=0.15)
    in_band = np.median(made.signal.std(axis=0)) * (1200 / 12_000) ** 0.5
    assert np.median(noise_amplitudes(model)) == pytest.approx(in_band, rel=0.2)


def test_neither_blocks_nor_a_gap_of_any_length_move_a_spike():
    made, model = array()
    whole, pieces, late = (Decomposer(model) for _ in range(3))
    spikes = whole.feed(made.signal[:24_000])
    in_pieces = [pieces.feed(block) for block in np.array_split(made.signal[:24_000], 333)]
    assert np.array_equal(np.concatenate(in_pieces), spikes)
    late.skip(1001)
    after = late.feed(made.signal[1001:24_000])[-20:]
    assert after["time_s"] == pytest.approx(spikes["time_s"][-20:], abs=1 / made.rate_hz)


def test_it_survives_saving_editing_and_a_new_calibration(tmp_path):
    model = array()[1]
    save_model(model, tmp_path / "m")
    again = load_model(tmp_path / "m")
    assert again.shares_filter(model) and again.reduction.stride == model.reduction.stride
    assert merge_units(again, [1, 2]).waveforms.shape[1:] == model.waveforms.shape[1:]
    clean = muscle(**FORM, background_units=0)
    anew = calibrate(clean.recording(), previous=again)
    assert anew.reduction.mixer is None and len(anew.units) == 5
    with pytest.raises(InputError, match="reduction"):
        replace(model, reduction=replace(model.reduction, mixer=np.ones((20, 20))))


def test_a_learner_finds_a_unit_that_the_model_lacks():
    made, model = array()
    lacking = model.keeping(
        model.units["number"] != model.units["number"][model.units["trusted"]][0]
    )
    learnt = Learner(lacking).revise(made.signal)
    spikes = Decomposer(lacking, updates={999: learnt}).feed(made.signal)
    assert score(spikes, made.spikes).sensitivity > 95


def test_the_number_of_cores_changes_nothing(monkeypatch):
    recording = muscle(seconds=9, units=2, channels=2, rate_hz=5000, firing="steady").recording()
    shared = calibrate(recording)
    monkeypatch.setattr(cores, "MOST_THREADS", 1)
    assert np.array_equal(calibrate(recording).shapes, shared.shapes)


def test_dead_noisy_and_bridged_channels_are_left_out_with_a_notice(caplog):
    made, rng = muscle(seconds=3, units=3, channels=8, firing="steady"), np.random.default_rng(0)
    signal = made.signal.copy()
    signal[:, 1], signal[:, 2] = rng.normal(0, [[1e-4], [0.3]], (2, len(signal)))
    signal[:, 5] = signal[:, 4] + rng.normal(0, 1e-4, len(signal))
    with caplog.at_level(logging.WARNING):
        model = calibrate(made.recording(signal))
    notices = ("'ch1' is dead", "'ch2' is noisy", "'ch5' is bridged to 'ch4'")
    assert all(notice in caplog.text for notice in notices)
    assert np.flatnonzero(~model.whitener.any(axis=1)).tolist() == [1, 2, 5]
    assert made.scored(model, signal).sensitivity > 95


@pytest.mark.parametrize("gain", [1, 30])
def test_neither_shared_noise_nor_a_high_gain_rules_a_channel_out(gain):
    signal = muscle(seconds=3, units=3, channels=8, firing="steady").signal.copy()
    signal[:, 0] *= gain
    for each, rate_hz in ((signal, 10_000), (array()[0].signal, 24_000)):
        assert not any(text for text, _ in find_problems(each, rate_hz, "x" * 20, True))
