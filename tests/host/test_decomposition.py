import gc
import tracemalloc

import numpy as np
import pytest

from myoedge.host import Decomposer, InputError, Recording, calibrate, decompose, score
from support.muscles import given_model, muscle, worst

M = muscle()
TIME_S = np.arange(len(M.signal))[:, None] / M.rate_hz


def spikes_of(signal, **options):
    return decompose(M.recording(signal), given_model(), **options).spikes


@pytest.mark.parametrize(
    "options",
    [
        {"rate_hz": 4000},
        {"rate_hz": 30000, "seconds": 6},
        {"rate_hz": 4000, "channels": 16, "units": 32, "seconds": 6},
        {"firing": "steady", "units": 8},
    ],
    ids=str,
)
def test_it_is_accurate_and_prompt_across_its_range(options):
    made = muscle(**options)
    found = decompose(made.recording(), given_model(**options)).spikes
    assert worst(score(found, made.spikes)) > 97
    delays_s = found["decided_s"] - found["time_s"]
    assert 0 < delays_s.min() < delays_s.max() <= 0.025


@pytest.mark.parametrize("block", [1, 7, 100, 4097])
def test_the_block_size_changes_nothing(block):
    signal = M.signal[:30000]
    assert len(spikes_of(signal)) > 50
    assert spikes_of(signal, block=block).tobytes() == spikes_of(signal).tobytes()


def test_no_spike_depends_on_a_sample_after_its_decision():
    whole = spikes_of(M.signal)
    for last in np.round(whole["decided_s"][20::60] * M.rate_hz).astype(int):
        early = Decomposer(given_model()).feed(M.signal[: last + 1])
        assert early.tobytes() == whole[whole["decided_s"] <= last / M.rate_hz].tobytes()


@pytest.mark.parametrize(("factor", "unit"), [(1e3, "uV"), (1e-3, "V"), (2**14, "")])
def test_the_amplitude_unit_does_not_matter(factor, unit):
    recording = M.recording(M.signal * factor, unit)
    found = decompose(recording, calibrate(recording, M.templates * factor)).spikes
    assert worst(score(found, spikes_of(M.signal))) > 99.5
    if unit:
        assert worst(score(decompose(recording, given_model()).spikes, found)) > 99.5


TROUBLE = {
    "offset": lambda x: x + 50,
    "step": lambda x: x + 20 * (TIME_S > 4),
    "drift": lambda x: x + 5 * np.sin(2 * np.pi * 0.5 * TIME_S),
    "hum at 50 Hz": lambda x: x + np.sin(2 * np.pi * 50 * TIME_S),
    "hum at 60 Hz, suddenly": lambda x: x + np.sin(2 * np.pi * 60 * TIME_S) * (TIME_S > 4),
    "saturation": lambda x: np.where(abs(TIME_S - 4) < 0.1, 10, x),
    "clipping": lambda x: np.where(abs(TIME_S - 4) < 0.5, x.clip(-0.1, 0.1), x),
    "a burst": lambda x: (
        x + (abs(TIME_S - 4) < 0.2) * np.random.default_rng(0).normal(0, 1, x.shape)
    ),
    "a huge pulse": lambda x: np.where(abs(TIME_S - 4) < 0.001, 1e30, x),
    "a dropout": lambda x: x * (abs(TIME_S - 4) > 0.4),
}


@pytest.mark.parametrize("trouble", TROUBLE)
def test_trouble_sets_off_no_burst_and_leaves_no_damage(trouble):
    found = spikes_of(TROUBLE[trouble](M.signal))
    counts = [np.histogram(s["time_s"], np.arange(0, 10, 0.1))[0] for s in (found, M.spikes)]
    assert (counts[0] - counts[1]).max() <= 3
    assert worst(score(*(s[s["time_s"] > 6.5] for s in (found, M.spikes)))) > 98


def test_a_unit_that_the_model_lacks_is_not_pinned_on_the_others():
    for lacking in range(5):
        others = np.delete(np.arange(5), lacking)
        model = calibrate(M.recording(), M.templates[others], others + 1)
        known = M.spikes[M.spikes["unit"] != lacking + 1]
        assert worst(score(decompose(M.recording(), model).spikes, known)) > 98


def test_shapes_follow_a_slow_change():
    drifting = muscle(seconds=60, drift=0.4)
    model = calibrate(drifting.recording().between(0, 8), drifting.templates)
    found = decompose(drifting.recording(), model).spikes
    assert worst(score(*(s[s["time_s"] > 45] for s in (found, drifting.spikes)))) > 95


def test_health_tells_a_moved_electrode_from_rest():
    def health(signal):
        decomposer = Decomposer(given_model())
        decomposer.feed(signal)
        return decomposer.health

    usual = health(M.signal[:40000])
    assert usual.health > 0.9
    assert usual.explained > 0.7
    assert min(usual.confidence.values()) > 0.8
    assert health(muscle(units=0).signal[:40000]).health > 0.9
    assert health(muscle(seed=5).signal[:40000]).health < 0.6


def test_counters_last_for_months():
    months = 16 * round(90 * 86400 * M.rate_hz / 16)
    late = Decomposer(given_model())
    late.skip(months)
    found, expected = late.feed(M.signal), Decomposer(given_model()).feed(M.signal)
    assert found["unit"].tolist() == expected["unit"].tolist()
    assert found["time_s"] - months / M.rate_hz == pytest.approx(expected["time_s"], abs=1e-6)


def test_memory_stays_flat_however_long_it_is_fed():
    def growth(keep):
        decomposer = Decomposer(given_model())
        decomposer.feed(M.signal)
        tracemalloc.start()
        try:
            for block in np.split(M.signal, 100) * 6:
                keep(decomposer.feed(block))
            gc.collect()
            return tracemalloc.get_traced_memory()[0]
        finally:
            tracemalloc.stop()

    hoard = []  # the control: a decomposer that kept no more than its spikes would fail
    assert growth(keep=len) < 10_000 < growth(keep=hoard.append)


def test_a_wrong_signal_is_refused_by_name():
    with pytest.raises(InputError, match="8000 Hz but the model is for 10000"):
        decompose(Recording.from_array(M.signal, 8000), given_model())
    with pytest.raises(InputError, match="2 channel"):
        decompose(M.recording(np.tile(M.signal, 2)), given_model())
    with pytest.raises(InputError, match="NaN"):
        Decomposer(given_model()).feed([0, np.nan])
    with pytest.raises(InputError, match="paths"):
        Decomposer(given_model(), paths=0)
