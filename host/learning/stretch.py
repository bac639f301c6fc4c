"""Chooses the signal that a lesson is learnt from, and measures how much of it is unexplained."""

from dataclasses import replace

import numpy as np

from ...kernels.decompose.prefilter import LIMIT
from ...kernels.jit import as_samples
from ...protocol.model import Model
from ..calibration.noise import noise_level
from ..calibration.site import Site, Unit, residual, verified_residual
from ..calibration.stimulus import without_pulses

BIN_S = 0.125
SHORTEST_S = 2.0  # of activity; a slow unit needs that for its rhythm to show
NOISE = 1.0  # the variance that the whitener aims at
ACTIVE_POWER = 1.5  # times that of a quiet signal
CHANGE = 2.0  # a factor in the unexplained share
USUAL_SHARE = 0.03  # unexplained; less makes no difference


def open_stretch(model: Model, signal: np.ndarray) -> Site:
    """With the model's own filters, of which a running decomposer can only change the gain."""
    raw, _ = without_pulses(signal, model.rate_hz, model.waveforms)
    limits = LIMIT / np.maximum(abs(model.whitener[:, 0]), 1e-30)
    return Site.under(model, as_samples(raw.clip(-limits, limits)))  # so that squares stay finite


def since(site: Site, sample: int) -> Site:
    raw = site.raw[sample * site.reduction.stride :]
    later = {name: getattr(site, name)[sample:] for name in ("cleaned", "active")}
    return replace(site, raw=raw, **later, posture=None)


def scaled(site: Site, variance: float) -> Site:
    """So that noise of this variance, as it is whitened now, has one of 1."""
    return replace(site, whitener=site.whitener / variance**0.5)


def noise_of(site: Site, units: list[Unit]) -> float:
    left = site.whiten(residual(site, units))
    return noise_level(left, site.whitened - left, site.active, site.rate_hz)


def powers(site: Site, units: list[Unit]) -> np.ndarray:
    """[2, bin]: what the verified spikes leave above the noise, and all that there is."""
    left = verified_residual(site, units)
    size = site.samples(BIN_S)
    rest, whole = (
        np.square(part[len(part) % size :]).reshape(-1, size * part.shape[1]).sum(axis=1)
        / (size * site.live_channels)
        for part in (left, site.whitened)
    )
    return np.array([np.maximum(rest - NOISE, 0), whole])


def unexplained(powers: np.ndarray) -> float:
    return float(powers[0].sum() / (powers[1].sum() + 1e-9)) + USUAL_SHARE


def last_change(site: Site, powers: np.ndarray, quiet: float) -> int | None:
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
    return len(site.cleaned) - int(powers.shape[1] - bins[best + 1]) * site.samples(BIN_S)
