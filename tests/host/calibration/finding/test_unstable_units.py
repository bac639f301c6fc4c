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


def test_wrong_shapes_set_off_no_cascade_of_spikes(shared, monkeypatch):
    prepared = prepare_recording(
        read_recording(shared / "data/needle/N2001A01BB07.hea", stop_s=4), blind=True
    )
    proposed = [Unit(3 * unit.waveform) for unit in propose_units(prepared, [], 8)]

    def share_left():
        left = prepared.whiten(residual(prepared, fitting.find_spikes(prepared, proposed)))
        return np.sum(left**2) / np.sum(prepared.whitened**2)

    assert share_left() < 2
    monkeypatch.setattr(fitting, "FROZEN", replace(fitting.FROZEN, presence=0))
    assert share_left() > 3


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
