"""What lets the search survive unstable units."""

from dataclasses import replace

import numpy as np

from myoedge.host import read_recording
from myoedge.host.calibration import fitting
from myoedge.host.calibration.checks import open_site
from myoedge.host.calibration.discovery import propose_units
from myoedge.host.calibration.search import UNSTABLE_SHAPE_ERROR
from myoedge.host.calibration.site import Unit, residual
from support.muscles import muscle


def test_wrong_shapes_set_off_no_cascade_of_spikes(shared, monkeypatch):
    site = open_site(read_recording(shared / "data/needle/N2001A01BB07.hea", stop_s=4), blind=True)
    proposed = [Unit(3 * unit.waveform) for unit in propose_units(site, [], 8)]

    def share_left():
        left = site.whiten(residual(site, fitting.find_spikes(site, proposed)))
        return np.sum(left**2) / np.sum(site.whitened**2)

    assert share_left() < 2
    monkeypatch.setattr(fitting, "FROZEN", replace(fitting.FROZEN, presence=0))
    assert share_left() > 3


def test_allowing_for_jitter_makes_a_mistimed_spike_fit_better():
    site = open_site(muscle().recording(), blind=True)
    wave = propose_units(site, [], 1)[0].waveform
    mistiming = np.gradient(wave, axis=0)
    units = fitting.find_spikes(site, propose_units(site, [], 5))
    usual, tolerant = (
        fitting.refit(each, units)[0]
        for each in (site, replace(site, shape_error=UNSTABLE_SHAPE_ERROR))
    )
    usual, tolerant = (each.energy(mistiming) / each.energy(wave) for each in (usual, tolerant))
    assert tolerant < 0.8 * usual
