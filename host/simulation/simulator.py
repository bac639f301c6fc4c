"""Puts shapes, firing and disturbances together."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..recording import Recording
from ..spikes import make_spikes
from . import firing, muscles, shapes, stimulator
from .rendering import Renderer, Train
from .settings import Settings


class Simulation(NamedTuple):
    recording: Recording  # in mV; rendered as it is read
    spikes: np.ndarray  # SPIKES; units count from 1 by wire and recruitment; times mark peaks
    templates: np.ndarray  # [unit, channel, sample] in mV, at the start, peaking in the middle
    force: np.ndarray  # [row, (time in s, the force of each finger from 0 to 1)]


def simulate(seconds: float = 30.0, **options: Any) -> Simulation:
    """A recording with known spikes. The options are the fields of `Settings`.

    Shapes depend only on the seed, units, channels and rate, so a model calibrated on a short
    simulation fits a longer or more disturbed one.
    """
    settings = Settings(seconds, **options)
    shape_rng, force_rng, train_rng, noise_rng = np.random.default_rng(settings.seed).spawn(4)
    if settings.wires:
        forces = muscles.finger_forces(settings)
        near, wires = _whole_muscles(shape_rng, train_rng, settings, forces)
    else:
        forces = firing.force_profiles(force_rng, settings)
        near = shapes.near_shapes(shape_rng, settings.units, settings.channels, settings.rate_hz)
        wires = [_trains(train_rng, settings, forces, near)]
    positions = [train.positions for trains in wires for train in trains[: settings.units]]
    if settings.stimulation_hz:
        pulses_s = stimulator.pulse_times_s(force_rng, settings, forces.max(axis=0))
        sizes = force_rng.uniform(*stimulator.SIZES, len(pulses_s))
        pulses = Train(pulses_s * settings.rate_hz, sizes, stimulator.pulse_shape(settings))
        wires = [[*trains, pulses] for trains in wires]
    renderers = [Renderer(noise_rng, settings, trains) for trains in wires]

    def fetch(start: int, stop: int) -> np.ndarray:
        return np.hstack([renderer.fetch(start, stop) for renderer in renderers])

    names = tuple(f"ch{index}" for index in range(near.shape[1]))
    return Simulation(
        Recording("the simulation", float(settings.rate_hz), names, "mV", settings.samples, fetch),
        make_spikes(
            np.concatenate([[], *positions]) / settings.rate_hz,
            np.repeat(np.arange(len(near)) + 1, [len(train) for train in positions]),
        ),
        near[:, :, :: shapes.PHASES].astype(np.float32),
        np.column_stack([np.arange(forces.shape[1]) / firing.FORCE_RATE_HZ, *forces]),
    )


def _whole_muscles(
    shape_rng: np.random.Generator, rng: np.random.Generator, settings: Settings, forces: np.ndarray
) -> tuple[np.ndarray, list[list[Train]]]:
    """The near units' shapes on all channels, and each wire's trains with those units first."""
    count, units, channels = settings.wires, settings.units, settings.channels
    own = [shapes.near_shapes(shape_rng, units, channels, settings.rate_hz) for _ in range(count)]
    near, wires = np.zeros((count, units, count, channels, own[0].shape[2])), []
    for wire, wire_rng in enumerate(rng.spawn(count)):
        near[wire, :, wire], force = own[wire], forces[wire % len(forces)]
        trains = _trains(wire_rng, replace(settings, background_units=0), force[None], own[wire])
        wires.append(trains + muscles.far_trains(wire_rng, settings, force))
    for wire, trains in enumerate(wires if count > 1 and settings.crosstalk else ()):
        trains += [muscles.as_crosstalk(train, settings) for train in wires[wire - 1][:units]]
    return near.reshape(count * units, count * channels, near.shape[-1]), wires


def _trains(
    rng: np.random.Generator, settings: Settings, forces: np.ndarray, near: np.ndarray
) -> list[Train]:
    """The near units, then the distant ones."""
    drift_rng, distant_rng, *unit_rngs = rng.spawn(2 + settings.units + settings.background_units)
    distant = shapes.distant_shapes(
        distant_rng, settings.background_units, settings.channels, settings.rate_hz
    )
    thresholds = [
        *np.linspace(*firing.THRESHOLDS, settings.units),
        *distant_rng.uniform(*firing.THRESHOLDS, len(distant)),
    ]
    alters = settings.drift or settings.swing or settings.shift or settings.fade != 1
    changes = shapes.shape_changes(drift_rng, near, settings.rate_hz) if alters else near[:0]
    trains = []
    for index, (unit_rng, shape) in enumerate(zip(unit_rngs, [*near, *distant], strict=True)):
        times_s = firing.spike_train(
            unit_rng, settings, forces[index % len(forces)], thresholds[index]
        )
        sizes = unit_rng.normal(1, settings.jitter, len(times_s))
        change = changes[index] if index < len(changes) else None
        trains.append(Train(times_s * settings.rate_hz, sizes, shape, change))
    return trains
