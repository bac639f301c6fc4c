"""The name table of export formats."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...protocol.errors import InputError
from ...protocol.sites import AnyModel, sites_to_name
from ..readers.targets import Target
from ..recording import Recording
from ..spikes import make_spikes
from . import bids, eaf, matlab, nwb, openhdemg, spikeinterface
from .content import Content


class Format(NamedTuple):
    suffix: str
    write: Callable[[Path, Content], None]


FORMATS = {
    "eaf": Format(".eaf", eaf.write),
    "bids": Format(".tsv", bids.write),
    "spikeinterface": Format(".npz", spikeinterface.write),
    "openhdemg": Format(".csv", openhdemg.write),
    "matlab": Format(".mat", matlab.write),
    "nwb": Format(".nwb", nwb.write),
}


def export_spikes(
    path: str | PathLike[str],
    spikes: np.ndarray,
    format: str | None = None,
    *,
    rate_hz: float | None = None,
    recording: Recording | None = None,
    model: AnyModel | None = None,
    target: Target | None = None,
    sites: Mapping[int, int] | None = None,
) -> None:
    """Write `spikes` for another tool, in `format` or in the one that the suffix stands for.

    The rate is that of `recording`, else `rate_hz`, else that of `model`. A model adds shapes to
    EMGLAB, MATLAB and NWB files. openhdemg needs the recording, and takes `target` as reference.
    Each unit's site comes from the model, or else from `sites`, by unit number.
    """
    if (spikes["time_s"] < 0).any():
        raise InputError("some spikes lie before 0 s; count times from the start of the recording")
    if not np.isfinite(spikes["time_s"]).all():
        raise InputError("some spike times are NaN or infinite; remove those spikes")
    rate_hz = recording.rate_hz if recording else rate_hz or (model.rate_hz if model else None)
    if model and rate_hz:
        model.check_signal(recording.name if recording else "the signal", rate_hz, model.channels)
    ordered = make_spikes(spikes["time_s"], spikes["unit"], spikes["decided_s"])
    write = FORMATS[format_name(Path(path), format)].write
    sites = {**(sites or {}), **sites_to_name(model)}
    write(Path(path), Content(ordered, rate_hz, recording, model, target, sites))


def format_name(path: Path, wanted: str | None) -> str:
    for name, kind in FORMATS.items():
        if name == wanted or (wanted is None and kind.suffix == path.suffix.lower()):
            return name
    known = ", ".join(f"{name} ({kind.suffix})" for name, kind in FORMATS.items())
    raise InputError(f"cannot tell which format {path} should have; give --format: {known}")
