"""Blind calibration on what real muscles and rooms do."""

import numpy as np
import pytest

from myoedge.host import Recording, calibrate, decompose, make_spikes, score
from myoedge.host.calibration.grading import firing
from myoedge.host.calibration.preparing.checks import prepare_recording
from myoedge.host.processing.snippets import cut, paste
from support.muscles import blind_model, muscle, worst

RATE_HZ = 10_000


def fired(rates_hz, seconds, is_active=lambda times_s: times_s > 0):
    """The simulator's shapes, at rates of our own."""
    rng, signal = np.random.default_rng(0), np.zeros((seconds * RATE_HZ, 1), np.float32)
    trains_s = []
    for template, rate_hz in zip(muscle().templates, rates_hz, strict=False):
        times_s = np.cumsum(rng.normal(1, 0.12, 2 * seconds * rate_hz)) / rate_hz
        trains_s.append(times_s[(times_s < seconds - 0.02) & is_active(times_s)])
        paste(signal, template.T, trains_s[-1] * RATE_HZ)
    units = np.repeat(np.arange(len(trains_s)), [len(train) for train in trains_s])
    signal += rng.normal(0, 0.01, signal.shape)
    return Recording.from_array(signal, RATE_HZ), make_spikes(np.concatenate(trains_s), units)


@pytest.mark.parametrize(
    "rates_hz, seconds, is_active",
    [((55, 80, 100), 4, lambda at: at > 0), ((12, 15, 18, 21), 12, lambda at: at % 3 < 1)],
    ids=["an animal's rates", "bursts"],
)
def test_every_unit_is_found(rates_hz, seconds, is_active):
    recording, truth = fired(rates_hz, seconds, is_active)
    model = calibrate(recording)
    assert model.units["trusted"].tolist() == [True] * len(rates_hz)
    assert worst(score(decompose(recording, model).spikes, truth)) > 97


def test_tones_that_are_not_mains_get_a_notch_each():
    signal = muscle().signal
    time_s = np.arange(len(signal))[:, None] / RATE_HZ
    noisy = signal + 0.15 * sum(np.sin(2 * np.pi * hz * time_s) for hz in (437.3, 1811.6))
    model = calibrate(muscle().recording(noisy))
    assert len(model.sections) == len(blind_model().sections) + 2
    assert worst(muscle().scored(model, noisy)) > 98


def test_units_that_swing_with_a_joint_stay_whole_and_are_followed():
    swinging = muscle(seconds=16, swing=0.5)
    model = calibrate(swinging.recording().between(stop_s=8))
    assert len(model.units) == 5 and worst(swinging.scored(model)) > 96
    assert np.linalg.norm(model.sways) > 0.15 * np.linalg.norm(model.waveforms)
    assert blind_model().sways is None


def test_an_average_leaves_out_overlaps_and_has_no_kinks():
    prepared = prepare_recording(muscle().recording(), blind=True)
    centres = RATE_HZ * muscle().spikes["time_s"][muscle().spikes["unit"] == 1]
    few, many = (
        prepared.average(prepared.cleaned, prepared.whitened, centres[at])
        for at in (slice(20, 28), ...)
    )
    median = np.median(cut(prepared.cleaned, centres[20:28], prepared.half), axis=0)
    errors = [prepared.energy((each - many) * prepared.taper) for each in (few, median)]
    assert errors[0] < 0.7 * errors[1]


def test_trains_that_take_turns_are_told_from_those_that_fire_side_by_side():
    one = np.arange(0, 10, 0.1)
    first, second = one[one % 4 < 2], one[one % 4 >= 2]
    assert firing.alternations(first, second) >= 3 and firing.side_by_side(first, second) == 0
    assert (
        firing.alternations(one, second + 0.03) < 0
        and firing.side_by_side(one, second + 0.03) > 0.9
    )
