"""Compares a device with numpy and the CPU decomposer, and times it."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import decompose as cpu
from .device import Device
from .launcher import Launcher, rank_scores
from .trial import Trial

TIMED_S = 0.5  # of signal
TIMINGS = 3  # of the CPU, the fastest counts, since the first may load code
SETTLING_S = 0.5  # for the GPU's clock to follow the load, before it is timed
GPU_TIMED_S = 1.0  # of signal, or of time if the GPU is slower


class Timing(NamedTuple):
    """The work to time a device at."""

    trial: Trial
    paths: int
    block_s: float
    is_live: bool  # so the device idles between blocks, and may lower its clock
    electrodes: int = 1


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
    state, times_s = cpu.new_state(trial, paths), []
    for signal in np.array_split(trial.signal(TIMINGS * TIMED_S), TIMINGS):
        began_s = time.perf_counter()
        _feed_cpu(state, signal)
        times_s.append((time.perf_counter() - began_s) / len(signal))
    return min(times_s)


def device_s_per_sample(device: Device, timing: Timing) -> float:
    launcher = Launcher(device, [cpu.new_state(timing.trial, timing.paths)] * timing.electrodes)
    _time_blocks(launcher, timing, SETTLING_S)
    return _time_blocks(launcher, timing, GPU_TIMED_S)


def _time_blocks(launcher: Launcher, timing: Timing, seconds: float) -> float:
    signal, rate_hz = timing.trial.signal(seconds), timing.trial.rate_hz
    size, busy_s, fed = max(round(timing.block_s * rate_hz), 1), 0.0, 0
    start_s = time.perf_counter()
    while fed < len(signal) and busy_s < seconds:
        block = signal[fed : fed + size]
        fed += len(block)
        if timing.is_live:
            time.sleep(max(start_s + fed / rate_hz - time.perf_counter(), 0))
        began_s = time.perf_counter()
        launcher.feed([block] * timing.electrodes)
        busy_s += time.perf_counter() - began_s
    return busy_s / fed


def _feed_cpu(state: cpu.DecomposerState, signal: np.ndarray) -> np.ndarray:
    spikes = np.zeros(cpu.spike_capacity(state, len(signal)), cpu.SPIKE)
    return spikes[: cpu.feed(state, signal, spikes)]


def _identities(spikes: np.ndarray) -> set[tuple[int, float]]:
    return set(spikes[["unit", "position"]].tolist())
