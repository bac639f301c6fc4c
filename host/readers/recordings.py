"""Opens a recording of any format."""

import importlib
from os import PathLike
from pathlib import Path

from ...protocol.errors import InputError
from ..recording import Recording
from ..recording.file_checks import check_file, reading
from ..session import is_session
from .assembly import make_recording
from .contents import Contents, Hints
from .formats import FORMATS, OPEN_EPHYS, RAW, SESSION, Format
from .selection import ChannelChoice, choose

WFDB_DATA_SUFFIXES = ("", ".dat", ".bin")


def read_recording(
    path: str | PathLike[str],
    channels: ChannelChoice | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    rate_hz: float | None = None,
    *,
    amplitude_unit: str | None = None,
    variable: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    dtype: str | None = None,
    channel_count: int | None = None,
) -> Recording:
    """Open a recording; its samples stay on disk until they are read.

    `channels` are indices from 0 or names, as a list or as text such as "0,2-3". By default those
    named as EMG are taken, or else the fastest voltages. `rate_hz` and the keywords after it answer
    what a file leaves open, as the command-line options of the same names do.
    """
    hints = Hints(rate_hz, amplitude_unit, variable, time_unit, decimal, dtype, channel_count)
    file, contents = open_file(Path(path), hints)
    indices = choose(file, contents.channels, channels)
    return make_recording(file, contents, indices, hints, start_s, stop_s)


def open_file(path: Path, hints: Hints) -> tuple[Path, Contents]:
    """The file that `path` stands for, and all of its channels."""
    file, kind = identify(path, hints)
    module = importlib.import_module(f".formats.{kind.module}", __package__)
    with reading(file, kind.title):
        contents = module.open_contents(file, hints)
    if not contents.channels:
        raise InputError(f"{file} holds no signal; give a recording")
    return file, contents


def identify(path: Path, hints: Hints) -> tuple[Path, Format]:
    if hints.dtype or hints.channel_count:
        check_file(path)
        return path, RAW
    file = _header_or_itself(path)
    if file.is_dir():
        return file, OPEN_EPHYS
    check_file(file)
    if file.name == "continuous.dat":
        return file, OPEN_EPHYS
    return file, SESSION if is_session(file) else _format_of(file)


def _header_or_itself(path: Path) -> Path:
    """A WFDB record may also be named by its data file, or with no suffix."""
    headers = [Path(f"{path}.hea")] if not path.is_file() else []
    if path.name and path.suffix.lower() in WFDB_DATA_SUFFIXES:
        headers += [path.with_suffix(".hea"), path.with_suffix(".HEA")]
    return next((header for header in headers if header.is_file()), path)


def _format_of(path: Path) -> Format:
    for kind in FORMATS:
        if path.suffix.lower() in kind.suffixes:
            return kind
    as_raw = "for raw binary give --dtype, --channel-count and --rate"
    if path.suffix.lower() in WFDB_DATA_SUFFIXES[1:]:
        raise InputError(f"{path} has no WFDB header; put {path.stem}.hea beside it, or {as_raw}")
    known = ", ".join(f"{kind.title} ({kind.suffixes[0]})" for kind in FORMATS)
    raise InputError(f"{path} is not in a known recording format; give one of {known}, or {as_raw}")
