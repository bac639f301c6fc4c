"""From the units that a search ends with to a finished model."""

from dataclasses import replace

import numpy as np

from ...kernels.activity import measure, new_meter
from ...kernels.jit import as_samples
from ...protocol.contraction import DISCHARGE, Contraction
from ...protocol.model import Model
from .finding.draft import draft_model
from .finding.residual import explained
from .grading import firing
from .grading.grades import grade_units
from .preparing.prepared import PreparedSignal
from .unit import Unit

QUALITY = ("spikes", "snr", "violations", "variation", "likeness", "grade", "trusted")


def assemble_model(
    prepared: PreparedSignal,
    units: list[Unit],
    reported: np.ndarray,
    amplitude_unit: str,
    last_number: int = 0,
    as_marked: bool = False,
) -> Model:
    """Known units come first, then new ones by size. Those not `reported` form the background.

    Spike times mark each unit's peak, or with `as_marked` a known unit's centre as it is.
    """
    units = [unit if as_marked and unit.known else prepared.on_peak(unit) for unit in units]
    draft, grades = draft_model(prepared, units), grade_units(prepared, units)
    table = draft.units
    for name in QUALITY:
        table[name] = grades[name]
    known = [index for index, unit in enumerate(units) if unit.known]
    by_size = np.argsort(-np.ptp(draft.waveforms, axis=2).max(axis=1), kind="stable")
    shown = known + [index for index in by_size if reported[index] and index not in known]
    numbers = [unit.number for unit in units if unit.number is not None]
    first_new = max([*numbers, last_number]) + 1
    table["number"] = 0
    table["number"][shown] = [*numbers, *range(first_new, first_new + len(shown) - len(known))]
    driving = [prepared.times(units[index]) for index in shown if table["trusted"][index]]
    pooled_s = prepared.without_gaps(np.concatenate([[], *driving]))
    return replace(
        draft,
        amplitude_unit=amplitude_unit,
        units=table[shown],
        waveforms=draft.waveforms[shown],
        shapes=draft.shapes[shown],
        sways=None if draft.sways is None else draft.sways[shown],
        background=table[~reported],
        background_shapes=draft.shapes[~reported],
        pooled_rate_hz=firing.pooled_range_hz(
            pooled_s, prepared.duration_s - len(prepared.lost) / prepared.raw_hz
        ),
        explained=explained(prepared, [units[index] for index in shown]),
        contraction=_contraction(
            prepared, draft, {table["number"][index]: units[index] for index in shown}
        ),
    )


def _contraction(prepared: PreparedSignal, draft: Model, units: dict[int, Unit]) -> Contraction:
    rows = [
        (time_s, number, odds)
        for number, unit in units.items()
        for time_s, odds in zip(
            prepared.without_gaps(prepared.times(unit)), unit.odds[unit.sure], strict=True
        )
    ]
    raw = as_samples(np.delete(prepared.raw, prepared.lost, axis=0))
    meter = new_meter(draft, len(raw))
    ticks = measure(meter, raw, np.zeros(len(raw), bool))
    return Contraction(np.array(rows, DISCHARGE), meter.amplitudes[:ticks])
