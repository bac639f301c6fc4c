"""The spike file that the commands write."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from ...protocol.files import replacing

TIME_DECIMALS = 7  # 0.1 µs is 1/333 of a sample at 30 kHz
ROWS_AT_ONCE = 10_000


def write_spikes_csv(
    path: str | PathLike[str],
    spikes: np.ndarray,
    flags: Sequence[str] = (),
    *,
    sites: Mapping[int, int] | None = None,
) -> None:
    """Write `time_s,unit,decided_s`. The last is blank for spikes that no decomposer produced.

    The fields of `spikes` that `flags` names follow, as 0 or 1. With `sites`, such as a model's
    `unit_sites`, the last column is `site`.
    """
    with replacing(Path(path)) as scratch, scratch.open("w", newline="") as file:
        file.write(
            ",".join(["time_s", "unit", "decided_s", *flags, *["site"] * bool(sites)]) + "\n"
        )
        for start in range(0, len(spikes), ROWS_AT_ONCE):
            part = spikes[start : start + ROWS_AT_ONCE]
            columns = [_times(part["time_s"]), part["unit"].astype(str).tolist()]
            columns += [
                _times(part["decided_s"]),
                *(np.where(part[f], "1", "0").tolist() for f in flags),
            ]
            if sites:
                columns.append([str(sites.get(unit, "")) for unit in part["unit"].tolist()])
            file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))


def _times(times_s: np.ndarray) -> list[str]:
    return ["" if math.isnan(each) else f"{each:.{TIME_DECIMALS}f}" for each in times_s.tolist()]
