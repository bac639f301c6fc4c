"""What the units' spikes leave of the prepared signal."""

from dataclasses import replace

import numpy as np

from ...processing.snippets import paste
from ..preparing.prepared import PreparedSignal
from ..unit import Unit


def add_spikes(
    prepared: PreparedSignal, signal: np.ndarray, unit: Unit, centres: np.ndarray, sign: float = 1.0
) -> None:
    """Each as it was at its posture."""
    paste(signal, unit.waveform, centres, sign)
    if unit.sway is not None:
        paste(signal, unit.sway, centres, sign * prepared.posture_at(centres))


def residual(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    """The cleaned signal less every spike."""
    left = prepared.cleaned.copy()
    for unit in units:
        add_spikes(prepared, left, unit, unit.centres, -1)
    return left


def verified_residual(prepared: PreparedSignal, units: list[Unit]) -> np.ndarray:
    """The whitened signal less the verified spikes."""
    return prepared.whiten(
        residual(prepared, [replace(unit, centres=unit.train) for unit in units])
    )


def explained(prepared: PreparedSignal, units: list[Unit]) -> float:
    """The share of the whitened signal's power that the verified spikes account for."""
    left = verified_residual(prepared, units)
    return max(0.0, 1 - float(np.sum(left**2) / np.sum(prepared.whitened**2)))
