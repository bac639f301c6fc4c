"""Models and spike trains for testing control, with no signal behind them."""

import numpy as np

from myoedge.edge import intent
from myoedge.edge.effort import advance, hear_spike
from myoedge.host.spikes import make_spikes
from myoedge.host.training.activity import Activity
from myoedge.kernels.activity import TICK
from myoedge.kernels.records import new_records
from myoedge.protocol.model import UNIT, Model


def model_of(numbers, untrusted=(), pooled_rate_hz=(0.0, 60.0), **more):
    """The first half of the units are largest on channel 0, and the rest on channel 1."""
    units = np.zeros(len(numbers), UNIT)
    units["number"], units["spikes"] = numbers, 100
    units["interval_s"], units["regularity"] = 0.08, 4
    units["trusted"] = ~np.isin(numbers, untrusted)
    shapes = np.ones((len(numbers), 2, 8), np.float32)
    shapes[: len(numbers) // 2, 0] = shapes[len(numbers) // 2 :, 1] = 2
    return Model(
        rate_hz=10000.0,
        amplitude_unit="mV",
        units=units,
        waveforms=shapes,
        shapes=shapes,
        background=units[:0],
        background_shapes=shapes[:0],
        sections=np.array([[1.0, 0, 0, 1, 0, 0]]),
        whitener=np.ones((2, 1), np.float32),
        pooled_rate_hz=pooled_rate_hz,
        explained=0.9,
        **more,
    )


def steady(numbers, rate_hz, start_s, stop_s):
    time_s = np.arange(start_s, stop_s, 1 / rate_hz)
    return make_spikes(np.tile(time_s, len(numbers)), np.repeat(numbers, len(time_s)))


def driven(numbers, time_s, effort, seed=0):
    """Units that are recruited in turn as `effort` rises, and decided 15 ms after their peak."""
    rng, trains = np.random.default_rng(seed), []
    for number, threshold in zip(numbers, np.linspace(0.05, 0.6, len(numbers)), strict=True):
        rate_hz = np.where(effort > threshold, 8 + 12 * (effort - threshold), 0)
        phase = np.cumsum(rate_hz * np.gradient(time_s))
        marks = np.cumsum(rng.normal(1, 0.1, int(phase[-1]) + 1))
        peak_s = np.interp(marks[marks < phase[-1]], phase, time_s)
        trains.append(make_spikes(peak_s, number, peak_s + 0.015))
    return np.sort(np.concatenate(trains), order="time_s")


def activity_of(spikes, time_s):
    """What the meter might say of a signal that holds just these spikes, on two channels."""
    peaks_s = np.concatenate([[-10], np.sort(spikes["time_s"])])
    fired = np.searchsorted(peaks_s, time_s, "right")
    recent = fired - np.maximum(np.searchsorted(peaks_s, np.subtract(time_s, 0.1), "right"), 1)
    ticks = new_records(TICK, len(time_s), lull_s=time_s - peaks_s[fired - 1])
    amplitudes = np.log(0.05 + 0.2 * recent, dtype=np.float32)[:, None].repeat(2, axis=1)
    return Activity(np.array(time_s, float), ticks[:, None], amplitudes)


def play(control, model, spikes, time_s):
    """The poses at `time_s` of what `new_intent` made, fed as the runtime feeds it."""
    (record,), effort = control
    numbers, poses = model.units["number"].tolist(), []
    known_s, activity = np.fmax(spikes["time_s"], spikes["decided_s"]), activity_of(spikes, time_s)
    for before_s, now_s, tick, amplitudes in zip([-np.inf, *time_s], *activity, strict=False):
        for peak_s, number, _ in spikes[(before_s < known_s) & (known_s <= now_s)].tolist():
            hear_spike(effort, numbers.index(number), peak_s, 1.0, 1.0)
        advance(effort, 0, tick[0], amplitudes, now_s, 1.0)
        intent.update(record, effort.outputs, min(now_s - before_s, 0.1))
        poses.append(record.target.copy())
    return np.array(poses)
