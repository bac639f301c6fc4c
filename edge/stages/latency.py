"""Histograms of two delays: from a block's arrival to its result, and from a spike to the hand."""

from typing import NamedTuple

import numpy as np

from ...kernels.jit import kernel, step
from ...kernels.records import Record, record_type
from ...kernels.references import by_reference
from ...protocol.link.codes import State
from ...protocol.link.messages import LATENCY_ROW
from ..decomposer.block import Block
from ..state.run_state import RunState

_BINS_MS = (
    0.05,
    0.1,
    0.2,
    0.3,
    0.5,
    0.75,
    1,
    1.5,
    2,
    3,
    5,
    7.5,
    *range(10, 42, 2),
    50,
    75,
    100,
    250,
)
AWAITING_CAPACITY = 256  # spikes between two hand commands: 32 units make about 30

TIMES = record_type(
    rate_hz="f8",
    slowest_block_s="f8",
    slowest_spike_s="f8",
    awaiting="i8",
    hand_commands="f8",
)


@by_reference
class Latencies(NamedTuple):
    head: np.ndarray
    bins: np.ndarray
    peaks_s: np.ndarray  # of the spikes that no hand command reflects yet


def new_latencies(rate_hz: float) -> Latencies:
    bins = np.zeros(len(_BINS_MS) + 1, LATENCY_ROW)
    bins["up_to_s"] = np.array([*_BINS_MS, np.inf]) / 1000
    return Latencies(np.array([(rate_hz, 0, 0, 0, 0)], TIMES), bins, np.zeros(AWAITING_CAPACITY))


def quantile_s(bins: np.ndarray, column: str, share: float) -> float:
    """The upper edge of the bin that holds a quantile; NaN if nothing was counted."""
    counts = np.cumsum(bins[column], dtype=np.int64)
    if not counts.any():
        return np.nan
    return round(float(bins["up_to_s"][np.searchsorted(counts, share * counts[-1])]), 6)


@kernel
def time_results(latencies: Latencies, block: Block, run_state: RunState) -> None:
    """Runs straight after the hand's stage."""
    times, head, now_s = latencies.head[0], block.head[0], run_state.turn[0].now_s
    if head.count:
        _bin(latencies.bins, now_s - head.arrived_s).blocks += 1
        times.slowest_block_s = max(times.slowest_block_s, now_s - head.arrived_s)
    last = head.first + head.count - 1
    for index in range(min(head.spike_count, len(latencies.peaks_s) - times.awaiting)):
        before_s = (last - block.spikes[index].position) / times.rate_hz + run_state.turn[0].burst_s
        latencies.peaks_s[times.awaiting] = head.arrived_s - before_s
        times.awaiting += 1
    if run_state.report[0].state != State.ARMED.value:  # no command will reflect them
        times.awaiting = 0
    if times.hand_commands != run_state.report[0].hand_commands:
        times.hand_commands = run_state.report[0].hand_commands
        for index in range(times.awaiting):
            _bin(latencies.bins, now_s - latencies.peaks_s[index]).spikes += 1
            times.slowest_spike_s = max(times.slowest_spike_s, now_s - latencies.peaks_s[index])
        times.awaiting = 0


@step
def _bin(bins: np.ndarray, delay_s: float) -> Record:
    index = 0
    while delay_s > bins[index].up_to_s:
        index += 1
    return bins[index]
