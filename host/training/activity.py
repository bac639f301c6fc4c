"""A recording's amplitude, as the runtime measures it."""

from typing import NamedTuple

import numpy as np

from ...kernels.activity import TICK, measure, new_meter, tick_s
from ...kernels.jit import as_samples
from ...kernels.stimulus import cancel, interrupt, new_canceller
from ...protocol.model import Model
from ...protocol.sites import AnyModel
from ..decomposition.streaming import PIECE_SAMPLES
from ..decomposition.whole import blocks_between_gaps
from ..recording import Recording


class Activity(NamedTuple):
    time_s: np.ndarray  # of the end of each tick
    ticks: np.ndarray  # [tick, site]
    amplitudes: np.ndarray  # [tick, channel]


def measure_activity(recording: Recording, model: AnyModel) -> Activity:
    """At the first site's ticks, from which a gap may shift the others' a little."""
    recording = recording.in_unit(model.amplitude_unit)
    sites = [_of_site(recording.of_channels(channels), site) for channels, site in model.sites]
    time_s, half_s = sites[0].time_s, tick_s(model.rate_hz) / 2
    ticks = np.zeros((len(time_s), len(sites)), TICK)
    amplitudes = np.zeros((len(time_s), model.channels), np.float32)
    for index, (site, own) in enumerate(zip(model.sites, sites, strict=True)):
        rows = np.searchsorted(own.time_s, time_s - half_s).clip(max=len(own.time_s) - 1)
        ticks[:, index], amplitudes[:, list(site.channels)] = own.ticks[rows], own.amplitudes[rows]
    return Activity(time_s, ticks, amplitudes)


def _of_site(recording: Recording, model: Model) -> Activity:
    canceller = new_canceller(model.rate_hz, model.channels, PIECE_SAMPLES, model.waveforms)
    meter = new_meter(model, len(canceller.cleaned))
    pieces, tick_samples, head = [], tick_s(model.rate_hz) * model.rate_hz, canceller.head[0]
    for start, block in blocks_between_gaps(recording, PIECE_SAMPLES):
        if start > head["taken"]:
            interrupt(canceller, start - head["taken"])
            meter.head["primed"] = False
        count = cancel(canceller, as_samples(block))
        count = measure(meter, canceller.cleaned[:count], canceller.touched)
        ends = head["released"] - meter.head["filled"][0] - tick_samples * np.arange(count)[::-1]
        time_s = recording.start_s + ends / recording.rate_hz
        pieces.append((time_s, meter.ticks[:count].copy(), meter.amplitudes[:count].copy()))
    time_s, ticks, amplitudes = map(np.concatenate, zip(*pieces, strict=True))
    return Activity(time_s, ticks.astype(meter.ticks.dtype), amplitudes)
