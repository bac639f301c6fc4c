"""Finds how the MUAPs change together as a joint moves.

Each spike is its unit's waveform plus the *posture* at that time times the unit's *sway*. Large
units tell the posture, and so small ones can be followed that could never tell it themselves.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...processing.snippets import cut, paste
from ..preparing.prepared import POSTURE_STEP_S, PreparedSignal
from ..unit import Unit

CORE_S = 0.003  # on each side of a spike's centre
SMOOTHING_S = 0.125  # the deviation of a Gaussian window
REACH = round(3 * SMOOTHING_S / POSTURE_STEP_S)
WINDOW = np.exp(-0.5 * np.linspace(-3, 3, 2 * REACH + 1) ** 2)
FEWEST_SPIKES = 15
SWEEPS = 3
STARTS = 3  # the largest units, whose own changes are tried as a first posture
MEMORY = 2.5  # deviations of chance
FORM_CHANCE, SIZE_CHANCE = 1.5, 3.0  # times what noise alone would explain
PRIOR_SPIKES = 3.0  # that say a unit has no sway
LEAST_SWAY = 0.0015  # share of the MUAPs' energy; the decomposer follows less by itself
LARGEST_SHARE = 0.2  # that any one unit counts for
OWN_ERROR = 0.02  # of a spike's posture, however large the unit: a variance


class _Departures(NamedTuple):
    """Of one unit's spikes from its waveform, whitened."""

    steps: np.ndarray  # each spike's place in the posture
    values: np.ndarray  # [spike, flat]
    weights: np.ndarray
    shape: np.ndarray  # the waveform, likewise
    sway: np.ndarray  # and the sway so far
    sizes: np.ndarray  # each spike's values, along the shape
    power: float  # of a spike's values

    def mean(self, each: np.ndarray) -> float:
        return float(self.weights @ each / self.weights.sum())


class _Belief(NamedTuple):
    """How much of a fitted sway stands above chance. A change of size shows far sooner."""

    form: float
    size: float


def fit_sways(
    prepared: PreparedSignal, units: list[Unit], left: np.ndarray
) -> tuple[PreparedSignal, list[Unit]]:
    """`left` is the residual, and is kept up to date."""
    white = prepared.whiten(left)
    seen = {
        index: _departures(prepared, white, unit)
        for index, unit in enumerate(units)
        if len(unit.train) >= FEWEST_SPIKES
    }
    posture, beliefs = _shared_posture(prepared, list(seen.values()))
    if posture is None and prepared.posture is None:
        return prepared, units
    moved, belief_of = replace(prepared, posture=posture), dict(zip(seen, beliefs, strict=True))
    fitted = []
    for index, unit in enumerate(units):
        if posture is not None and index not in seen:
            fitted.append(unit)
            continue
        if unit.sway is not None:
            paste(left, unit.sway, unit.centres, prepared.posture_at(unit.centres))
        unit = replace(unit, sway=None)
        if any(belief_of.get(index, ())):
            unit = _swaying(moved, unit, left, seen[index].weights, belief_of[index])
        fitted.append(unit)
    return moved, fitted


def _departures(prepared: PreparedSignal, white: np.ndarray, unit: Unit) -> _Departures:
    core = prepared.samples(CORE_S)
    middle = slice(prepared.half - core, prepared.half + core + 1)
    values = cut(white, unit.train, core).reshape(len(unit.train), -1)
    misfit = np.sum(values**2, axis=1) + 1e-9
    weights = np.minimum(1, 2 * np.median(misfit) / misfit)
    shape = prepared.whiten(unit.waveform)[middle].ravel() + 1e-9
    sway = 0 * shape if unit.sway is None else prepared.whiten(unit.sway)[middle].ravel()
    values += np.outer(prepared.posture_at(unit.train), sway)
    values -= np.average(values, axis=0, weights=weights)
    steps = np.round(prepared.times(unit) / POSTURE_STEP_S).astype(int)
    steps = steps.clip(0, prepared.posture_steps - 1)
    sizes = values @ shape / np.linalg.norm(shape)
    power = float(np.average(np.sum(values**2, axis=1), weights=weights))
    return _Departures(steps, values, weights, shape, sway, sizes, power)


def _shared_posture(
    prepared: PreparedSignal, seen: list[_Departures]
) -> tuple[np.ndarray | None, list[_Belief]]:
    """Of deviation 1, if there is one."""
    if len(seen) > 1 and (prepared.posture is not None or any(map(_has_memory, seen))):
        largest = sorted(seen, key=lambda each: -(each.shape @ each.shape) * len(each.steps))
        known = [] if prepared.posture is None else [prepared.posture]
        starts = known or [_own_posture(prepared, each) for each in largest[:STARTS]]
        tried = (_alternate(prepared, seen, start) for start in starts)
        share, posture, beliefs = max(tried, key=lambda each: each[0])
        if share > LEAST_SWAY:
            return posture, beliefs
    return None, [_Belief(0, 0)] * len(seen)


def _has_memory(unit: _Departures) -> bool:
    """Whether one spike foretells the next at all. Mostly none does, which saves the search."""
    values = unit.values * unit.weights[:, None]
    products = np.sum(values[1:] * values[:-1], axis=1)
    return bool(products.sum() > MEMORY * np.linalg.norm(products))


def _own_posture(prepared: PreparedSignal, unit: _Departures) -> np.ndarray:
    """Along the direction in which one spike foretells the next, with the sign of a known sway."""
    values = unit.values * unit.weights[:, None]
    lasting = values[:-2] + values[1:-1] + values[2:]
    few = len(lasting) < lasting.shape[1]
    top = np.linalg.eigh(lasting @ lasting.T if few else lasting.T @ lasting)[1][:, -1]
    direction = top @ lasting if few else top
    along = values @ direction * (-1 if direction @ unit.sway < 0 else 1)
    sums = _smoothed(prepared, unit.steps, along / (along.std() + 1e-9))
    return sums / (_smoothed(prepared, unit.steps, unit.weights) + 0.1)


def _alternate(
    prepared: PreparedSignal, seen: list[_Departures], posture: np.ndarray
) -> tuple[float, np.ndarray, list[_Belief]]:
    """Between sways and posture. Returns the mean share of a MUAP that sways, too.

    A unit's sway is judged by the posture that the other units tell, or its noise would count.
    """
    steps = np.concatenate([each.steps for each in seen])
    for _ in range(SWEEPS):
        told = np.array([_evidence(prepared, each, posture) for each in seen])
        total = told.sum(axis=0)
        posture = total[0] / (total[1] + 1)
        posture = (posture - posture[steps].mean()) / (posture[steps].std() + 1e-9)
    beliefs, shares = [], []
    for each, others in zip(seen, total - told, strict=True):
        theirs = (others[0] / (others[1] + 1))[each.steps]
        sway, belief = _regress(each, theirs / (theirs.std() + 1e-9))
        beliefs.append(belief)
        shares.append(min(sway @ sway / (each.shape @ each.shape), LARGEST_SHARE))
    counts = [len(each.steps) for each in seen]
    return float(np.average(shares, weights=counts)), posture, beliefs


def _regress(unit: _Departures, postures: np.ndarray) -> tuple[np.ndarray, _Belief]:
    """The sway, as far as it is believed."""
    own = postures - unit.mean(postures)
    spread = unit.weights @ own**2 + PRIOR_SPIKES
    sway = (unit.weights * own).astype(np.float32) @ unit.values / spread
    along = unit.shape / np.linalg.norm(unit.shape)
    resizing = (sway @ along) * along

    def belief(part: np.ndarray, noise: float, chance: float) -> float:
        return max(1 - chance * noise / spread / (part @ part + 1e-9), 0)

    fitted = (sway @ sway) * (spread + PRIOR_SPIKES) / unit.weights.sum()
    size = belief(resizing, unit.mean((unit.sizes - own * (sway @ along)) ** 2), SIZE_CHANCE)
    form = belief(sway - resizing, unit.power - fitted, FORM_CHANCE)
    growth = (size - form) * (sway @ unit.shape) / (unit.shape @ unit.shape)
    return form * sway + growth * unit.shape, _Belief(form, size)


def _evidence(prepared: PreparedSignal, unit: _Departures, posture: np.ndarray) -> np.ndarray:
    """[2, step]: the posture that its spikes tell times their precision, and that precision."""
    before = posture[unit.steps]
    sway, belief = _regress(unit, before)
    told = unit.values @ sway.astype(np.float32) / (sway @ sway + 1e-9) + unit.mean(before)
    precision = unit.weights * max(belief) / (unit.mean((told - before) ** 2) + OWN_ERROR)
    return np.array(
        [_smoothed(prepared, unit.steps, each) for each in (precision * told, precision)]
    )


def _smoothed(prepared: PreparedSignal, steps: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.convolve(np.bincount(steps, values, prepared.posture_steps), WINDOW)[REACH:-REACH]


def _swaying(
    prepared: PreparedSignal, unit: Unit, left: np.ndarray, weights: np.ndarray, belief: _Belief
) -> Unit:
    """With the sway that fits its spikes, which is taken out of `left`."""
    postures = prepared.posture_at(unit.train)
    mean = np.average(postures, weights=weights)
    values = cut(left, unit.train, prepared.half) * prepared.taper
    spread = weights @ (postures - mean) ** 2 + PRIOR_SPIKES
    sway = np.tensordot(weights * (postures - mean), values, 1) / spread
    growth = np.sum(prepared.whiten(sway) * prepared.whiten(unit.waveform)) / prepared.energy(
        unit.waveform
    )
    sway = belief.form * sway + (belief.size - belief.form) * growth * unit.waveform
    change = np.average(values, axis=0, weights=weights) - mean * sway
    paste(left, -change, unit.centres)
    paste(left, -sway, unit.centres, prepared.posture_at(unit.centres))
    waveform = (unit.waveform + change).astype(np.float32)
    return replace(unit, waveform=waveform, sway=sway.astype(np.float32))
