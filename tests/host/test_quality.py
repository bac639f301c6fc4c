import numpy as np
import pytest

from myoedge.host import decompose
from support.muscles import blind_model, given_model, muscle


def quality(signal=None, model=None, **options):
    return decompose(muscle(**options).recording(signal), model or blind_model()).quality


def test_a_model_fits_its_own_muscle():
    found = quality(seconds=14)
    assert (found.fit, found.warning) == ("good", "") and min(found.units.values()) > 0.8


@pytest.mark.parametrize("gain", [0.001, 0.2, 5, 1000, -1])
def test_no_model_fits_another_scale(gain):
    found = quality(gain * muscle().signal)
    assert found.fit == "none" and "scale" in found.warning


def test_nor_another_site_or_channel_order():
    assert [quality(seed=seed).fit for seed in (1, 2, 3)] == ["none"] * 3
    model, signal = given_model(channels=3), muscle(channels=3).signal
    assert quality(model=model, channels=3).fit == "good"
    assert quality(np.roll(signal, 1, axis=1), model, channels=3).fit == "none"


def test_an_electrode_that_moves_leaves_a_partial_fit():
    found = quality(seconds=16, shift=1.4, change_at=0.25)
    assert found.fit == "partial" and "moved" in found.warning


def test_the_unit_that_is_wrong_is_the_one_of_low_quality():
    made, model = muscle(), given_model()
    signal, half = made.signal.copy(), made.templates.shape[2] // 2
    rng, other = np.random.default_rng(0), made.templates[4].T[::-1]
    for sample in np.rint(made.spikes["time_s"][made.spikes["unit"] == 3] * 1e4).astype(int):
        signal[sample - half : sample + half + 1] += rng.choice([-0.3, 0.3]) * other
    units = quality(signal, model).units
    assert units.pop(3) < 0.6 and np.median(list(units.values())) > 0.8


def test_rest_alone_is_named_as_a_cause():
    assert "at rest" in quality(muscle().signal[:4000]).warning


def test_the_block_size_changes_nothing():
    recording = muscle(shift=0.7).recording()
    first, second = (decompose(recording, blind_model(), block=n).quality for n in (333, 50_000))
    assert first == second
