"""CSV and other text: vendors' exports, and plain tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.amplitude import conversion, voltage_unit
from ..contents import Channel, Contents, Fetch, Hints
from ..text.clocks import Clocks, Timing
from ..text.numbers import Numbers
from ..text.vendors import find_export
from ..text.vendors.export import Block
from ..timeline import Timeline, block_places


def open_contents(path: Path, hints: Hints) -> Contents:
    table, blocks = find_export(path, hints.decimal)
    numbers = Numbers.parse(table)
    if not numbers.filled.any():
        raise InputError(f"{path} holds no rows of numbers; give one row per sample")
    roles = [numbers.role(index, bool(hints.time_unit)) for index in range(len(table.columns))]
    times, counters, signals, left_out = (
        [index for index, role in enumerate(roles) if role == wanted]
        for wanted in ("time", "counter", "signal", "sparse")
    )
    table.report_left_out(left_out)
    clocks = Clocks(numbers, times, counters, hints)
    clocks.report_shifts()
    timings = [clocks.timing(index) for index in signals]
    stored: Fetch = numbers.matrix.fetch
    if blocks and timings:
        timings = [_timing_of_blocks(path, blocks, timings[0])] * len(timings)
        stored = _in_first_units(blocks, stored)
    channels = [
        Channel(
            (column := table.columns[index]).name,
            timing.samples,
            timing.rate_hz,
            column.unit,
            device=column.device,
            start_s=timing.start_s,
            timeline=timing.timeline,
            may_be_invalid=numbers.filled[index] < max(numbers.lengths[index], timing.samples),
        )
        for index, timing in zip(signals, timings, strict=True)
    ]
    return Contents(channels, lambda chosen, *span: stored([signals[i] for i in chosen], *span))


def _timing_of_blocks(path: Path, blocks: Sequence[Block], timing: Timing) -> Timing:
    assert timing.rate_hz  # blocks that state none were refused
    rows = [block.rows for block in blocks]
    places = block_places(path, rows, [block.start_s for block in blocks], timing.rate_hz)
    return Timing(sum(rows), timing.rate_hz, timeline=Timeline.of(path, rows, places))


def _in_first_units(blocks: Sequence[Block], stored: Fetch) -> Fetch:
    """A channel's range, and so its unit, may change from block to block."""
    units = [list(map(voltage_unit, block.units)) for block in blocks]
    factors = np.array([list(map(conversion, own, units[0])) for own in units])
    ends = np.cumsum([block.rows for block in blocks])

    def fetch(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        owners = np.searchsorted(ends, np.arange(start, stop), "right")
        return stored(columns, start, stop) * factors[:, columns][owners]

    return fetch
