from dataclasses import replace

import numpy as np

from myoedge.host.processing.averaging import MOST_PIECES, design_cleaning, estimate_waveforms
from myoedge.host.processing.notches import clean
from myoedge.host.processing.snippets import paste
from myoedge.host.recording import Recording
from myoedge.host.spikes import make_spikes

RATE_HZ = 10_000
LAGS_MS = np.arange(-250, 251) / 10
SHAPES = [  # the second is marked at its onset
    np.outer(np.sin(LAGS_MS * 3) * np.exp(-(LAGS_MS**2)), [1, -0.5]),
    np.outer(np.sin((LAGS_MS - 6) * 2) * np.exp(-(((LAGS_MS - 6) / 3) ** 2)), [0.1, 0.2]),
]


def train(start_s, stop_s, interval_s):
    times = np.arange(start_s, stop_s, interval_s)
    return times + np.random.default_rng(0).uniform(-0.02, 0.02, len(times))


def record(trains, seconds):
    time_s = np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ
    signal = (np.array([3, -1]) + 0.02 * np.sin(2 * np.pi * 50 * time_s)).astype(np.float32)
    for shape, times in zip(SHAPES, trains, strict=True):
        paste(signal, shape, times * RATE_HZ)
    units = np.repeat([4, 9], [len(times) for times in trains])
    return Recording.from_array(signal, RATE_HZ), make_spikes(np.concatenate(trains), units)


def errors(recording, spikes):
    wanted = np.array([clean(shape, design_cleaning(recording)).T for shape in SHAPES])
    found = estimate_waveforms(recording, spikes)
    return np.linalg.norm(found - wanted, axis=(1, 2)) / np.linalg.norm(wanted, axis=(1, 2))


def test_a_small_unit_that_always_lies_under_a_large_one_is_not_blurred():
    random = np.random.default_rng(1)
    large = 0.5 + np.cumsum(random.uniform(0.06, 0.12, 80))
    recording, spikes = record([large, large[::2] + random.uniform(-0.009, 0.003, 40)], 9)
    assert errors(recording, spikes).max() < 0.1
    assert errors(recording.between(2, 8), spikes).max() < 0.1


def test_gaps_are_skipped_and_a_unit_with_no_signal_is_flat():
    trains = [train(0.1, 5, 0.0913), train(0.1, 5, 0.1171)]
    recording, spikes = record(trains, 5)
    signal = recording.read()
    signal[10_000:30_000] = signal[9_999]
    broken = replace(Recording.from_array(signal, RATE_HZ), gaps=((10_000, 30_000),))
    assert errors(broken, spikes).max() < 0.1
    assert not estimate_waveforms(broken, make_spikes([-1, 2, 7], [1, 2, 3])).any()
    assert estimate_waveforms(broken, make_spikes([], [])).shape == (0, 2, 501)


def test_a_long_recording_is_read_in_part_and_a_brief_unit_is_in_that_part():
    recording, spikes = record([train(0.1, 200, 0.0913), train(171, 172, 0.1171)], 200)
    read = []

    def fetch(start, stop):
        read.append(stop - start)
        return recording.fetch(start, stop)

    assert errors(replace(recording, fetch=fetch), spikes).max() < 0.1
    assert sum(read) < 2.5 * MOST_PIECES * RATE_HZ
