"""The two halves of every round: spikes from waveforms, and waveforms from spikes."""

from dataclasses import replace

import numpy as np

from ...kernels import decompose as kernels
from .cores import on_cores
from .draft import sketch
from .firing import locked
from .noise import refit_whitener
from .posture import fit_sways
from .site import HALF_WAVEFORM_S, TAPER_S, Site, Unit, cut, paste, residual

# Shapes stay as they are, so that the residual can be rebuilt from them; refused spikes are
# wanted too, since they are part of it. Shapes on trial are often wrong, so they need more signal.
FROZEN = kernels.Tuning(shape_gain=0, report_all=True, presence=0.4, margin_nats=12, size_step=0)
PATHS = ((10_000, 20_000), (32, 24))  # against the rate in Hz, since each costs time per sample
SHORTEST_PART_S, RUN_UP_S = 4.0, 0.5  # of the halves that two cores decompose
CORE_S = 0.003  # on each side of the centre; a spike's weight comes from its misfit there
PRIOR_SPIKES = 3.0  # what the waveform so far counts for


def find_spikes(site: Site, units: list[Unit]) -> list[Unit]:
    if not units:
        return []
    paths = round(np.interp(site.rate_hz, *PATHS))
    state, size = kernels.new_state(sketch(site, units), paths, FROZEN), len(site.cleaned)
    ends = [0, size // 2, size] if site.duration_s > 2 * SHORTEST_PART_S else [0, size]
    states = [state, *(kernels.twin_of(state) for _ in ends[2:])]
    parts = on_cores(
        lambda i: _decompose(site, states[i], ends[i], ends[i + 1]), range(len(states))
    )
    found = np.concatenate(parts)
    trains = (found[found["unit"] == index] for index in range(len(units)))
    return [
        replace(unit, centres=own["position"].copy(), odds=own["odds"].copy())
        for unit, own in zip(units, trains, strict=True)
    ]


def _decompose(site: Site, state: kernels.DecomposerState, start: int, stop: int) -> np.ndarray:
    """The spikes between two samples. It begins earlier, to know the rhythms and the noise."""
    first = max(start - site.samples(RUN_UP_S), 0)
    signal = site.cleaned[first : stop + 2 * site.half]
    found = np.zeros(kernels.spike_capacity(state, len(signal)), kernels.SPIKE)
    count = kernels.feed(state, signal, found)
    found = found[: count + kernels.finish(state, found[count:])]
    found["position"] += first
    return found[(found["position"] < stop) & (found["position"] >= (start or -np.inf))]


def unlock(site: Site, units: list[Unit]) -> list[Unit]:
    """Take away the spikes that only patch up a larger unit, which can then grow to fit."""
    freed = list(units)
    by_size = sorted(range(len(units)), key=lambda index: -site.energy(units[index].waveform))
    for rank, index in enumerate(by_size):
        unit = units[index]
        times, own = unit.centres / site.rate_hz, np.ones(len(unit.centres), bool)
        for leader in by_size[:rank]:
            own &= ~locked(times, site.times(freed[leader]), HALF_WAVEFORM_S - TAPER_S / 2)
        freed[index] = replace(unit, centres=unit.centres[own], odds=unit.odds[own])
    return freed


def fit_waveforms(site: Site, units: list[Unit]) -> tuple[list[Unit], np.ndarray]:
    """One sweep of joint, robust least squares. Returns the residual too."""
    left = residual(site, units)
    white = site.whiten(left)
    fitted = []
    for unit in units:
        # Windows that overlap each other would take the same correction twice.
        close = np.diff(unit.centres, prepend=-np.inf, append=np.inf) < site.half
        shared = 1 + (1 * close[1:] + close[:-1])[unit.sure]
        if len(train := unit.train):
            misfit = np.sum(cut(white, train, site.samples(CORE_S)) ** 2, axis=(1, 2))
            weights = np.minimum(1, 1.5 * np.median(misfit) / (misfit + 1e-9)).astype(np.float32)
            change = np.tensordot(weights, cut(left, train, site.half), 1)
            change *= site.taper / np.float32(weights @ shared + PRIOR_SPIKES)
            change = site.on_own_channels(unit.waveform + change, len(train)) - unit.waveform
            paste(left, -change, unit.centres)
            unit = replace(unit, waveform=unit.waveform + change)
        fitted.append(unit)
    return fitted, left


def refine(site: Site, units: list[Unit]) -> tuple[Site, list[Unit]]:
    """One round: spikes, then waveforms, then the noise."""
    return refit(site, unlock(site, find_spikes(site, units)))


def refit(site: Site, units: list[Unit]) -> tuple[Site, list[Unit]]:
    """All that follows from the spikes."""
    units, left = fit_waveforms(site, units)
    site, units = fit_sways(site, units, left)
    if site.shape_error is None:
        return site, units
    whitener = refit_whitener(
        left, site.cleaned - left, site.active, site.whitener, site.rate_hz, site.shape_error
    )
    return replace(site, whitener=whitener), units
