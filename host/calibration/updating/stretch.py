"""Chooses the signal to recalibrate on, and measures how much of it is unexplained."""

from dataclasses import replace

import numpy as np

from ....kernels.decompose.prefilter import LIMIT
from ....kernels.jit import as_samples
from ....protocol.model import Model
from ...processing.noise import noise_level
from ..finding.residual import residual, verified_residual
from ..preparing.prepared import PreparedSignal
from ..preparing.stimulus import without_pulses
from ..unit import Unit

BIN_S = 0.125
SHORTEST_S = 2.0  # of activity; a slow unit needs that for its rhythm to show
NOISE = 1.0  # the variance that the whitener aims at
ACTIVE_POWER = 1.5  # times that of a quiet signal
CHANGE = 2.0  # a factor in the unexplained share
USUAL_SHARE = 0.03  # unexplained; less makes no difference


def open_stretch(model: Model, signal: np.ndarray) -> PreparedSignal:
    """With the model's own filters, of which a running decomposer can only change the gain."""
    raw, _ = without_pulses(signal, model.rate_hz, model.waveforms)
    limits = LIMIT / np.maximum(abs(model.whitener[:, 0]), 1e-30)
    return PreparedSignal.under(
        model, as_samples(raw.clip(-limits, limits))
    )  # so that squares stay finite


def since(prepared: PreparedSignal, sample: int) -> PreparedSignal:
    raw = prepared.raw[sample * prepared.reduction.stride :]
    later = {name: getattr(prepared, name)[sample:] for name in ("cleaned", "active")}
    return replace(prepared, raw=raw, **later, posture=None)


def scaled(prepared: PreparedSignal, variance: float) -> PreparedSignal:
    """So that noise of this variance, as it is whitened now, has one of 1."""
    return replace(prepared, whitener=prepared.whitener / variance**0.5)


def noise_of(prepared: PreparedSignal, units: list[Unit]) -> float:
    left = prepared.whiten(residual(prepared, units))
    return noise_level(left, prepared.whitened - left, prepared.active, prepared.rate_hz)


def powers(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    """[2, bin]: what the verified spikes leave above the noise, and all that there is."""
    left = verified_residual(prepared, units)
    size = prepared.samples(BIN_S)
    rest, whole = (
        np.square(part[len(part) % size :]).reshape(-1, size * part.shape[1]).sum(axis=1)
        / (size * prepared.live_channels)
        for part in (left, prepared.whitened)
    )
    return np.array([np.maximum(rest - NOISE, 0), whole])


def unexplained(powers: np.ndarray) -> float:
    return float(powers[0].sum() / (powers[1].sum() + 1e-9)) + USUAL_SHARE


def last_change(prepared: PreparedSignal, powers: np.ndarray, quiet: float) -> int | None:
    """The sample from which on the model fits much worse, or much better; 0 if there is none.

    What came before belongs to another place of the electrode. None, if too little came after.
    A `quiet` signal has no more power than that.
    """
    bins = np.flatnonzero(powers[1] > ACTIVE_POWER * quiet)
    least = round(SHORTEST_S / BIN_S)
    if len(bins) < least:
        return None
    levels = np.log(powers[0, bins] / powers[1, bins] + USUAL_SHARE)
    before = np.arange(1, len(bins))
    sums, after = np.cumsum(levels - levels.mean())[:-1], len(bins) - before
    steps = abs(sums) * len(bins) / (before * after)
    best = int(np.argmax(abs(sums) * steps))
    if steps[best] < np.log(CHANGE) or after[best] < least // 4:
        return 0
    if after[best] < least * 0.75:
        return None
    return len(prepared.cleaned) - int(powers.shape[1] - bins[best + 1]) * prepared.samples(BIN_S)
