"""Compares a device with numpy and the CPU decomposer, and times it."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import decompose as cpu
from .device import Device
from .launcher import Launcher, rank_scores
from .trial import Trial

TIMED_S = 0.5  # of signal
TIMINGS = 3  # the fastest counts: the first may load code, or find the GPU's clock low


def selection_is_right(device: Device) -> bool:
    rng = np.random.default_rng(0)
    for count, limit in ((20, 32), (512, 32), (2816, 256), (9001, 1000), (4096, 1024)):
        scores = rng.normal(0, 30, count).round()  # with ties
        scores[::7] = -np.inf
        expected = np.argsort(-scores, kind="stable")[:limit]
        if not np.array_equal(rank_scores(device, scores, limit), expected):
            return False
    return True


def agreement_with_cpu(device: Device) -> float:
    """On two electrodes at once. One sways; the other is an array, with a crowded beam."""
    trials = (replace(Trial.made_up(8, 1), sway=0.2), Trial.made_up(12, 12, 15_000, 3))
    states = [cpu.new_state(trials[0]), cpu.new_state(trials[1], 32, cpu.Tuning(margin_nats=200))]
    signals = [trials[0].signal(1.0), trials[1].signal(0.6)]
    launcher = Launcher(device, states)
    found = launcher.feed(signals)
    same = total = 0
    for state, signal, spikes in zip(states, signals, found, strict=True):
        ours, theirs = _identities(spikes), _identities(_feed_cpu(state, signal))
        same, total = same + len(ours & theirs), total + max(len(ours), len(theirs))
    return same / total


def cpu_s_per_sample(trial: Trial, paths: int) -> float:
    state = cpu.new_state(trial, paths)
    return _fastest(trial, lambda signal: _feed_cpu(state, signal))


def device_s_per_sample(device: Device, trial: Trial, paths: int, block: int) -> float:
    launcher = Launcher(device, [cpu.new_state(trial, paths)])

    def feed(signal: np.ndarray) -> None:
        for start in range(0, len(signal), block):
            launcher.feed([signal[start : start + block]])

    return _fastest(trial, feed)


def _fastest(trial: Trial, feed: Callable[[np.ndarray], object]) -> float:
    times_s = []
    for signal in np.array_split(trial.signal(TIMINGS * TIMED_S), TIMINGS):
        began = time.perf_counter()
        feed(signal)
        times_s.append((time.perf_counter() - began) / len(signal))
    return min(times_s)


def _feed_cpu(state: cpu.DecomposerState, signal: np.ndarray) -> np.ndarray:
    spikes = np.zeros(cpu.spike_capacity(state, len(signal)), cpu.SPIKE)
    return spikes[: cpu.feed(state, signal, spikes)]


def _identities(spikes: np.ndarray) -> set[tuple[int, float]]:
    return set(spikes[["unit", "position"]].tolist())
