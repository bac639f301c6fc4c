"""Which channels calibration takes for one site."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from myoedge.host import Recording, simulate
from myoedge.host.calibration.preparing.excerpt import survey_of
from myoedge.host.calibration.sites.grouping import find_sites
from support.muscles import muscle

SEEDS = (0, 1, 2)
EACH = [(0,), (1,), (2,), (3,)]


def sites_of(signal):
    recording = Recording.from_array(signal, 10_000)
    return find_sites(recording, survey_of(recording))


def separate(seed, count=4, **options):
    return np.hstack(
        [muscle(seconds=6, seed=10 * seed + n, **options).signal for n in range(count)]
    )


def low_passed(signal):
    return sosfilt(butter(1, 800, fs=10_000, output="sos"), signal, axis=0)


def noise(signal, mv):
    return np.random.default_rng(0).normal(0, mv, (len(signal), 1))


MIXES = {
    "none": lambda x: x[:, :4],
    "crosstalk": lambda x: x[:, :4] + 0.2 * np.roll(x[:, :4], 1, axis=1),
    "crosstalk to all": lambda x: x[:, :4] @ (0.8 * np.eye(4) + 0.2),
    "blunt crosstalk": lambda x: x[:, :4] + 0.2 * np.roll(low_passed(x[:, :4]), 1, axis=1),
    "a muscle on the reference": lambda x: x[:, :4] + x[:, 4:],
    "noise on the reference": lambda x: x[:, :4] + noise(x, 0.15),
    "their mean for a reference": lambda x: x[:, :4] - x[:, :4].mean(axis=1, keepdims=True),
    "other gains": lambda x: x[:, :4] * [1, 20, 0.1, 3],
}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("mix", MIXES)
def test_nothing_joins_wires_in_separate_muscles(mix, seed):
    assert sites_of(MIXES[mix](separate(seed, 5))) == EACH


def test_nor_does_a_stimulator():
    form = {"units": 0, "noise_mv": 0, "background_units": 0, "change_at": 0}
    pulses = simulate(6, stimulation_hz=30, firing="steady", **form).recording.read()
    assert sites_of(separate(0) + pulses * [1, 0.8, 0.6, 0.5]) == EACH


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("units, channels", [(2, 2), (6, 2), (8, 4), (3, 8), (4, 24)])
def test_an_array_stays_one_site_and_two_become_two(units, channels, seed):
    both = separate(seed, 2, units=units, channels=channels)
    first, second = tuple(range(channels)), tuple(range(channels, 2 * channels))
    assert sites_of(both[:, :channels]) == [first]
    assert sites_of(both) == [first, second]


def test_the_channels_of_a_site_need_not_be_neighbours():
    signal = np.hstack([separate(0, 1, channels=2), separate(1, 1)])
    assert sites_of(signal[:, [0, 2, 1]]) == [(0, 2), (1,)]


@pytest.mark.parametrize("level_mv", [0, 1e-4, 1])
def test_a_dead_channel_does_not_part_an_array(level_mv):
    signal = separate(0, 1, units=12, channels=8)
    signal[:, [3]] = noise(signal, level_mv)
    assert sites_of(signal) == [tuple(range(8))]


def test_a_silent_wire_is_in_no_site_and_joins_no_others():
    signal = separate(0, 3)
    signal[:, [1]] = noise(signal, 0.006) + 0.15 * (signal[:, [0]] + signal[:, [2]])
    assert sites_of(signal) == [(0,), (2,)]


@pytest.mark.parametrize("signal", [np.zeros((5000, 3)), np.ones((100, 2)), noise(range(9999), 1)])
def test_without_spikes_there_is_one_site(signal):
    assert sites_of(signal) == [tuple(range(signal.shape[1]))]
