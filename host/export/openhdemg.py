"""The CSV that openhdemg opens with `emg_from_customcsv`: a row for every sample."""

import csv
import logging
from itertools import zip_longest
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import replacing
from ..recording import Recording
from .content import Content

logger = logging.getLogger(__name__)

PIECE_SAMPLES = 1 << 14


def write(path: Path, content: Content) -> None:
    if content.recording is None:
        raise InputError("openhdemg's file holds the signal too; give it with --recording")
    recording, target = content.recording, content.target
    pulses = _pulses(content, recording)
    header = ["REF_SIGNAL"] if target else []
    header += [f"RAW_SIGNAL ({channel + 1})" for channel in range(recording.channels)]
    places = {unit: f" site {site}" for unit, site in content.sites.items()}
    header += [f"MUPULSES ({unit}){places.get(unit, '')}" for unit in pulses]
    with replacing(path) as scratch, scratch.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for start in range(0, recording.samples, PIECE_SAMPLES):
            columns = list(recording.read(start, start + PIECE_SAMPLES).T)
            if target:
                times_s = (
                    recording.start_s + (start + np.arange(len(columns[0]))) / recording.rate_hz
                )
                columns.insert(0, np.interp(times_s, target.times_s, target.values[:, 0]))
            cells = [[f"{value:.7g}" for value in column.tolist()] for column in columns]
            cells += [train[start : start + PIECE_SAMPLES].tolist() for train in pulses.values()]
            writer.writerows(zip_longest(*cells))


def _pulses(content: Content, recording: Recording) -> dict[int, np.ndarray]:
    """Each unit's spikes as row numbers."""
    rows = content.samples() - round(recording.start_s * recording.rate_hz)
    inside = (rows >= 0) & (rows < recording.samples)
    if not inside.any():
        raise InputError(f"no spike lies within {recording.name}; check --recording and its times")
    if not inside.all():
        logger.warning("leaving out %d spike(s) outside %s", np.sum(~inside), recording.name)
    rows, units = rows[inside], content.spikes["unit"][inside]
    return {int(unit): np.unique(rows[units == unit]) for unit in np.unique(units)}
