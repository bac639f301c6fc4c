"""A run and `calibrate --from` decide alike whether two MUAPs are one unit's."""

import pytest

from myoedge.host import calibrate, decompose
from myoedge.host.calibration import Learner
from support.changes import CALIBRATION_S, in_use, made, model, scored

STOP_S = 2 * CALIBRATION_S
FAR = {"shift": 0.65}


def recalibrated(known, recording):
    return calibrate(recording, previous=known)


def updated(known, recording):
    return Learner(known).revise(recording.read())


def numbers_by_true_unit(known, recording, events):
    spikes = decompose(recording, known).spikes
    units = scored(spikes, events, recording.start_s, recording.start_s + CALIBRATION_S).units
    return {unit.reference_unit: unit.found_unit for unit in units if unit.agreement > 80}


@pytest.mark.parametrize("revise", [recalibrated, updated])
def test_a_muap_that_changes_by_two_thirds_keeps_its_number(revise):
    earlier = made(**FAR).recording.between(stop_s=CALIBRATION_S)
    later = in_use(**FAR).between(stop_s=STOP_S)
    before = numbers_by_true_unit(model(**FAR), earlier, FAR)
    assert len(before) == 6
    assert numbers_by_true_unit(revise(model(**FAR), later), later, FAR) == before


@pytest.mark.parametrize("revise", [recalibrated, updated])
def test_another_muscles_units_get_new_numbers(revise):
    foreign, recording = model(seed=5), in_use().between(stop_s=STOP_S)
    numbers = numbers_by_true_unit(revise(foreign, recording), recording, {})
    assert len(numbers) == 6 and min(numbers.values()) > foreign.last_number
