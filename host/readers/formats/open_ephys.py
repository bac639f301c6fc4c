"""Open Ephys binary: a folder, its `structure.oebin`, or one `continuous.dat`.

Neo opens these only under the folder names that the GUI gave them, and closes up lost samples.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints, fetch_in_turn
from ..raw import RawMatrix
from ..selection import listed
from ..streams import Stream, contents_of_streams
from ..text.decoding import open_text
from ..timeline import Timeline, block_places

STRUCTURE = "structure.oebin"
DEEPEST = 3  # node, experiment, recording
_AUXILIARY = re.compile(r"ADC|AUX|SYNC", re.I)


class _Part(NamedTuple):
    """One stream in one recording."""

    about: dict[str, Any]
    file: Path
    counts: RawMatrix
    timeline: Timeline
    first_stamp: int


def open_contents(path: Path, hints: Hints) -> Contents:
    structures, parts = _structures(path), dict[str, list[_Part]]()
    for structure in structures:
        with open_text(structure) as file:
            described = json.load(file)["continuous"]
        for about in described:
            name = about["folder_name"].strip("/\\")
            data = structure.parent / "continuous" / name / "continuous.dat"
            if data.is_file() and (path.suffix != ".dat" or data.samefile(path)):
                parts.setdefault(name, []).append(_part(about, data))
    if not parts:
        raise InputError(f"{path} lacks its continuous.dat; copy the recording's whole folder")
    streams = [_stream(path, name, own) for name, own in parts.items()]
    files = [part.file for own in parts.values() for part in own]
    return contents_of_streams(path, streams, hints, [*structures, *files])


def _structures(path: Path) -> list[Path]:
    """Of one experiment, whose recordings share a clock."""
    if path.suffix == ".dat":
        beside = path.absolute().parent.parent.parent / STRUCTURE
        if not beside.is_file():
            raise InputError(
                f"{path} lacks its {STRUCTURE}; copy the recording's whole folder, "
                "or give --dtype int16, --channel-count and --rate"
            )
        return [beside]
    if path.is_file():
        return [path]
    levels = (list(path.glob("*/" * depth + STRUCTURE)) for depth in range(DEEPEST + 1))
    found = next(filter(None, levels), [])
    if not found:
        raise InputError(f"{path} is a folder with no Open Ephys recording in it; give a file")
    experiments = sorted({structure.parent.parent for structure in found})
    if len(experiments) > 1:
        names = listed([repr(str(each.relative_to(path))) for each in experiments])
        raise InputError(f"{path} holds several experiments; give one of its folders {names}")
    return sorted(found, key=lambda structure: (len(structure.parent.name), structure))


def _part(about: dict[str, Any], file: Path) -> _Part:
    width = len(about["channels"])
    check_channel_count(file, width)
    samples = file.stat().st_size // (2 * width)
    timeline, first = Timeline.of(file, [samples], [0]), 0
    # Before version 0.6 the sample numbers were called timestamps.
    names = (file.with_name(name) for name in ("sample_numbers.npy", "timestamps.npy"))
    if samples and (stamps_file := next(filter(Path.is_file, names), None)):
        stamps = np.load(stamps_file, mmap_mode="r")
        if len(stamps) > samples * 1.001:  # a crash leaves the two a buffer apart
            raise InputError(f"{file} is truncated: it has {samples} of {len(stamps)} samples")
        if stamps.dtype.kind == "i" and (count := min(len(stamps), samples)):
            timeline = Timeline.of_stamps(file, lambda start, stop: stamps[start:stop], count)
            timeline, first = timeline.cut(samples), int(stamps[0])
    return _Part(about, file, RawMatrix.at(file, "<i2", width), timeline, first)


def _stream(path: Path, name: str, parts: Sequence[_Part]) -> Stream:
    about, rate_hz = parts[0].about, float(parts[0].about["sample_rate"])
    if any(p.about[key] != about[key] for p in parts for key in ("sample_rate", "channels")):
        raise InputError(f"the recordings in {path} differ in their channels; give one's folder")
    timelines = [part.timeline for part in parts]
    blocks = [each.samples for each in timelines], [part.first_stamp / rate_hz for part in parts]
    timeline = Timeline.joined(path, timelines, block_places(path, *blocks, rate_hz))
    lengths = [int(each.firsts[-1]) for each in timelines]
    channels = [
        Channel(
            title := entry["channel_name"],
            sum(lengths),
            rate_hz,
            entry.get("units") or ("V" if "ADC" in title else "uV"),
            float(entry["bit_volts"]),
            auxiliary=bool(_AUXILIARY.search(title)),
            timeline=timeline,
        )
        for entry in about["channels"]
    ]
    return Stream(name, channels, fetch_in_turn([part.counts.fetch for part in parts], lengths))
