"""Units that the user brings: as templates, or in an earlier model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ....protocol.errors import InputError
from ....protocol.model import MAX_UNITS, Model
from ...processing.notches import clean
from ...processing.snippets import energy_centre
from ..preparing.prepared import PreparedSignal
from ..unit import Unit

BASELINE_S = 0.001  # at a template's start


def checked_templates(templates: ArrayLike, channels: int) -> np.ndarray:
    shapes = np.asarray(templates, float)
    if shapes.ndim == 2 and channels == 1:
        shapes = shapes[:, None]
    if shapes.ndim != 3 or shapes.shape[1] != channels or shapes.shape[2] < 3:
        raise InputError(
            f"templates must be [unit, {channels} channel(s), sample], not {shapes.shape}"
        )
    if not 1 <= len(shapes) <= MAX_UNITS * channels:
        raise InputError(f"there are {len(shapes)} templates; give 1 to {MAX_UNITS} for each site")
    if not np.isfinite(shapes).all() or not np.ptp(shapes, axis=2).any(axis=1).all():
        raise InputError("a template is flat, or holds NaN or infinity; mend or remove it")
    return shapes


def checked_numbers(numbers: Sequence[int] | np.ndarray | None, count: int) -> np.ndarray:
    numbers = np.arange(1, count + 1) if numbers is None else np.asarray(numbers)
    if numbers.shape != np.unique(numbers).shape or numbers.shape != (count,):
        raise InputError(f"{count} templates need as many different unit numbers")
    return numbers


def units_of_templates(
    prepared: PreparedSignal, shapes: np.ndarray, numbers: np.ndarray
) -> list[Unit]:
    return [
        Unit(_waveform(prepared, shape.T), number=int(number))
        for shape, number in zip(shapes, numbers, strict=True)
    ]


def _waveform(prepared: PreparedSignal, template: np.ndarray) -> np.ndarray:
    """The template as the biquads pass it, with its energy in the middle."""
    lead_in = max(min(round(BASELINE_S * prepared.raw_hz), len(template) // 8), 1)
    margin = prepared.half * prepared.reduction.stride
    wave = np.pad(template - template[:lead_in].mean(axis=0), ((margin, 0), (0, 0)))
    wave = prepared.reduction.reduced(
        clean(np.pad(wave, ((0, margin), (0, 0)), "edge"), prepared.sections)
    )
    centre = np.clip(
        energy_centre(prepared.whiten(wave)), prepared.half, len(wave) - prepared.half - 1
    )
    return wave[centre - prepared.half : centre + prepared.half + 1] * prepared.taper


def units_of_model(prepared: PreparedSignal, model: Model) -> list[Unit]:
    sways = [None] * len(model.units) if model.sways is None else model.sways.transpose(0, 2, 1)
    return [
        Unit(
            prepared.reduced(waveform.T),
            number=int(number),
            sway=None if sway is None else prepared.reduced(sway),
        )
        for waveform, number, sway in zip(
            model.waveforms, model.units["number"], sways, strict=True
        )
    ]
