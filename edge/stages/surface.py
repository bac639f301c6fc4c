"""The stage that tracks conduction velocity on a surface array."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.delay import velocity
from ...kernels.delay.common import ROW
from ...kernels.jit import kernel
from ...kernels.records import new_records, record_type
from ...kernels.references import by_reference
from ...protocol.errors import InputError
from ..config.settings import MAX_SURFACE_CHANNELS, MIN_SURFACE_CHANNELS, SURFACE_RATES_HZ
from ..state.ring import Ring, is_stale, lost_of, take, waiting
from ..state.run_state import RunState

LONGEST_BLOCK_S = 0.01  # so that a backlog is worked off between hand commands, not instead

SURFACE = record_type(next_number="i8")


@by_reference
class Surface(NamedTuple):
    head: np.ndarray
    samples: np.ndarray  # [sample, channel]
    rows: np.ndarray
    array: velocity.ArrayState


def new_surface(rate_hz: float, channels: int, spacing_mm: float) -> Surface:
    slowest_hz, fastest_hz = SURFACE_RATES_HZ
    if not MIN_SURFACE_CHANNELS <= channels <= MAX_SURFACE_CHANNELS:
        raise InputError(
            f"the surface array has {channels} channel(s); give {MIN_SURFACE_CHANNELS} to "
            f"{MAX_SURFACE_CHANNELS}, in order along the fibres"
        )
    if not slowest_hz <= rate_hz <= fastest_hz:
        raise InputError(
            f"the surface array runs at {rate_hz:g} Hz; it needs {slowest_hz} to {fastest_hz} Hz"
        )
    block = math.ceil(LONGEST_BLOCK_S * rate_hz)
    return Surface(
        new_records(SURFACE),
        np.zeros((block, channels), np.float32),
        np.zeros(block, ROW),
        velocity.new_state(rate_hz, channels, spacing_mm),
    )


@kernel
def track_surface(surface: Surface, ring: Ring, run_state: RunState) -> None:
    """A gap is only counted: to the tracker it is one frame that agrees with nothing."""
    head, report, turn = surface.head[0], run_state.report[0], run_state.turn[0]
    first, count, _ = take(ring, surface.samples)
    if count:
        report.lost_surface_samples += lost_of(ring, first - head.next_number)
        head.next_number = first + count
        velocity.feed(surface.array, surface.samples[:count], surface.rows)
    if waiting(ring):
        turn.wake_s = turn.now_s
    gauge = surface.array.gauge[0]
    fresh = turn.ending or not is_stale(ring, turn.now_s)  # the summary keeps the last reading
    report.velocity_m_s = gauge.velocity_m_s if gauge.valid and fresh else np.nan
    report.fatigue = gauge.fatigue
