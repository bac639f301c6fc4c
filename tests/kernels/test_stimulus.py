import numpy as np
import pytest

from myoedge.host import Decomposer, calibrate, decompose, score
from myoedge.kernels import stimulus
from support.muscles import given_model, muscle, worst

STEADY = {"firing": "steady"}


def stimulated(hz, **options):
    return muscle(**STEADY, stimulation_hz=hz, change_at=0.1, **options)


def cleaned(signal, rate_hz, size=1 << 20, muaps=None):
    canceller, pieces = stimulus.new_canceller(rate_hz, signal.shape[1], size, muaps), []
    for start in range(0, len(signal), size):
        count = stimulus.cancel(canceller, signal[start : start + size])
        pieces.append(canceller.cleaned[:count].copy())
    pieces.append(canceller.cleaned[: stimulus.release(canceller, 0)])
    return np.concatenate(pieces), canceller


@pytest.mark.parametrize("options", [STEADY, {"units": 20}, {"rate_hz": 4000}], ids=str)
def test_muscle_alone_passes_unchanged_and_at_once(options):
    signal = muscle(**options).signal
    result, canceller = cleaned(signal, muscle(**options).rate_hz)
    assert np.array_equal(result, signal) and np.mean(canceller.lateness > 0) < 0.01


@pytest.mark.parametrize("hz", [2.03, 13.1, 41.3, 99.7])
@pytest.mark.parametrize("form", [{}, {"rate_hz": 25000, "channels": 3}], ids=str)
def test_pulses_between_samples_and_of_any_size_are_subtracted(hz, form):
    clean, dirty = muscle(**STEADY, **form), stimulated(hz, **form)
    result, canceller = cleaned(dirty.signal, dirty.rate_hz)
    later = slice(len(result) * 6 // 10, None)
    left, added = (np.square(each - clean.signal)[later].sum() for each in (result, dirty.signal))
    assert left < 0.02 * added
    assert canceller.head["pulses"][0] == pytest.approx(9 * hz - 4, abs=1 + hz / 10)


@pytest.mark.parametrize("rail_mv", [np.inf, 2.0])
def test_spikes_are_found_under_a_stimulator_even_if_it_clips(rail_mv):
    dirty, model = stimulated(41.3, stimulation_mv=4), given_model(**STEADY)
    result = decompose(dirty.recording(dirty.signal.clip(-rail_mv, rail_mv)), model)
    assert worst(score(result.spikes, dirty.spikes)) > 93
    assert result.quality.fit == "good" and result.quality.stimulus_pulses > 350
    assert (result.spikes["decided_s"] - result.spikes["time_s"]).max() < 0.025


def test_blocks_change_nothing_and_no_spike_depends_on_a_later_sample_than_it_says():
    signal, model = stimulated(41.3).signal[:20_000], given_model(**STEADY)
    whole, stepwise, found = Decomposer(model).feed(signal), Decomposer(model), []
    for index in range(len(signal)):
        found.append(stepwise.feed(signal[index : index + 1]))
        assert (np.rint(found[-1]["decided_s"] * model.rate_hz) == index).all()
    assert len(whole) > 50 and np.array_equal(np.sort(np.concatenate(found)), np.sort(whole))


def test_after_a_gap_the_times_and_the_stimulator_are_kept():
    dirty, decomposer = stimulated(41.3), Decomposer(given_model(**STEADY))
    decomposer.feed(dirty.signal[:50_000])
    decomposer.skip(777)
    before = decomposer.quality.stimulus_pulses
    spikes = np.concatenate([decomposer.feed(dirty.signal[50_777:]), decomposer.finish()])
    result = score(spikes, dirty.spikes[dirty.spikes["time_s"] > 5.08])
    assert worst(result) > 93 and max(abs(unit.offset_s) for unit in result.units) < 0.001
    assert decomposer.quality.stimulus_pulses - before >= 202


@pytest.mark.parametrize("hz", [2.03, 13.1, 20.0])
def test_a_stimulator_is_never_a_unit(hz):
    dirty = muscle(**STEADY, stimulation_hz=hz, change_at=0)
    model = calibrate(dirty.recording())
    assert len(model.units) == 5 and worst(dirty.scored(model)) > 95


def test_a_known_muap_is_spared_however_regularly_it_comes():
    muaps = muscle(**STEADY).templates
    signal = np.random.default_rng(0).normal(0, 0.002, (30_000, 1)).astype(np.float32)
    for start in range(500, 29_000, 1000):
        signal[start:][: muaps.shape[2]] += muaps[-1].T
    assert cleaned(signal, 10_000)[1].head["pulses"][0] > 20
    assert np.array_equal(cleaned(signal, 10_000, muaps=muaps)[0], signal)


def test_forgetting_makes_it_as_new():
    signal = stimulated(41.3).signal[:30_000]
    first, canceller = cleaned(signal, 10_000)
    stimulus.forget(canceller)
    count = stimulus.release(canceller, stimulus.cancel(canceller, signal))
    assert np.array_equal(canceller.cleaned[:count], first)
