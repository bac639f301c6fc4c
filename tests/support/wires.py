"""Three simulated muscles with a wire and a finger each, made once for all tests."""

from dataclasses import replace
from functools import cache

import numpy as np

from myoedge.host import Recording, Target, calibrate, simulate, train

RATE_HZ, WIRES, UNITS = 10_000, 3, 3
NAMES = ("index", "middle", "ring")
ALONE_S, TAUGHT_S, SECONDS = 32, 44, 65  # each finger alone, then mixes, and then use
GRIP_S, REST_S = (61.8, 63.2), (64.1, 65)  # all three hold 0.7, and then none pulls


@cache
def made():
    simulation = simulate(SECONDS, wires=WIRES, units=UNITS, seed=2)
    return simulation._replace(recording=recording(simulation.recording.read()))


def recording(signal):
    return Recording.from_array(signal, RATE_HZ, "mV")


def target():
    return Target(made().force[:, 0], made().force[:, 1:], NAMES)


@cache
def untrained():
    return calibrate(made().recording.between(stop_s=ALONE_S), made().templates)


@cache
def model():
    taught = made().recording.between(stop_s=TAUGHT_S)
    return replace(untrained(), mapping=train(taught, untrained(), target()).mapping)


def _repeated(span_s, seconds):
    piece = made().recording.between(*span_s).read()
    piece -= np.linspace(piece[:50].mean(axis=0), piece[-50:].mean(axis=0), len(piece))
    return piece.take(np.arange(seconds * RATE_HZ), axis=0, mode="wrap")


@cache
def gripping():
    """Ten seconds in which every finger holds."""
    return _repeated(GRIP_S, 10)


@cache
def resting():
    return _repeated(REST_S, 10)
