"""BIDS events, with their JSON sidecar."""

import json
from pathlib import Path

from ...protocol.errors import InputError
from ...protocol.files import replacing
from .content import Content
from .spikes_csv import TIME_DECIMALS

EVENT_TYPE = "motor-unit-spike"
SIDECAR = {
    "onset": {"Description": "Time of the spike from the start of the recording", "Units": "s"},
    "duration": {"Description": "Always 0, since a spike is an instant", "Units": "s"},
    "sample": {"Description": "Index of the nearest sample, from 0"},
    "unit_id": {"Description": "Number of the motor unit"},
    "event_type": {
        "Description": "Kind of event",
        "Levels": {EVENT_TYPE: "One discharge of a motor unit"},
    },
}
SITE = {"site": {"Description": "Number of the wire or array that the unit is on, from 1"}}


def sidecar_path(path: Path) -> Path:
    return path.with_suffix(".json")


def write(path: Path, content: Content) -> None:
    _check_sidecar(path)
    columns = SIDECAR | SITE if content.sites else SIDECAR
    rows = zip(content.spikes["time_s"], content.samples(), content.spikes["unit"], strict=True)
    with replacing(path) as events, replacing(sidecar_path(path)) as sidecar:
        with events.open("w", newline="") as file:
            file.write("\t".join(columns) + "\n")
            for time_s, sample, unit in rows:
                cells = [f"{time_s:.{TIME_DECIMALS}f}", 0, sample, unit, EVENT_TYPE]
                cells += [content.sites.get(unit, "n/a")] * bool(content.sites)
                file.write("\t".join(map(str, cells)) + "\n")
        sidecar.write_text(json.dumps(columns, indent=2) + "\n")


def _check_sidecar(path: Path) -> None:
    """Nobody named it, and a recording's own sidecar often has the same stem."""
    sidecar = sidecar_path(path)
    if path.suffix.lower() == sidecar.suffix:
        raise InputError(f"{path} is the name of the sidecar; end the output's name in .tsv")
    if sidecar.is_file() and EVENT_TYPE.encode() not in sidecar.read_bytes():
        raise InputError(
            f"the sidecar would replace {sidecar}, which describes something else; "
            "choose another name for the output"
        )
