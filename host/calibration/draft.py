"""Turns units into what the decomposer takes: clipped shapes and firing laws."""

import numpy as np
from numpy.typing import ArrayLike

from ...kernels.lanes import padded
from ...protocol.model import UNIT, Model
from .firing import firing_law
from .site import Site, Unit, energy_centre

SHAPE_S = 0.011
CENTRE_SHARE = 0.42  # where in its window a unit of median size has half its energy behind it
# A larger unit sits later in its window, so it is decided before the smaller ones that overlap
# it. They hardly disturb it, and are then judged with it already subtracted.
LEAD_S_PER_NEPER = 0.0005
MAX_LEAD_S = 0.0015


def draft_model(
    site: Site, units: list[Unit], awake: ArrayLike = True, peaks: ArrayLike = np.nan
) -> Model:
    """A model without grades, whose spike times mark the middle of each waveform.

    Units that are not `awake` get a flat shape. `peaks`, unless NaN, fix each one's place.
    """
    awake, peaks = np.broadcast_to(awake, len(units)), np.broadcast_to(peaks, len(units))
    shapes = [site.whiten(unit.waveform) for unit in units]
    sizes = np.log([np.sum(shape**2) + 1e-9 for shape in shapes])
    leads_s = np.clip(LEAD_S_PER_NEPER * (sizes - np.median(sizes[awake])), -MAX_LEAD_S, MAX_LEAD_S)
    length = padded(site.samples(SHAPE_S))
    table = np.zeros(len(units), UNIT)
    table["number"] = np.arange(1, len(units) + 1)
    clipped = []
    for row, unit, shape, lead_s, peak in zip(table, units, shapes, leads_s, peaks, strict=True):
        start = energy_centre(shape) - round(CENTRE_SHARE * length) - site.samples(lead_s)
        start = start if np.isnan(peak) else site.half - round(peak)
        clipped.append(np.pad(shape, ((length, length), (0, 0)))[start + length :][:length].T)
        row["peak"] = site.half - start
        row["interval_s"], row["regularity"] = firing_law(site.times(unit))
    return Model(
        rate_hz=site.rate_hz,
        amplitude_unit="",
        units=table,
        waveforms=np.array([unit.waveform.T for unit in units], np.float32),
        shapes=np.array(clipped, np.float32) * awake[:, None, None],
        background=table[:0],
        background_shapes=np.array(clipped, np.float32)[:0],
        sections=site.sections,
        whitener=site.whitener,
        pooled_rate_hz=(0.0, 0.0),
        explained=0.0,
        sways=_sways(units),
    )


def _sways(units: list[Unit]) -> np.ndarray | None:
    if all(unit.sway is None for unit in units):
        return None
    still = np.zeros_like(units[0].waveform)
    return np.array([(still if unit.sway is None else unit.sway).T for unit in units], np.float32)
