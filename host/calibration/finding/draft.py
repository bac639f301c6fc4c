"""Turns units into what the decomposer takes: clipped shapes and firing laws."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ....kernels.lanes import padded
from ....protocol.model import UNIT, Model
from ....protocol.reduction import Reduction
from ...processing.snippets import energy_centre
from ..grading.firing import firing_law
from ..preparing.array import without_echo
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

SHAPE_S = 0.011
CENTRE_SHARE = 0.42  # where in its window a unit of median size has half its energy behind it
# A larger unit sits later in its window, so it is decided before the smaller ones that overlap
# it. They hardly disturb it, and are then judged with it already subtracted.
LEAD_S_PER_NEPER = 0.0005
MAX_LEAD_S = 0.0015


class SearchModel(NamedTuple):
    """As much of a model as the decomposer needs for a prepared signal, of any number of units."""

    rate_hz: float
    units: np.ndarray
    shapes: np.ndarray
    sway_shapes: np.ndarray
    background: np.ndarray
    background_shapes: np.ndarray
    whitener: np.ndarray
    sections: np.ndarray = np.array([[1.0, 0, 0, 1, 0, 0]])
    reduction: Reduction = Reduction()


def search_model(
    prepared: PreparedSignal, units: list[Unit], awake: ArrayLike = True, peaks: ArrayLike = np.nan
) -> SearchModel:
    """Its spike times mark the middle of each waveform.

    Units that are not `awake` get a flat shape. `peaks`, unless NaN, fix each one's place.
    """
    awake, peaks = np.broadcast_to(awake, len(units)), np.broadcast_to(peaks, len(units))
    whole = [prepared.whiten(unit.waveform) for unit in units]
    sizes = np.log([np.sum(shape**2) + 1e-9 for shape in whole])
    leads_s = np.clip(LEAD_S_PER_NEPER * (sizes - np.median(sizes[awake])), -MAX_LEAD_S, MAX_LEAD_S)
    length = padded(prepared.samples(SHAPE_S))
    table = np.zeros(len(units), UNIT)
    table["number"] = np.arange(1, len(units) + 1)
    shapes, sways = np.zeros((2, len(units), len(prepared.whitener), length), np.float32)

    def clipped(wave: np.ndarray, start: int) -> np.ndarray:
        return np.pad(wave, ((length, length), (0, 0)))[start + length :][:length].T

    for index, (row, unit, peak) in enumerate(zip(table, units, peaks, strict=True)):
        lead = round(CENTRE_SHARE * length) + prepared.samples(leads_s[index])
        start = (
            energy_centre(whole[index]) - lead if np.isnan(peak) else prepared.half - round(peak)
        )
        shapes[index] = clipped(whole[index], start) * awake[index]
        if unit.sway is not None:
            sways[index] = clipped(prepared.whiten(unit.sway), start)
        row["peak"], row["spikes"] = prepared.half - start, len(unit.train)
        row["interval_s"], row["regularity"] = firing_law(prepared.times(unit))
    return SearchModel(
        prepared.rate_hz, table, shapes, sways, table[:0], shapes[:0], prepared.whitener
    )


def draft_model(
    prepared: PreparedSignal, units: list[Unit], awake: ArrayLike = True, peaks: ArrayLike = np.nan
) -> Model:
    """The `search_model` as a model of the raw signal, without grades."""
    searched, still = search_model(prepared, units, awake, peaks), np.zeros_like(units[0].waveform)
    sways = [still if unit.sway is None else unit.sway for unit in units]

    def restored(waves: list[np.ndarray]) -> np.ndarray:
        if (mixer := prepared.reduction.mixer) is not None:
            waves = [without_echo(wave, mixer) for wave in waves]
        return np.ascontiguousarray(prepared.reduction.restored(np.array(waves)).transpose(0, 2, 1))

    return Model(
        rate_hz=prepared.raw_hz,
        amplitude_unit="",
        units=searched.units,
        waveforms=restored([unit.waveform for unit in units]),
        shapes=searched.shapes,
        background=searched.background,
        background_shapes=searched.background_shapes,
        sections=prepared.sections,
        whitener=prepared.whitener,
        pooled_rate_hz=(0.0, 0.0),
        explained=0.0,
        sways=None if all(unit.sway is None for unit in units) else restored(sways),
        reduction=prepared.reduction,
    )
