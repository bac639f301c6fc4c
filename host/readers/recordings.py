"""Opens a recording of any format."""

import importlib
from os import PathLike
from pathlib import Path

from ...protocol.errors import InputError
from ..recording import Recording
from ..recording.file_checks import check_file, reading
from ..session import is_session
from .contents import Hints
from .formats import FORMATS, SESSION, Format
from .selection import ChannelChoice, make_recording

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
) -> Recording:
    """Open a recording; its samples stay on disk until they are read.

    `channels` are indices from 0 or names, as a list or as text such as "0,2-3". By default the
    fastest voltage channels are taken. `rate_hz` and the keywords after it answer what a file
    leaves open, as the command-line options of the same names do.
    """
    file = _header_or_itself(Path(path))
    check_file(file)
    kind = SESSION if is_session(file) else _format_of(file)
    hints = Hints(rate_hz, amplitude_unit, variable, time_unit, decimal)
    module = importlib.import_module(f".formats.{kind.module}", __package__)
    with reading(file, kind.title):
        contents = module.open_contents(file, hints)
    return make_recording(file, contents, channels, hints).between(start_s, stop_s)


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
    if path.suffix.lower() in WFDB_DATA_SUFFIXES[1:]:
        raise InputError(f"{path} has no WFDB header; put {path.stem}.hea beside it")
    known = ", ".join(f"{kind.title} ({kind.suffixes[0]})" for kind in FORMATS)
    raise InputError(f"{path} is not in a known recording format; give one of {known}")
