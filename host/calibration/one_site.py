"""Calibrates one site: blindly, from templates, or from its earlier model."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...protocol.model import Model
from ..recording import Recording
from .assembly import assemble_model
from .finding.search import search_afresh, search_units
from .given.identity import are_still_known, find_among_others, fit_known
from .given.templates import units_of_model, units_of_templates
from .grading.grades import is_motor_unit, real_or_known
from .preparing.checks import prepare_recording, why_no_units

CHECKING_ROUNDS = 1  # of the search: enough to tell whether the templates lack a unit

_log = logging.getLogger(__name__)


def blind(recording: Recording, progress: Callable[[float], None]) -> Model:
    prepared, units = search_afresh(prepare_recording(recording, blind=True), progress)
    reported = is_motor_unit(prepared, units)
    if not reported.any():
        raise why_no_units(recording.name, prepared)
    return assemble_model(prepared, units, reported, recording.amplitude_unit)


def of_templates(
    recording: Recording, shapes: np.ndarray, numbers: np.ndarray, progress: Callable[[float], None]
) -> Model:
    prepared = prepare_recording(recording, blind=False, muaps=shapes)
    known = units_of_templates(prepared, shapes, numbers)
    prepared, units = search_units(*fit_known(prepared, known), lambda _: None, CHECKING_ROUNDS)
    kept = real_or_known(prepared, units)
    if len(kept) == len(known) and are_still_known(prepared, known, units):
        units = kept
    else:
        prepared, units = find_among_others(prepared, known, units, progress)
    for unit in units:
        if unit.known and not len(unit.train):
            _log.warning("Unit %d was not found in this recording; it is kept.", unit.number)
    given = np.array([unit.known for unit in units])
    return assemble_model(prepared, units, given, recording.amplitude_unit)


def updated(recording: Recording, previous: Model, progress: Callable[[float], None]) -> Model:
    prepared = prepare_recording(recording, blind=True, muaps=previous.waveforms)
    known = units_of_model(prepared, previous)
    prepared, units = fit_known(prepared, known)
    prepared, units = find_among_others(prepared, known, units, progress)
    firing = is_motor_unit(prepared, units)
    if not firing.any():
        raise why_no_units(recording.name, prepared)
    silent = np.flatnonzero(~firing[: len(known)])
    units = [known[row] if row in silent else unit for row, unit in enumerate(units)]
    reported = is_motor_unit(prepared, units) | [unit.known for unit in units]
    model = assemble_model(
        prepared, units, reported, recording.amplitude_unit, previous.last_number
    )
    for row in silent:
        _log.warning("Unit %d did not fire in this recording; it is kept.", known[row].number)
        peak = model.units["peak"][row]
        model.units[row] = previous.units[row]
        model.units["peak"][row] = peak
    return replace(model, highest_number=previous.last_number)
