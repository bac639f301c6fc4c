"""A model from the user's spike trains, with a notice for each thing that it cannot keep."""

import logging
from collections.abc import Callable

import numpy as np

from ....protocol.errors import InputError
from ....protocol.model import MAX_UNITS, Model
from ...processing.averaging import estimate_waveforms
from ...recording import Recording
from ...spikes import trains
from ..assembly import assemble_model
from ..preparing.checks import check_recording, prepare_excerpt
from ..preparing.excerpt import Excerpt
from ..preparing.prepared import PreparedSignal
from ..unit import Unit
from .given_spikes import leave_out, marked_spans, marks_in, spikes_within
from .marks import Marks, match
from .seeding import seed, sharpened
from .supervised import borne_out, find_marked, on_marks

NOTABLE_AGREEMENT = 0.7
NOTABLE_LAG_S = 0.0003

_log = logging.getLogger(__name__)


def model_of_spikes(
    recording: Recording, spikes: np.ndarray, progress: Callable[[float], None]
) -> Model:
    prepared, seeds, marks = _seeded(recording, spikes)
    prepared, seeds = sharpened(prepared, seeds)
    start, units = borne_out(prepared, seeds, marks), list[Unit]()
    if start:
        prepared, units = find_marked(prepared, start[:MAX_UNITS], seeds, marks, progress)
    if not any(unit.known for unit in units):
        raise InputError(
            f"no MUAP recurs at the given spikes, so they are not those of {recording.name}; "
            "check the file, the channels, and that times count in seconds from the file's start"
        )
    units = [u if u.number is None else on_marks(prepared, u, marks[u.number]) for u in units]
    full = f"a model holds the clearest {MAX_UNITS}" * (len(start) > MAX_UNITS)
    lacking = set(marks) - {unit.number for unit in units}
    leave_out(lacking, full or "no MUAP that the decomposer can find recurs at the given spikes")
    _remark(prepared, units, marks)
    given = np.array([unit.known for unit in units])
    return assemble_model(prepared, units, given, recording.amplitude_unit, as_marked=True)


def _seeded(recording: Recording, spikes: np.ndarray) -> tuple[PreparedSignal, list[Unit], Marks]:
    check_recording(recording, blind=False)
    inside = spikes_within(recording, spikes)
    excerpt = Excerpt.read(recording, marked_spans(recording, inside))
    marks = marks_in(excerpt, trains(spikes))
    muaps = estimate_waveforms(recording, inside[np.isin(inside["unit"], list(marks))])
    prepared = prepare_excerpt(recording, excerpt, blind=False, muaps=muaps)
    seeds = [seed(prepared, n, marks[n], muap) for n, muap in zip(marks, muaps, strict=True)]
    return prepared, seeds, marks


def _remark(prepared: PreparedSignal, units: list[Unit], marks: Marks) -> None:
    matches = {
        u.number: match(prepared.times(u), marks[u.number]) for u in units if u.number is not None
    }
    for number, found in matches.items():
        if found.agreement < NOTABLE_AGREEMENT:
            text = "Unit %d: the model finds %d of its %d given spikes, and %d more among them."
            _log.warning(text, number, found.hits, found.marks, found.extra)
    lags = {n: each.lag_s for n, each in matches.items() if abs(each.lag_s) > NOTABLE_LAG_S}
    if lags:
        _log.info(
            "Spike times must lie near their MUAP, so they will differ from the given ones by: %s.",
            ", ".join(f"{1000 * lag_s:+.1f} ms (unit {n})" for n, lag_s in lags.items()),
        )
