"""A target that was recorded beside the EMG, such as a force channel."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ..recording import Recording
from ..recording.recording import PIECE_VALUES
from .assembly import make_recording
from .contents import Channel, Contents, Hints
from .formats import NAMED_ARRAYS
from .recordings import identify, open_file
from .selection import ChannelChoice, find_channels, likeliest
from .targets import MAX_TARGET_COLUMNS, Target

KEPT_RATE_HZ = 1000  # a faster channel is averaged down to about this
DURATION_TOLERANCE = 0.05


def read_channel_target(
    path: str | PathLike[str], channels: ChannelChoice, **options: Any
) -> Target:
    """Channels of a recording as a target, at the first one's times and without its gaps.

    `options` are `rate_hz` and the keywords that `read_recording` needs for the file's EMG.
    """
    hints = Hints(**options)
    file, contents, indices = _open(Path(path), channels, hints)
    if len(indices) > MAX_TARGET_COLUMNS:
        raise InputError(f"--target names {len(indices)} channels; give 1 to {MAX_TARGET_COLUMNS}")
    names, units, curves = [], [], []
    for index in indices:
        channel = contents.channels[index]
        own = Hints(rate_hz=None if channel.rate_hz else hints.rate_hz)
        recording = make_recording(file, contents, [index], own)
        names.append(recording.channel_names[0])
        units.append(recording.amplitude_unit or channel.unit)
        curves.append(_averaged(recording))
    times_s = curves[0][0]
    values = np.column_stack([np.interp(times_s, *curve) for curve in curves])
    return Target(times_s, values, tuple(names)).in_units(units)


def _open(path: Path, choice: ChannelChoice, hints: Hints) -> tuple[Path, Contents, list[int]]:
    file, contents = open_file(path, hints)
    emg = contents.channels[likeliest(contents.channels)[0]]
    try:
        indices = find_channels(file, contents.channels, choice, "--target")
    except InputError:
        if identify(path, hints)[1].module in NAMED_ARRAYS and isinstance(choice, str):
            _, contents = open_file(path, replace(hints, variable=choice))
            contents = replace(
                contents, channels=[_beside(file, c, emg) for c in contents.channels]
            )
            indices = list(range(len(contents.channels)))
        elif hints.variable:
            _, contents = open_file(path, replace(hints, variable=None))
            indices = find_channels(file, contents.channels, choice, "--target")
        else:
            raise
    return file, contents, indices


def _beside(path: Path, target: Channel, emg: Channel) -> Channel:
    """A variable's rate and unit may be only the EMG's. The rate must then give its duration."""
    is_assumed = target.rate_hz == emg.rate_hz
    if is_assumed and abs(target.samples - emg.samples) > DURATION_TOLERANCE * emg.samples:
        raise InputError(
            f"--target: {target.name!r} of {path} has {target.samples} samples and the EMG "
            f"{emg.samples}, but no rate of its own; give it as a table with a time column"
        )
    return (
        replace(target, unit="") if target.unit == emg.unit and "." not in target.name else target
    )


def _averaged(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    size = max(int(recording.rate_hz // KEPT_RATE_HZ), 1)
    step = PIECE_VALUES // size * size
    middles, means = [], []
    for first, last in recording.unbroken.tolist():
        for start in range(first, last, step):
            values = recording.read(start, min(start + step, last))[:, 0].astype(float)
            firsts = np.arange(0, len(values), size)
            counts = np.diff(firsts, append=len(values))
            means.append(np.add.reduceat(values, firsts) / counts)
            middles.append(start + firsts + (counts - 1) / 2)
    if sum(map(len, means)) < 2:
        raise InputError(f"--target: {recording.channel_names[0]!r} has fewer than two samples")
    return recording.start_s + np.concatenate(middles) / recording.rate_hz, np.concatenate(means)
