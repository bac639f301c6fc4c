"""Waveforms from the user's marks, which may lie off the peak, jitter, and be partly wrong."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ....kernels.convolution import convolve
from ...processing.noise import moving_mean
from ...processing.snippets import cut, energy_centre
from ..finding.fitting import CORE_S, fit_waveforms, refit
from ..finding.residual import residual
from ..finding.search import Outcome
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

BURST_S = 0.002  # over which a MUAP's power is taken, to find it in an average
# From coarse to fine: the blur of the whitened signal, and how far a mark may move.
ALIGNMENTS_S = ((0.001, 0.002), (0.0005, 0.002), (0.0002, 0.001), (0.0, 0.0006), (0.0, 0.0003))
SWEEPS = 2  # of fitting, after each


def seed(prepared: PreparedSignal, number: int, marks: np.ndarray, muap: np.ndarray) -> Unit:
    """From an average as [channel, sample] at the raw rate, with the mark at its middle sample."""
    middle, skipped = divmod(muap.shape[1] // 2, prepared.reduction.stride)
    wave = prepared.reduction.reduced(np.ascontiguousarray(muap.T[skipped:]))
    near = _blurred(prepared, wave, BURST_S / 4)[
        middle - prepared.half : middle + prepared.half + 1
    ]
    power = moving_mean(np.sum(near**2, axis=1), prepared.samples(BURST_S))
    lag = int(power.argmax()) - prepared.half
    waveform = cut(wave, np.array([middle + lag]), prepared.half)[0] * prepared.taper
    return Unit(waveform, marks * prepared.rate_hz + lag, np.zeros(len(marks)), number)


def sharpened(prepared: PreparedSignal, seeds: list[Unit], others: Sequence[Unit] = ()) -> Outcome:
    """Each spike moves to where it fits, and the waveforms follow. The seeds come first."""
    alone = replace(prepared, cleaned=residual(prepared, list(others)))
    for blur_s, reach_s in ALIGNMENTS_S:
        left = _blurred(prepared, residual(alone, seeds), blur_s)
        seeds = [_aligned(prepared, left, unit, blur_s, reach_s) for unit in seeds]
        for _ in range(SWEEPS):
            seeds, _ = fit_waveforms(alone, seeds)
    centred = (unit.recentred(energy_centre(prepared.whiten(unit.waveform))) for unit in seeds)
    seeds = [replace(unit, waveform=unit.waveform * prepared.taper) for unit in centred]
    return refit(prepared, [*seeds, *others])


def _aligned(
    prepared: PreparedSignal, left: np.ndarray, unit: Unit, blur_s: float, reach_s: float
) -> Unit:
    """`left` is the residual, with that blur."""
    core, reach = prepared.samples(CORE_S), max(prepared.samples(reach_s), 2)
    half = core + reach
    shape = _blurred(prepared, unit.waveform, blur_s)[
        prepared.half - half : prepared.half + half + 1
    ]
    windows = sliding_window_view(cut(left, unit.centres, half) + shape, 2 * core + 1, axis=1)
    fits = np.einsum("klcs,sc->kl", windows, shape[reach:-reach])
    return replace(unit, centres=np.sort(unit.centres + _summits(fits) - reach))


def _summits(fits: np.ndarray) -> np.ndarray:
    """The place of each row's highest value, between samples."""
    best = fits[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (fits[np.arange(len(fits)), best + step] for step in (-1, 0, 1))
    bend = np.maximum(2 * top - before - after, 1e-9)
    return best + np.clip(0.5 * (after - before) / bend, -1, 1)


def _blurred(prepared: PreparedSignal, signal: np.ndarray, blur_s: float) -> np.ndarray:
    """Whitened, and then smoothed with no delay."""
    white, reach = prepared.whiten(signal), prepared.samples(blur_s)
    if not reach:
        return white
    window = np.hanning(2 * reach + 3)[1:-1]
    taps = np.tile(window / window.sum(), (white.shape[1], 1))
    return convolve(np.pad(white, ((0, reach), (0, 0))), taps)[reach:]
