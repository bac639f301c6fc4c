"""What lets the search survive unstable units."""

from dataclasses import replace

import numpy as np

from myoedge.host import read_recording
from myoedge.host.calibration.finding import fitting
from myoedge.host.calibration.finding.discovery import propose_units
from myoedge.host.calibration.finding.residual import residual
from myoedge.host.calibration.finding.search import UNSTABLE_SHAPE_ERROR
from myoedge.host.calibration.preparing.checks import prepare_recording
from myoedge.host.calibration.unit import Unit
from support.muscles import muscle


def share_left(prepared, units):
    return np.sum(prepared.whiten(residual(prepared, units)) ** 2) / np.sum(prepared.whitened**2)


def test_wrong_shapes_set_off_no_cascade_of_spikes(shared, monkeypatch):
    recording = read_recording(shared / "data/needle/N2001A01BB07.hea")
    prepared = prepare_recording(recording, blind=True)
    proposed = propose_units(prepared, [], 8)
    assert share_left(prepared, fitting.find_spikes(prepared, proposed)) < 0.8

    # That bound is for MUAPs that are in the signal. Reversed and doubled ones are not, so they
    # cannot be asked to explain a fifth of it: only to report nothing harmful, and to start no
    # cascade. Their refused spikes stay subtracted, and do leave more than there was.
    wrong = [Unit(2 * unit.waveform[::-1]) for unit in proposed]
    found = fitting.find_spikes(prepared, wrong)
    assert share_left(prepared, [replace(unit, centres=unit.train) for unit in found]) < 1
    assert share_left(prepared, found) < 1.5
    monkeypatch.setattr(fitting, "FROZEN", replace(fitting.FROZEN, presence=0))
    assert share_left(prepared, fitting.find_spikes(prepared, wrong)) > 3


def test_allowing_for_jitter_makes_a_mistimed_spike_fit_better():
    prepared = prepare_recording(muscle().recording(), blind=True)
    wave = propose_units(prepared, [], 1)[0].waveform
    mistiming = np.gradient(wave, axis=0)
    units = fitting.find_spikes(prepared, propose_units(prepared, [], 5))
    usual, tolerant = (
        fitting.refit(each, units)[0]
        for each in (prepared, replace(prepared, shape_error=UNSTABLE_SHAPE_ERROR))
    )
    usual, tolerant = (each.energy(mistiming) / each.energy(wave) for each in (usual, tolerant))
    assert tolerant < 0.8 * usual
