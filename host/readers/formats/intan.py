"""Intan's .rhd, through Neo."""

from pathlib import Path
from typing import Any

from ....protocol.errors import InputError
from ...extras import require
from ..contents import Contents, Hints
from ..neo_contents import contents_from_neo

MAGIC = bytes.fromhex("022791c6")


def open_contents(path: Path, hints: Hints) -> Contents:
    with path.open("rb") as file:
        if file.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not an Intan file; check that its suffix fits its format")
    reader = require("neo.rawio.intanrawio", "formats").IntanRawIO(path)
    if path.name != "info.rhd":  # which keeps its data in other files
        reader._assert_timestamp_continuity = lambda: _check_continuous(path, reader)
    return contents_from_neo(reader, is_auxiliary=lambda stream: "amplifier" not in stream)


def _check_continuous(path: Path, reader: Any) -> None:
    """Neo's own check loads every timestamp. The first and the last show lost samples too."""
    stamps = reader._raw_data["timestamp"]
    if stamps.size and (int(stamps[-1, -1]) - int(stamps[0, 0])) % 2**32 != stamps.size - 1:
        raise InputError(f"{path} has lost or repeated samples; export a continuous part of it")
