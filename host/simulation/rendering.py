"""Turns spikes and disturbances into samples, for any stretch of the recording on its own."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .settings import Settings
from .shapes import PHASES

TILE_SAMPLES = 1 << 14  # each tile has its own random stream, so pieces agree however they are cut
HUM_HARMONICS = {1: 1.0, 3: 0.3}
WANDER_HZ = (0.13, 0.47, 1.1)
ARTEFACT_MV = (1.0, 4.0)
ARTEFACT_S = (0.05, 0.4)
ARTEFACT_RISE_S = 0.002
SURGE_S = 0.8
SWING_HZ = 0.25


@dataclass(frozen=True)
class Train:
    """One unit, near or distant, or a stimulator."""

    positions: np.ndarray  # of its spikes, in samples
    sizes: np.ndarray  # of its spikes, about 1
    shape: np.ndarray  # [channel, point] at the start
    change: np.ndarray | None = None  # another shape, as large, that it drifts or turns towards


class Renderer:
    def __init__(self, rng: np.random.Generator, settings: Settings, trains: list[Train]) -> None:
        self._settings, self._trains = settings, trains
        self._noise_seed = int(rng.integers(2**63))
        self._tones = [  # frequency, amplitude, phase per channel
            (hz, mv, rng.uniform(0, 2 * np.pi, settings.channels))
            for hz, mv in (
                *((n * settings.mains_hz, settings.hum_mv * k) for n, k in HUM_HARMONICS.items()),
                *((hz, settings.wander_mv / len(WANDER_HZ)) for hz in WANDER_HZ),
            )
        ]
        count = round(settings.artefacts_per_minute * settings.seconds / 60)
        self._artefacts_s = np.sort(rng.uniform(0, settings.seconds, count))
        self._artefact_lengths_s = rng.uniform(*ARTEFACT_S, count)
        signs = rng.choice([-1, 1], (count, 1))
        self._artefact_sizes_mv = signs * rng.uniform(*ARTEFACT_MV, (count, settings.channels))
        self._tile = lru_cache(maxsize=2)(self._render_tile)

    def fetch(self, start: int, stop: int) -> np.ndarray:
        tiles = range(start // TILE_SAMPLES, -(-stop // TILE_SAMPLES))
        pieces = [
            self._tile(tile)[max(start - tile * TILE_SAMPLES, 0) : stop - tile * TILE_SAMPLES]
            for tile in tiles
        ]
        return np.concatenate(pieces)

    def _render_tile(self, tile: int) -> np.ndarray:
        settings, first = self._settings, tile * TILE_SAMPLES
        times_s = (first + np.arange(TILE_SAMPLES)) / settings.rate_hz
        level_mv = settings.noise_mv * np.where(
            times_s < settings.seconds / 2, 1, settings.noise_change
        )
        rng = np.random.default_rng([self._noise_seed, tile])
        signal = level_mv * rng.standard_normal((settings.channels, TILE_SAMPLES), np.float32)
        for hz, mv, phases in self._tones:
            angle = (2 * np.pi * (hz * times_s % 1)).astype(np.float32)
            signal += mv * np.sin(angle + phases[:, None].astype(np.float32))
        self._add_artefacts(signal, times_s, rng)
        for train in self._trains:
            _add_spikes(signal, first, train, settings)
        return signal.T.astype(np.float32)

    def _add_artefacts(
        self, signal: np.ndarray, times_s: np.ndarray, rng: np.random.Generator
    ) -> None:
        """The electrode is knocked: a jump, and a swing back that dies away."""
        settings = self._settings
        span = np.searchsorted(self._artefacts_s, [times_s[0] - SURGE_S, times_s[-1]])
        for index in range(*span):
            since_s = np.maximum(times_s - self._artefacts_s[index], 0)
            share = np.minimum(since_s / self._artefact_lengths_s[index], 1)
            swing = (
                -np.expm1(-since_s / ARTEFACT_RISE_S) * np.cos(3 * np.pi * share) * (1 - share) ** 2
            )
            signal += self._artefact_sizes_mv[index, :, None] * swing
            if settings.surge_mv:
                swell = np.sin(np.pi * np.minimum(since_s / SURGE_S, 1)) ** 2
                for harmonic, size in HUM_HARMONICS.items():
                    hum = np.sin(2 * np.pi * harmonic * settings.mains_hz * since_s)
                    signal += settings.surge_mv * size * swell * hum
            if settings.burst_mv:
                lasts = (since_s > 0) & (since_s < SURGE_S)
                signal += settings.burst_mv * lasts * rng.standard_normal(signal.shape)


def _add_spikes(signal: np.ndarray, first: int, train: Train, settings: Settings) -> None:
    """Add the spikes that touch `signal`, which is [channel, sample] from sample `first`."""
    half = train.shape.shape[1] // (2 * PHASES)
    near = slice(*np.searchsorted(train.positions, [first - half, first + signal.shape[1] + half]))
    positions = train.positions[near, None]
    touched = np.floor(positions).astype(int) + np.arange(1 - half, half)  # [spike, sample]
    points = (touched - positions + half) * PHASES
    below = points.astype(int)

    def between_points(shape: np.ndarray) -> np.ndarray:
        return shape[:, below] + (points - below) * (shape[:, below + 1] - shape[:, below])

    waves = between_points(train.shape)
    if train.change is not None:
        time_s, towards = positions / settings.rate_hz, between_points(train.change)
        moved = time_s >= settings.change_s
        turn = settings.swing * np.sin(2 * np.pi * SWING_HZ * time_s) + settings.shift * moved
        angle = 2 * np.arcsin(np.clip(turn / 2, -1, 1))
        drift = settings.drift * positions / settings.samples
        waves = np.cos(angle) * waves + (np.sin(angle) + drift) * towards
        waves *= np.where(moved, settings.fade, 1)
    waves *= train.sizes[near, None]
    inside = (touched >= first) & (touched < first + signal.shape[1])
    # One unit's spikes never overlap, so no sample is named twice.
    signal[:, touched[inside] - first] += waves[:, inside]
