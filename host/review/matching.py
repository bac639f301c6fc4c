"""How well a MUAP fits the residual at each instant, between samples too."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from .templates import CORE_S
from .traces import Stretch, Traces

GRID_HZ = 40_000  # at least; a coarser grid leaves a residual beside a sharp MUAP
NOISE_RANGE = 1.0, 3.0  # more than that is no noise, but errors that are yet to be mended
NOISE_S = 0.04  # on each side
NOISE_QUANTILE, NOISE_CHI_SQUARED = 0.98, 5.41  # high, since the noise is other units' spikes


class Match(NamedTuple):
    """On a grid of instants for the MUAP's centre."""

    centres_s: np.ndarray
    gains: np.ndarray  # [unit, instant]: the whitened energy that a spike there would explain
    stretch: Stretch  # whitened
    noise: float  # the variance of what the residual around there shares with a MUAP


def match(
    traces: Traces,
    units: Sequence[int],
    centre_s: float,
    reach_s: float,
    without: np.ndarray | None = None,
) -> Match:
    """Against the residual, with the spikes `without` put back into it."""
    cores = np.array([traces.templates.cores[unit] for unit in units])
    margin_s = reach_s + 2 * CORE_S + NOISE_S
    stretch = traces.stretch(
        centre_s - margin_s, centre_s + margin_s, whitened=True, without=without
    )
    steps, residual = grid_steps(traces.rate_hz), stretch.residual
    products = correlate(residual[None], cores, steps)[0]
    places = np.arange(products.shape[1]) / steps + cores.shape[1] // 2
    centres_s = stretch.start_s + places / traces.rate_hz
    near = np.abs(centres_s - centre_s) <= reach_s
    energies = np.sum(cores**2, axis=(1, 2))[:, None]
    aside = np.abs(np.abs(centres_s - centre_s) - margin_s + CORE_S + NOISE_S / 2) < NOISE_S / 2
    chance = np.quantile(products[:, aside] ** 2 / energies, NOISE_QUANTILE, axis=1)
    noise = float(np.clip(np.median(chance) / NOISE_CHI_SQUARED, *NOISE_RANGE))
    return Match(centres_s[near], 2 * products[:, near] - energies, stretch, noise)


def best_fits(
    traces: Traces,
    units: Sequence[int],
    centre_s: float,
    reach_s: float,
    without: np.ndarray | None = None,
) -> dict[int, float]:
    """For each unit the spike time at which it fits best, from the unit that explains most."""
    if not (units := [unit for unit in units if unit in traces.templates.cores]):
        return {}
    centres_s, gains, *_ = match(traces, units, centre_s, reach_s, without)
    delays_s = traces.templates.delays_s
    return {
        units[row]: float(centres_s[gains[row].argmax()] - delays_s[units[row]])
        for row in np.argsort(-gains.max(axis=1))
    }


def likenesses(traces: Traces, unit: int) -> dict[int, tuple[float, float]]:
    """For each other unit, from the most alike: the correlation of their MUAPs, and the seconds
    that a spike of `unit` must move to be one of the other's."""
    templates, steps = traces.templates, grid_steps(traces.rate_hz)
    others = [other for other in templates.cores if other != unit]
    if unit not in templates.cores or not others:
        return {}
    own, cores = templates.cores[unit], np.array([templates.cores[other] for other in others])
    products = correlate(own[None], cores, steps)[0]
    size, found = products.shape[1], {}
    for other, core, row in zip(others, cores, products, strict=True):
        lag_s = ((row.argmax() + size // 2) % size - size // 2) / steps / traces.rate_hz
        shift_s = templates.delays_s[unit] + lag_s - templates.delays_s[other]
        found[other] = float(row.max() / np.linalg.norm(own) / np.linalg.norm(core)), float(shift_s)
    return dict(sorted(found.items(), key=lambda item: -item[1][0]))


def grid_steps(rate_hz: float) -> int:
    """In a sample."""
    return math.ceil(GRID_HZ / rate_hz)


def correlate(signals: np.ndarray, cores: np.ndarray, steps: int) -> np.ndarray:
    """[signal, core, lag] from two of [each, sample, channel], with the core so many steps later.

    Negative lags wrap around.
    """
    size = fft.next_fast_len(signals.shape[1] + cores.shape[1], real=True)
    first, second = (fft.rfft(each, size, axis=1) for each in (signals, cores))
    spectra = first.transpose(1, 0, 2) @ second.conj().transpose(1, 2, 0)
    return steps * fft.irfft(spectra.transpose(1, 2, 0), steps * size)
