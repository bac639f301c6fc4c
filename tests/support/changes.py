"""Simulated muscles that change after their calibration, and models learnt from them."""

from dataclasses import replace
from functools import cache

import numpy as np

from myoedge.host import Recording, Target, calibrate, decompose, score, simulate, train

CALIBRATION_S, SECONDS, RATE_HZ = 8, 32, 10_000
HARDER = {"harder": 2.5}
NUDGED = {"shift": 0.5}
DISPLACED = {"shift": 1.4, "fade": 0.7}


@cache
def made(**events):
    options = {"units": 6, "seed": 2, "change_at": CALIBRATION_S / SECONDS} | events
    simulation = simulate(SECONDS, **options)
    signal = Recording.from_array(simulation.recording.read(), RATE_HZ, "mV")
    return simulation._replace(recording=signal)


def in_use(**events):
    return made(**events).recording.between(CALIBRATION_S)


@cache
def model(**events):
    simulation = made(**events)
    beginning = simulation.recording.between(stop_s=CALIBRATION_S)
    calibrated = calibrate(beginning)
    target = Target(simulation.force[:, 0], simulation.force[:, 1:], ("force",))
    return replace(calibrated, mapping=train(beginning, calibrated, target).mapping)


@cache
def learnt(**events):
    return decompose(in_use(**events), model(**events), learn=True)


def scored(spikes, events, start_s, stop_s=np.inf):
    both = (spikes, made(**events).spikes)
    return score(*(each[(each["time_s"] > start_s) & (each["time_s"] < stop_s)] for each in both))
