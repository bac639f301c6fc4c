"""The time series of an NWB file, through PyNWB."""

import logging
import warnings
import weakref
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ...extras import require
from ...recording.file_checks import MAX_FILE_CHANNELS
from ..contents import Channel, Contents, Hints
from ..raw import PIECE_BYTES
from ..streams import Stream, contents_of_streams
from ..text.times import clock_from_times
from ..timeline import MAX_PAUSED_S

logger = logging.getLogger(__name__)


def open_contents(path: Path, hints: Hints) -> Contents:
    pynwb = require("pynwb", "formats")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about schema versions and fields that are not used here
        io = pynwb.NWBHDF5IO(path, "r")
        file = io.read()
    acquired = set(map(id, file.acquisition.values()))
    found = [each for each in file.all_children() if isinstance(each, pynwb.TimeSeries)]
    streams = []
    for series in sorted(filter(_is_signal, found), key=lambda s: (id(s) not in acquired, s.name)):
        try:
            streams.append(_stream(path, series, hints))
        except InputError as error:  # such as events, whose times are uneven
            logger.warning("Leaving out %r of %s", series.name, error)
    contents = contents_of_streams(path, streams, hints)
    weakref.finalize(contents.fetch, io.close)
    return contents


def _is_signal(series: Any) -> bool:
    shape = list(getattr(series.data, "shape", ()))
    is_table = len(shape) == 1 or (len(shape) == 2 and 0 < shape[1] <= MAX_FILE_CHANNELS)
    is_snippets = series.neurodata_type == "SpikeEventSeries"
    return is_table and not is_snippets and series.data.dtype.kind in "iuf" and shape[0] > 1


def _stream(path: Path, series: Any, hints: Hints) -> Stream:
    data, timeline = series.data, None
    samples, width = (*data.shape, 1)[:2]
    if (times := series.timestamps) is None:
        rate_hz, start_s = float(series.rate), float(series.starting_time or 0)
    elif hints.rate_hz and hints.variable:
        rate_hz, start_s = hints.rate_hz, float(times[0])
    else:
        start_s, samples = float(times[0]), min(samples, len(times))
        rate_hz, _, timeline = clock_from_times(path, lambda a, b: times[a:b], samples, "s")
    own_factors = getattr(series, "channel_conversion", None)
    factors = np.ones(width) if own_factors is None else np.asarray(own_factors, float)
    channels = [
        Channel(
            name,
            samples,
            rate_hz or None,
            series.unit,
            float(series.conversion * factor),
            float(series.offset or 0),
            start_s=start_s if start_s < MAX_PAUSED_S else 0,  # some count from 1970
            timeline=timeline,
            may_be_invalid=data.dtype.kind == "f",
        )
        for name, factor in zip(_names(series, width), factors, strict=True)
    ]

    def fetch(columns: Sequence[int], start: int, stop: int) -> np.ndarray:
        step = max(PIECE_BYTES // (8 * width), 1)
        spans = (slice(first, min(first + step, stop)) for first in range(start, stop, step))
        return np.concatenate([data[span].reshape(-1, width)[:, columns] for span in spans])

    return Stream(series.name, channels, fetch)


def _names(series: Any, width: int) -> list[str]:
    region = getattr(series, "electrodes", None)
    for column in ("channel_name", "label"):
        if region is not None and column in region.table.colnames and len(region) == width:
            return [str(region.table[column][int(row)]) for row in region.data[:]]
    return [series.name] if width == 1 else [f"{series.name} {index}" for index in range(width)]
