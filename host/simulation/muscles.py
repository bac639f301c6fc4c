"""Whole muscles, each on a wire of its own.

A muscle's units lie at every distance from its wire, so there is no gap between those that stand
out and the noise. Each wire also picks up a small, blunt copy of the next muscle's nearest units.
"""

from dataclasses import replace

import numpy as np

from .. import fingers
from . import firing, shapes
from .rendering import Train
from .settings import Settings

POOL = 120  # units in a muscle
# In a cross-section the n-th nearest unit is as far off as the root of n, and fades faster.
FADING_POWER = 1.2
FAR_THRESHOLDS = (0.04, 1.6)  # the closed hand's effort is far from the muscle's most
BLUNTING_S = 0.0003
BRISK = ((0.6, 0.9), (1.8, 0.9), (2.4, 0), (3, 0))


def finger_forces(settings: Settings) -> np.ndarray:
    """[finger, time]: the teaching routine, and then each finger and the mixes, again and again."""
    count = min(settings.wires, len(fingers.FINGERS))
    times_s = np.arange(int(settings.seconds * firing.FORCE_RATE_HZ) + 1) / firing.FORCE_RATE_HZ
    if settings.firing == "steady":
        forces = np.full((count, len(times_s)), firing.STEADY_FORCE)
    else:
        rounds = int(settings.seconds / fingers.knots(moves_in_use(count))[0][-1] * 2) + 1
        knots_s, efforts = fingers.knots(
            fingers.teaching_moves(count) + rounds * moves_in_use(count)
        )
        forces = np.array([np.interp(times_s, knots_s, each) for each in efforts.T])
    return firing.as_disturbed(forces, times_s, settings)


def moves_in_use(count: int) -> list[fingers.Move]:
    return fingers.one_by_one(count, BRISK) + fingers.mixes(count)


def far_trains(rng: np.random.Generator, settings: Settings, force: np.ndarray) -> list[Train]:
    """The units beyond the near ones. They follow the force, even if those fire steadily."""
    nearest, driven, trains = max(settings.units, 1), replace(settings, firing="force"), []
    for rank, unit_rng in enumerate(rng.spawn(POOL - settings.units), nearest + 1):
        times_s = firing.spike_train(unit_rng, driven, force, unit_rng.uniform(*FAR_THRESHOLDS))
        if len(times_s):
            nearness = (nearest / rank) ** FADING_POWER
            shape = shapes.far_shape(unit_rng, nearness, settings.channels, settings.rate_hz)
            sizes = unit_rng.normal(1, settings.jitter, len(times_s))
            trains.append(Train(times_s * settings.rate_hz, sizes, shape))
    return trains


def as_crosstalk(train: Train, settings: Settings) -> Train:
    width = BLUNTING_S * settings.rate_hz * shapes.PHASES
    blur = np.exp(-0.5 * (np.arange(-round(4 * width), round(4 * width) + 1) / width) ** 2)
    blunt = np.array([np.convolve(each, blur, "same") for each in train.shape])
    size = settings.crosstalk * np.ptp(train.shape) / np.ptp(blunt)
    return Train(train.positions, train.sizes, size * blunt)
