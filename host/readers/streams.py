"""Files of several streams or series, each with its own rate and start."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...protocol.errors import InputError
from ..recording.file_checks import check_channel_count
from .contents import Channel, Contents, Fetch, Hints, fetch_from_parts
from .selection import likeliest, listed


class Stream(NamedTuple):
    name: str
    channels: Sequence[Channel]
    fetch: Fetch


def contents_of_streams(
    path: Path, streams: Sequence[Stream], hints: Hints, side_files: Sequence[Path] = ()
) -> Contents:
    """The likeliest stream comes first. Others may be copies or trials, so they are not joined."""
    streams = [stream for stream in streams if stream.channels and stream.channels[0].samples]
    if not streams:
        raise InputError(f"{path} holds no evenly sampled signal; give a recording")
    if hints.variable:
        streams = _asked_for(path, streams, hints.variable)
    channels = [
        (replace(channel, device=channel.device or stream.name), stream, index)
        for stream in streams
        for index, channel in enumerate(stream.channels)
    ]
    check_channel_count(path, len(channels))
    if not hints.variable:
        main = channels[likeliest([channel for channel, _, _ in channels])[0]][1]
        channels = [each for each in channels if each[1] is main] + [
            (replace(channel, auxiliary=True), stream, index)
            for channel, stream, index in channels
            if stream is not main
        ]
    fetch = fetch_from_parts([(stream.fetch, index) for _, stream, index in channels])
    return Contents([channel for channel, _, _ in channels], fetch, tuple(side_files))


def _asked_for(path: Path, streams: Sequence[Stream], wanted: str) -> list[Stream]:
    names = [stream.name.lower() for stream in streams]
    items = [wanted] if wanted.lower() in names else [item.strip() for item in wanted.split(",")]
    for item in items:
        if item.lower() not in names:
            offer = listed([repr(stream.name) for stream in streams])
            raise InputError(f"--variable: {path} has no signal {item!r}; it has {offer}")
    return [streams[names.index(item.lower())] for item in items]
