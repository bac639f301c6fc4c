"""The waveform channels of Spike2's .smr, through Neo."""

from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...extras import require
from ...recording.file_checks import check_holds
from ..contents import Contents, Hints
from ..neo_contents import contents_from_neo

VERSIONS = range(1, 10)


def open_contents(path: Path, hints: Hints) -> Contents:
    with path.open("rb") as file:
        if int.from_bytes(file.read(2), "little") not in VERSIONS:
            raise InputError(f"{path} is not a 32-bit Spike2 file; export it from Spike2 as .smr")
    spike2 = require("neo.rawio.spike2rawio", "formats")
    reader = spike2.Spike2RawIO(path, ced_units=False, try_signal_grouping=False)
    contents = contents_from_neo(reader)
    # Neo would fill what a truncated last block lacks with zeros.
    for entry in reader.header["signal_channels"]:
        blocks = reader._all_data_blocks[int(entry["id"])]
        sample_bytes = np.dtype(entry["dtype"]).itemsize
        check_holds(path, int(blocks["pos"][-1]) + int(blocks["size"][-1]) * sample_bytes)
    return contents
