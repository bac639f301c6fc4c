"""Takes another model's units between two blocks, and goes on where the search stands."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, step
from ..lanes import WIDTH, load, store
from .state import AGE_BITS, AGE_MASK, NO_SPIKE, DecomposerState


class Update(NamedTuple):
    """These parts of a new state with the same room."""

    summary: np.ndarray
    units: np.ndarray
    hypotheses: np.ndarray
    tables: np.ndarray


def update_of(state: DecomposerState) -> Update:
    return Update(state.summary, state.units, state.hypotheses, state.tables)


@kernel
def take_update(state: DecomposerState, update: Update) -> None:
    """A unit that keeps its row, number and peak keeps its firing law and its undecided spikes."""
    cursor = state.cursor[0]
    for path in range(cursor.paths):
        pending, held = state.pending[cursor.side, path], 0
        for slot in range(state.counts[cursor.side, path]):
            closest = _remap(state, update, pending[slot] >> AGE_BITS)
            pending[held] = closest << AGE_BITS | pending[slot] & AGE_MASK
            held += closest != NO_SPIKE
        state.counts[cursor.side, path] = held
    for number in range(cursor.learned, cursor.committed):
        spike = state.recent[number % len(state.recent)]
        spike.hypothesis = _remap(state, update, spike.hypothesis)
    _take_units(state, update)
    for index in range(len(state.hypotheses)):
        state.hypotheses[index] = update.hypotheses[index]
    _rescale(state, update.summary[0].gain / state.summary[0].gain)
    state.summary[0] = update.summary[0]
    for i in range(0, update.summary[0].table_size, WIDTH):
        store(state.tables, (i,), load(update.tables, (i,)))


@step
def _rescale(state: DecomposerState, factor: float) -> None:
    """As if the signal had always passed the new whitener."""
    for i in range(len(state.residual)):
        state.residual[i] *= factor
    for path in range(state.cursor[0].paths):
        state.scores[state.cursor[0].side, path] *= factor * factor
    state.status[0].noise *= factor * factor
    state.cursor[0].burst *= factor * factor


@step
def _is_kept(state: DecomposerState, update: Update, unit: int) -> bool:
    old, new = state.units[unit], update.units[unit]
    return old.number == new.number and old.peak == new.peak and new.phases > 0 and old.phases > 0


@step
def _remap(state: DecomposerState, update: Update, index: int) -> int:
    """The closest hypothesis of the same unit, if that is kept."""
    if index == NO_SPIKE or not _is_kept(state, update, state.hypotheses[index].unit):
        return NO_SPIKE
    old, closest, least = state.hypotheses[index], NO_SPIKE, np.float32(np.inf)
    unit = update.units[old.unit]
    for other in range(unit.first_hypothesis, unit.first_hypothesis + unit.phases):
        new = update.hypotheses[other]
        distance = abs(new.shift - old.shift) + abs(new.size - old.size)
        if distance < least:
            closest, least = other, distance
    return closest


@step
def _take_units(state: DecomposerState, update: Update) -> None:
    cursor = state.cursor[0]
    cursor.idle_units, cursor.refreshing, cursor.extra_margin, cursor.posture_variance = 0, 0, 0, 1
    for index in range(len(state.units)):
        unit, new = state.units[index], update.units[index]
        if _is_kept(state, update, index):
            unit.energy, unit.sway_energy = new.energy, new.sway_energy
            unit.peak_power, unit.spread = new.peak_power, new.spread
            unit.first_hypothesis, unit.phases = new.first_hypothesis, new.phases
            unit.log_starts_per_s, unit.prior_at = new.log_starts_per_s, new.prior_at
            unit.stale_phases, unit.tabled_posture = 0, 0
        else:
            state.units[index] = new
        cursor.idle_units += unit.phases > 0 and not unit.active
