"""The two halves of every round: spikes from waveforms, and waveforms from spikes."""

from dataclasses import replace

import numpy as np

from ....kernels import decompose as kernels
from ...processing.cores import on_cores
from ...processing.noise import refit_whitener
from ...processing.snippets import TAPER_S, cut, paste
from ..grading.firing import locked
from ..preparing.prepared import HALF_WAVEFORM_S, PreparedSignal
from ..unit import Unit
from .draft import search_model
from .posture import fit_sways
from .residual import residual

# Shapes stay as they are, so that the residual can be rebuilt from them; refused spikes are
# wanted too, since they are part of it. Shapes on trial are often wrong, so they need more signal.
FROZEN = kernels.Tuning(shape_gain=0, report_all=True, presence=0.4, margin_nats=12, size_step=0)
PATHS = ((10_000, 20_000), (32, 24))  # against the rate in Hz, since each costs time per sample
SHORTEST_PART_S, RUN_UP_S = 4.0, 0.5  # of the halves that two cores decompose
CORE_S = 0.003  # on each side of the centre; a spike's weight comes from its misfit there
PRIOR_SPIKES = 3.0  # what the waveform so far counts for


def find_spikes(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    if not units:
        return []
    paths = round(np.interp(prepared.rate_hz, *PATHS))
    state = kernels.new_state(search_model(prepared, units), paths, FROZEN)
    size = len(prepared.cleaned)
    ends = [0, size // 2, size] if prepared.duration_s > 2 * SHORTEST_PART_S else [0, size]
    states = [state, *(kernels.twin_of(state) for _ in ends[2:])]
    parts = on_cores(
        lambda i: _decompose(prepared, states[i], ends[i], ends[i + 1]), range(len(states))
    )
    found = np.concatenate(parts)
    trains = (found[found["unit"] == index] for index in range(len(units)))
    return [
        replace(unit, centres=own["position"].copy(), odds=own["odds"].copy())
        for unit, own in zip(units, trains, strict=True)
    ]


def _decompose(
    prepared: PreparedSignal, state: kernels.DecomposerState, start: int, stop: int
) -> np.ndarray:
    """The spikes between two samples. It begins earlier, to know the rhythms and the noise."""
    first = max(start - prepared.samples(RUN_UP_S), 0)
    signal = prepared.cleaned[first : stop + 2 * prepared.half]
    found = np.zeros(kernels.spike_capacity(state, len(signal)), kernels.SPIKE)
    count = kernels.feed(state, signal, found)
    found = found[: count + kernels.finish(state, found[count:])]
    found["position"] += first
    return found[(found["position"] < stop) & (found["position"] >= (start or -np.inf))]


def unlock(prepared: PreparedSignal, units: list[Unit]) -> list[Unit]:
    """Take away the spikes that only patch up a larger unit, which can then grow to fit."""
    freed = list(units)
    by_size = sorted(range(len(units)), key=lambda index: -prepared.energy(units[index].waveform))
    for rank, index in enumerate(by_size):
        unit = units[index]
        times, own = unit.centres / prepared.rate_hz, np.ones(len(unit.centres), bool)
        for leader in by_size[:rank]:
            own &= ~locked(times, prepared.times(freed[leader]), HALF_WAVEFORM_S - TAPER_S / 2)
        freed[index] = replace(unit, centres=unit.centres[own], odds=unit.odds[own])
    return freed


def fit_waveforms(prepared: PreparedSignal, units: list[Unit]) -> tuple[list[Unit], np.ndarray]:
    """One sweep of joint, robust least squares. Returns the residual too."""
    left = residual(prepared, units)
    white = prepared.whiten(left)
    fitted = []
    for unit in units:
        # Windows that overlap each other would take the same correction twice.
        close = np.diff(unit.centres, prepend=-np.inf, append=np.inf) < prepared.half
        shared = 1 + (1 * close[1:] + close[:-1])[unit.sure]
        if len(train := unit.train):
            misfit = np.sum(cut(white, train, prepared.samples(CORE_S)) ** 2, axis=(1, 2))
            weights = np.minimum(1, 1.5 * np.median(misfit) / (misfit + 1e-9)).astype(np.float32)
            change = np.tensordot(weights, cut(left, train, prepared.half), 1)
            change *= prepared.taper / np.float32(weights @ shared + PRIOR_SPIKES)
            change = prepared.on_own_channels(unit.waveform + change, len(train)) - unit.waveform
            paste(left, -change, unit.centres)
            unit = replace(unit, waveform=unit.waveform + change)
        fitted.append(unit)
    return fitted, left


def refine(prepared: PreparedSignal, units: list[Unit]) -> tuple[PreparedSignal, list[Unit]]:
    """One round: spikes, then waveforms, then the noise."""
    return refit(prepared, unlock(prepared, find_spikes(prepared, units)))


def refit(prepared: PreparedSignal, units: list[Unit]) -> tuple[PreparedSignal, list[Unit]]:
    """All that follows from the spikes."""
    units, left = fit_waveforms(prepared, units)
    prepared, units = fit_sways(prepared, units, left)
    if prepared.shape_error is None:
        return prepared, units
    whitener = refit_whitener(
        left,
        prepared.cleaned - left,
        prepared.active,
        prepared.whitener,
        prepared.rate_hz,
        prepared.shape_error,
    )
    return replace(prepared, whitener=whitener), units
