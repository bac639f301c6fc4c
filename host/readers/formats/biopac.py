"""AcqKnowledge's .acq, through bioread. Each channel is unpacked into a temporary file."""

import logging
import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...extras import quietly, require
from ...recording.file_checks import check_channel_count, check_holds, check_loadable
from ..contents import Channel, Contents, Hints
from ..raw import RawMatrix, check_room
from ..selection import listed

logger = logging.getLogger(__name__)


def open_contents(path: Path, hints: Hints) -> Contents:
    library = require("bioread.reader", "formats").Reader
    with quietly("bioread"), path.open("rb") as file:
        reader = library.read_headers(file)  # which keeps its errors to itself
        if reader.datafile is None:
            raise ValueError("its header is damaged")
        stored = reader.datafile.channels
        check_channel_count(path, len(stored))
        check_holds(path, reader.data_start_offset + reader.data_length)
        check_room(path, sum(channel.data_length for channel in stored))
        files = [tempfile.TemporaryFile() for _ in stored]  # noqa: SIM115
        columns = [RawMatrix(f, channel.dtype, 1) for f, channel in zip(files, stored, strict=True)]
        for index, values in _pieces(path, reader):
            files[index].write(values.tobytes())
    _report_segments(path, reader, max(c.point_count * c.frequency_divider for c in stored))

    def fetch(chosen: Sequence[int], start: int, stop: int) -> np.ndarray:
        return np.hstack([columns[index].rows(start, stop) for index in chosen])

    channels = [
        Channel(
            channel.name.strip(),
            channel.point_count,
            float(f"{channel.samples_per_second:.12g}"),
            channel.units.strip(),
            channel.raw_scale_factor,
            channel.raw_offset,
            may_be_invalid=channel.dtype.kind == "f",
        )
        for channel in stored
    ]
    return Contents(channels, fetch)


def _pieces(path: Path, reader: Any) -> Iterator[tuple[int, np.ndarray]]:
    if not reader.is_compressed:
        for buffers in reader.stream():
            yield from enumerate(each.buffer for each in buffers)
        return
    for index, channel in enumerate(reader.datafile.channels):
        check_loadable(path, 2 * channel.data_length, "save it without compression")
        yield index, reader.read(path, [index]).datafile.channels[index].raw_data


def _report_segments(path: Path, reader: Any, samples: int) -> None:
    """AcqKnowledge's clock stands still while it does not record."""
    joins_s = [
        f"{marker.sample_index / reader.samples_per_second:g}"
        for marker in reader.event_markers or ()
        if marker.type_code == "apnd" or re.fullmatch(r"Segment \d+", marker.text or "")
        if 0 < marker.sample_index < samples
    ]
    if joins_s:
        logger.warning(
            "%s joins segments at %s s; choose one with --start and --stop",
            path.name,
            listed(joins_s),
        )
