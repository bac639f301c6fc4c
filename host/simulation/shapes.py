"""Synthetic motor-unit action potentials.

A unit is a few groups of fibres. Each group gives a triphasic wave, which is smaller and smoother
the farther the group lies from the electrode, and arrives at a slightly different time.
"""

import numpy as np

SHAPE_S = 0.012
PHASES = 16  # points per sample; spikes between them are interpolated
FIBRE_GROUPS = 5
SCATTER_S = 0.0006  # spread of arrival times, from end-plate positions and conduction velocities
WIDTHS_S = (0.00014, 0.0007)  # of the nearest and the farthest group's main phase
DISTANT_WIDTHS_S = (0.0006, 0.0012)
SIZES_MV = (0.3, 1.2)  # peak to peak, from the first unit recruited to the last
DISTANT_SIZES_MV = (0.01, 0.03)
CHANNEL_DECAY = 0.45  # amplitude left from one electrode to the next
MAX_LIKENESS = 0.85  # between two units at their best shift; crowded channels may exceed it
DRAWS = 40


def half_length(rate_hz: float) -> int:
    """Samples on either side of a shape's middle."""
    return round(SHAPE_S / 2 * rate_hz)


def near_shapes(rng: np.random.Generator, units: int, channels: int, rate_hz: float) -> np.ndarray:
    """[unit, channel, point] in mV, at PHASES points per sample, peaking in the middle."""
    positions = rng.permutation(np.linspace(0, channels - 1, units).round())
    shapes = np.zeros((units, channels, 2 * half_length(rate_hz) * PHASES + 1))
    for unit, size_mv in enumerate(np.geomspace(*SIZES_MV, units)):
        others, lowest = shapes[:unit, :, ::PHASES], np.inf
        for _ in range(DRAWS):
            shape = _potential(rng, positions[unit], channels, rate_hz, WIDTHS_S)
            likeness = _likeness(shape[:, ::PHASES], others)
            if likeness < lowest:
                shapes[unit], lowest = size_mv * shape, likeness
            if lowest <= MAX_LIKENESS:
                break
    return shapes


def distant_shapes(
    rng: np.random.Generator, units: int, channels: int, rate_hz: float
) -> np.ndarray:
    shapes = np.zeros((units, channels, 2 * half_length(rate_hz) * PHASES + 1))
    for shape in shapes:
        shape[:] = _potential(
            rng, rng.uniform(0, channels - 1), channels, rate_hz, DISTANT_WIDTHS_S
        )
        shape *= rng.uniform(*DISTANT_SIZES_MV)
    return shapes


def far_shape(
    rng: np.random.Generator, nearness: float, channels: int, rate_hz: float
) -> np.ndarray:
    """[channel, point]: at a `nearness` of 1 like the smallest near unit, and towards 0 distant."""
    sharpest_s, bluntest_s = np.power(WIDTHS_S, nearness) * np.power(DISTANT_WIDTHS_S, 1 - nearness)
    position = rng.uniform(0, channels - 1)
    shape = _potential(rng, position, channels, rate_hz, (sharpest_s, bluntest_s))
    return nearness * SIZES_MV[0] * shape


def shape_changes(rng: np.random.Generator, shapes: np.ndarray, rate_hz: float) -> np.ndarray:
    """For each shape a direction to drift in, as large as the shape on every channel."""
    changes = np.zeros_like(shapes)
    for change, shape in zip(changes, shapes, strict=True):
        other = _potential(rng, 0, len(shape), rate_hz, WIDTHS_S)
        change[:] = other * (np.linalg.norm(shape, axis=1) / np.linalg.norm(other, axis=1))[:, None]
    return changes


def _potential(
    rng: np.random.Generator,
    position: float,
    channels: int,
    rate_hz: float,
    widths_s: tuple[float, float],
) -> np.ndarray:
    """[channel, point], 1 from peak to peak where it is largest."""
    half = half_length(rate_hz) * PHASES
    size = (channels, FIBRE_GROUPS, 1)
    # No phase is narrower than the rate can carry, as behind an anti-aliasing filter.
    width_s = np.maximum(
        np.exp(rng.uniform(np.log(widths_s[0]), np.log(widths_s[1]), size)), 1.3 / rate_hz
    )
    arrival_s = SCATTER_S * rng.normal(0, 1, size).clip(-2, 2)
    lean = rng.uniform(-1.2, 1.2, size)  # from triphasic at 0 towards biphasic
    weight = rng.uniform(0.3, 1, size) / np.sqrt(width_s)
    reach = CHANNEL_DECAY ** np.abs(np.arange(channels) - position)[:, None]

    def waves(times_s: np.ndarray) -> np.ndarray:
        x = (times_s - arrival_s) / width_s
        return (weight * (x**2 - 1 + lean * x) * np.exp(-(x**2) / 2)).sum(axis=1)

    times_s = np.arange(-half, half + 1) / (PHASES * rate_hz)
    rough = waves(times_s[::4])
    scale = reach / np.ptp(rough, axis=1, keepdims=True)
    peak_s = times_s[::4][np.abs(rough * scale).max(axis=0).argmax()]
    taper = np.sin(np.pi / 2 * np.clip(4 * (1 - np.abs(times_s / times_s[-1])), 0, 1)) ** 2
    return waves(times_s + peak_s) * scale * taper


def _likeness(shape: np.ndarray, others: np.ndarray) -> float:
    """The highest correlation with any of `others`, at any shift."""
    length = 2 * shape.shape[1]
    cross = (np.fft.rfft(others, length) * np.fft.rfft(shape, length).conj()).sum(axis=1)
    norms = np.linalg.norm(others, axis=(1, 2)) * np.linalg.norm(shape)
    return float((np.fft.irfft(cross, length).max(axis=1) / norms).max(initial=0))
