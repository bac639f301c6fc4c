"""Calibration from spike trains, as people and other programs mark them."""

import logging
from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import InputError, calibrate, decompose, make_spikes, score
from myoedge.host.calibration.given import given_spikes
from support.muscles import muscle, worst

M = muscle()
FIRST_HALF = M.recording().between(0, 5)
TIMES, UNITS = M.spikes["time_s"], M.spikes["unit"]


@pytest.fixture
def said(caplog):
    caplog.set_level(logging.INFO, "myoedge")
    return caplog


def assert_follows(model, spikes, recording=None, offset_s=0.0, within_s=1e-4):
    """Under the same numbers, and at the same point of each MUAP."""
    result = score(decompose(recording or M.recording(), model).spikes, spikes)
    assert worst(result) > 97
    for unit in result.units:
        assert unit.found_unit == unit.reference_unit
        assert unit.offset_s == pytest.approx(offset_s, abs=within_s)


def test_rough_marks_keep_their_numbers_and_their_place_on_the_muap():
    rng = np.random.default_rng(0)
    meant = make_spikes(TIMES - 0.001, np.array([0, 101, 7, -1, 3])[UNITS - 1])
    kept = meant[rng.random(len(meant)) > 0.2]
    times = [*kept["time_s"] + rng.normal(0, 0.0004, len(kept)), *rng.uniform(0, 10, 50)]
    given = make_spikes(times, [*kept["unit"], *rng.choice(kept["unit"], 50)])
    assert_follows(calibrate(FIRST_HALF, spikes=given), meant, within_s=3e-4)


def test_marks_far_from_the_muap_are_moved_with_a_notice(said):
    model = calibrate(FIRST_HALF, spikes=make_spikes(TIMES - 0.007, UNITS))
    assert_follows(model, M.spikes, offset_s=-0.0025, within_s=0.0015)
    assert "will differ from the given ones by: +4" in said.text


def test_small_units_among_larger_ones_that_nobody_marked(said):
    given = M.spikes[UNITS <= 2]
    model = calibrate(FIRST_HALF, spikes=given)
    assert_follows(model, given)
    assert len(model.background) == 3
    assert not said.text


def test_trains_that_cannot_serve_are_named(said):
    useless = [
        make_spikes([1, 2, 3], 20),
        make_spikes(np.random.default_rng(0).uniform(0, 5, 50), 0),
        make_spikes(TIMES[UNITS == 2] + 0.001, 202),
    ]
    model = calibrate(FIRST_HALF, spikes=np.concatenate([M.spikes, *useless, M.spikes]))
    assert_follows(model, M.spikes)
    assert "Unit 20 is left out: fewer than 5 spikes" in said.text
    assert "Unit 0 is left out: no MUAP" in said.text
    assert "Unit 202 is left out: its spikes repeat those of unit 2" in said.text


def test_of_too_many_units_the_largest_are_kept(said, monkeypatch):
    for module in ("given.from_spikes", "given.supervised", "finding.search"):
        monkeypatch.setattr(f"myoedge.host.calibration.{module}.MAX_UNITS", 3)
    assert len(calibrate(FIRST_HALF, spikes=M.spikes).units) == 3
    assert "Units 1, 2 are left out: a model holds the clearest 3" in said.text


def test_a_unit_that_fires_only_late_is_sought_there(monkeypatch):
    monkeypatch.setattr(given_spikes, "LONGEST_S", 6)
    signal, shape = np.tile(M.signal, (3, 1)), muscle(seed=5).templates[-1].T
    starts = np.cumsum(np.random.default_rng(0).normal(900, 80, 30)).astype(int) + 260_000
    for start in starts:
        signal[start:][: len(shape)] += shape
    late = make_spikes((starts + np.abs(shape).argmax()) / M.rate_hz, 9)
    given = np.concatenate([*(make_spikes(TIMES + 10 * n, UNITS) for n in range(3)), late])
    recording = M.recording(signal)
    model = calibrate(recording, spikes=given)
    assert_follows(model, given, recording)
    assert model.units["spikes"].sum() < len(given) / 3


def test_gaps_and_a_later_start_shift_no_spike():
    signal, gaps = M.signal.copy(), ((21_234, 21_700), (30_000, 41_111))
    for start, stop in gaps:
        signal[start:stop] = signal[start - 1]
    recording = replace(M.recording(signal), gaps=gaps).between(1.5, 7)
    assert_follows(calibrate(recording, spikes=M.spikes), M.spikes)


def test_an_array_that_is_searched_at_a_lower_rate():
    array = muscle(4, 4, channels=4, rate_hz=30_000)
    model = calibrate(array.recording(), spikes=array.spikes)
    assert model.reduction.stride > 1
    assert_follows(model, array.spikes, array.recording(), within_s=3e-5)


@pytest.mark.parametrize(
    ("spikes", "cause"),
    [
        (muscle(seed=5).spikes, "no MUAP recurs"),
        (make_spikes(TIMES + 0.3, UNITS), "no MUAP recurs"),
        (make_spikes(TIMES * 1000, UNITS), "not in the unit"),
        (make_spikes(TIMES / 1000, UNITS), "not in the unit"),
        (make_spikes(TIMES + 60, UNITS), "but the signal at 0 to 5 s"),
        (make_spikes(TIMES, np.arange(len(TIMES))), "unit column"),
        (make_spikes([1, 2], 1), "no unit has 5 spikes"),
        (make_spikes([1, np.nan], 1), "NaN"),
        (M.spikes[:0], "no spikes"),
        (TIMES, "make_spikes"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_spikes_that_are_not_the_recordings_are_refused(spikes, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(FIRST_HALF, spikes=spikes)


def test_spikes_in_a_pause_or_on_a_flat_signal_are_refused():
    paused = replace(M.recording(np.tile(M.signal, (6, 1))), gaps=((0, 500_000),))
    with pytest.raises(InputError, match="in the gaps"):
        calibrate(paused, spikes=M.spikes)
    with pytest.raises(InputError, match="is flat"):
        calibrate(M.recording(0 * M.signal), spikes=M.spikes)


def test_spikes_exclude_templates():
    with pytest.raises(InputError, match="exclude each other"):
        calibrate(FIRST_HALF, M.templates, spikes=M.spikes)
