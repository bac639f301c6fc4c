"""Calibration from start to end."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...protocol.errors import InputError
from ...protocol.model import Model
from ..recording import Recording
from .assembly import assemble_model
from .finding.search import search_afresh, search_units
from .given.from_spikes import model_of_spikes
from .given.identity import are_still_known, find_among_others, fit_known
from .given.templates import checked_templates, units_of_model, units_of_templates
from .grading.grades import is_motor_unit, real_or_known
from .preparing.checks import prepare_recording, why_no_units

CHECKING_ROUNDS = 1  # of the search: enough to tell whether the templates lack a unit
POOR_FIT = 0.3  # share of the power explained

_log = logging.getLogger(__name__)


def calibrate(
    recording: Recording,
    templates: ArrayLike | None = None,
    numbers: Sequence[int] | np.ndarray | None = None,
    *,
    previous: Model | None = None,
    spikes: np.ndarray | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Model:
    """Find the recording's motor units.

    With `templates`, as unfiltered [unit, channel, sample], the model reports just those units,
    under `numbers`. With a `previous` model, its units keep their numbers and new ones are added.
    With `spikes`, a SPIKES array on the recording's clock, it reports the units that they mark.
    """
    if sum(given is not None for given in (templates, previous, spikes)) > 1:
        raise InputError("templates, spikes and a previous model exclude each other; give only one")
    if previous is not None:
        model = _update(recording, previous, progress)
    elif templates is not None:
        model = _from_templates(recording, templates, numbers, progress)
    elif spikes is not None:
        model = model_of_spikes(recording, spikes, progress)
    else:
        model = _blind(recording, progress)
    _remark(model, is_its_own=spikes is not None)
    return model


def _blind(recording: Recording, progress: Callable[[float], None]) -> Model:
    prepared, units = search_afresh(prepare_recording(recording, blind=True), progress)
    reported = is_motor_unit(prepared, units)
    if not reported.any():
        raise why_no_units(recording.name, prepared)
    model = assemble_model(prepared, units, reported, recording.amplitude_unit)
    if len(model.units) == 1:
        _log.info("Only one unit was found; a stronger contraction may recruit more.")
    return model


def _from_templates(
    recording: Recording,
    templates: ArrayLike,
    numbers: Sequence[int] | np.ndarray | None,
    progress: Callable[[float], None],
) -> Model:
    shapes = checked_templates(templates, recording.channels)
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


def _update(recording: Recording, previous: Model, progress: Callable[[float], None]) -> Model:
    previous.check_signal(recording.name, recording.rate_hz, recording.channels)
    recording = replace(recording.in_unit(previous.amplitude_unit), rate_hz=previous.rate_hz)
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
    return replace(model, mapping=previous.mapping, highest_number=previous.last_number)


def _remark(model: Model, is_its_own: bool) -> None:
    if model.explained < POOR_FIT and not is_its_own:
        _log.warning(
            "The units explain only %.0f %% of the signal: it is noisy, or they are not its own.",
            100 * model.explained,
        )
    if not model.units["trusted"].any():
        _log.warning("No unit is sure enough to drive a hand; 'myoedge edit --trust' overrules.")
