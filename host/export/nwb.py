"""An NWB file with a table of units."""

import uuid
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.files import replacing
from ..extras import require
from ..recording import Recording
from ..recording.amplitude import conversion
from ..spikes import trains
from .content import Content

UNKNOWN_START = datetime.fromtimestamp(0, timezone.utc)  # NWB demands one


def write(path: Path, content: Content) -> None:
    pynwb, recording = require("pynwb", "formats"), content.recording
    start = _session_start(pynwb, recording)
    about = f"Motor-unit discharges of {recording.name if recording else 'a recording'}."
    file = pynwb.NWBFile(
        session_description=about if start else f"{about} The session's start is not known.",
        identifier=str(uuid.uuid4()),
        session_start_time=start or UNKNOWN_START,
    )
    waveforms = _waveforms_v(content)
    file.units = pynwb.misc.Units(
        name="units",
        description="Motor units, each with its number as its id",
        resolution=1 / content.rate_hz if content.rate_hz else None,
        waveform_rate=float(content.model.rate_hz) if content.model and waveforms else None,
    )
    shared = {"obs_intervals": _observed_s(recording)} if recording else {}
    if content.sites:
        file.add_unit_column("site", "The wire or array that it is on, from 1; 0 if unknown")
    for number, times_s in trains(content.spikes).items():
        own: dict[str, Any] = {"waveform_mean": waveforms[number]} if waveforms else {}
        own |= {"site": content.sites.get(number, 0)} if content.sites else {}
        file.add_unit(id=number, spike_times=times_s, **shared, **own)
    with replacing(path) as scratch, pynwb.NWBHDF5IO(scratch, "w") as io:
        io.write(file)


def _session_start(pynwb: Any, recording: Recording | None) -> datetime | None:
    if not (recording and recording.files and recording.files[0].suffix.lower() == ".nwb"):
        return None
    with pynwb.NWBHDF5IO(recording.files[0], "r") as io:
        return io.read().timestamps_reference_time


def _waveforms_v(content: Content) -> dict[int, np.ndarray]:
    """As [sample, channel]. NWB wants them in volts, and for every unit or none."""
    model = content.model
    if not (
        model
        and model.amplitude_unit
        and np.isin(content.unit_numbers, model.units["number"]).all()
    ):
        return {}
    in_volts = model.waveforms.transpose(0, 2, 1) * conversion(model.amplitude_unit, "V")
    return dict(zip(model.units["number"].tolist(), in_volts, strict=True))


def _observed_s(recording: Recording) -> np.ndarray:
    return recording.start_s + recording.unbroken / recording.rate_hz
