"""The spike file that the commands write."""

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ...protocol.files import replacing

TIME_DECIMALS = 7  # 0.1 µs is 1/333 of a sample at 30 kHz


def write_spikes_csv(
    path: str | PathLike[str], spikes: np.ndarray, flags: Sequence[str] = ()
) -> None:
    """Write `time_s,unit,decided_s`. The last is blank for spikes that no decomposer produced.

    The fields of `spikes` that `flags` names follow, as 0 or 1.
    """
    with replacing(Path(path)) as scratch, scratch.open("w", newline="") as file:
        file.write(",".join(["time_s", "unit", "decided_s", *flags]) + "\n")
        columns = (spikes[name] for name in ("time_s", "unit", "decided_s", *flags))
        for time_s, unit, decided_s, *marks in zip(*columns, strict=True):
            decided = "" if math.isnan(decided_s) else f"{decided_s:.{TIME_DECIMALS}f}"
            marked = "".join(",1" if mark else ",0" for mark in marks)
            file.write(f"{time_s:.{TIME_DECIMALS}f},{unit},{decided}{marked}\n")
