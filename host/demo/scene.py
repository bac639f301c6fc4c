"""What the demo plays, and the model that it is decomposed with."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...protocol.sites import AnyModel
from ..calibration import calibrate, trust_units
from ..delay.simulation import simulate_surface
from ..fingers import ALONE, FINGERS, FIRST_REST_S, knots, one_by_one, teaching_moves
from ..readers import Target, read_templates
from ..recording import Recording
from ..simulation import simulate
from ..simulation.muscles import moves_in_use
from ..training import train

SIMULATED_S = 20.0
FIRST_GRIP_S = 8.0  # of the simulation: enough to calibrate on, and the rest is then unseen
NEAR_UNITS = 4  # on each of the five wires
ARMING_S = 0.8  # of rest before the first finger moves
CALIBRATION_S = 30.0  # of a recording's beginning
_log = logging.getLogger(__name__)


class Scene(NamedTuple):
    recording: Recording
    model: AnyModel
    surface: Recording | None = None
    spacing_mm: float = 0.0


def simulated_scene() -> Scene:
    simulation = simulate(SIMULATED_S)
    recording = _rendered(simulation.recording, "a simulated muscle")
    model = calibrate(recording.between(stop_s=FIRST_GRIP_S), simulation.templates)
    return _with_surface(recording, model)


def five_finger_scene() -> Scene:
    """Calibrated and trained on each finger alone. It plays a later round, not seen then."""
    count = len(FINGERS)
    taught_s, used_s, end_s = (
        knots(moves)[0][-1]
        for moves in (
            one_by_one(count, ALONE),
            teaching_moves(count),
            teaching_moves(count) + moves_in_use(count),
        )
    )
    simulation = simulate(end_s, wires=count, units=NEAR_UNITS)
    taught = _rendered(simulation.recording.between(stop_s=taught_s), "the routine")
    _log.info("Calibrating and training five fingers.")
    light_s = FIRST_REST_S + ALONE[-1][0] * (np.arange(count)[:, None] + [0.5, 1])
    light = tuple(map(tuple, np.rint(light_s * taught.rate_hz).astype(int).tolist()))
    model = calibrate(replace(taught, gaps=light), simulation.templates)  # the firm holds will do
    target = Target(simulation.force[:, 0], simulation.force[:, 1:], FINGERS)
    model = replace(model, mapping=train(taught, model, target).mapping)
    played = simulation.recording.between(used_s - ARMING_S, end_s - ARMING_S)
    return _with_surface(_rendered(played, "five simulated muscles"), model)


def _rendered(recording: Recording, name: str) -> Recording:
    form = recording.rate_hz, recording.amplitude_unit
    return Recording.from_array(recording.read(), *form, name=name)


def _with_surface(recording: Recording, model: AnyModel) -> Scene:
    array = simulate_surface(recording.duration_s)
    surface = Recording.from_array(array.signal, array.rate_hz, "mV", name="a simulated array")
    return Scene(recording, model, surface, array.spacing_mm)


def recorded_scene(recording: Recording) -> Scene:
    beginning = recording.between(stop_s=recording.start_s + CALIBRATION_S)
    beside = [path.with_suffix(suffix) for path in recording.files for suffix in (".eaf", ".EAF")]
    annotation = next((path for path in beside if path.is_file()), None)
    if annotation is None:
        _log.info("Finding the units of %s.", recording.name)
        return Scene(recording, _trusting(calibrate(beginning)))
    _log.info("Taking the shapes from %s.", annotation)
    templates, numbers = read_templates(annotation, recording)
    return Scene(recording, _trusting(calibrate(beginning, templates, numbers)))


def _trusting(model: AnyModel) -> AnyModel:
    if not model.units["trusted"].any():
        _log.info("Nobody wears this hand, so the demo uses the units all the same.")
        return trust_units(model, model.units["number"])
    return model
