"""A recording with its true or reference spikes."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from myoedge.host import Recording, read_recording, read_spikes, read_templates, trains

Trains = dict[int, np.ndarray]  # spike times by unit


class Case(NamedTuple):
    recording: Recording
    spikes: np.ndarray
    templates: np.ndarray | None = None

    def truth(self, start_s: float = 0, stop_s: float = np.inf) -> Trains:
        return trains_within(self.spikes, start_s, stop_s)


def trains_within(spikes: np.ndarray, start_s: float = 0, stop_s: float = np.inf) -> Trains:
    return trains(spikes[(spikes["time_s"] >= start_s) & (spikes["time_s"] < stop_s)])


def in_memory(recording: Recording, signal: np.ndarray | None = None) -> Recording:
    """So that no timer counts the reading or rendering."""
    signal = recording.read() if signal is None else signal
    return Recording.from_array(
        signal, recording.rate_hz, recording.amplitude_unit, name=recording.name
    )


def read_case(header: Path, spikes: str = ".truth.csv", templates: str | None = None) -> Case:
    """The other files differ from the header by these suffixes."""
    recording = in_memory(read_recording(header))
    shapes = read_templates(header.with_suffix(templates), recording)[0] if templates else None
    return Case(recording, read_spikes(header.with_suffix(spikes)), shapes)


def only_header(folder: Path) -> Path:
    (header,) = folder.glob("*.hea")
    return header
