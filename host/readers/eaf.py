"""EMGLAB annotation files: spikes, and the shapes that were used to find them."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ...protocol.errors import InputError
from ..recording.amplitude import voltage_unit
from ..recording.file_checks import reading
from .text.decoding import open_text

MAX_CHARACTERS = 1 << 27  # some five million spikes; the XML is parsed whole
KIND = "an EMGLAB annotation"


@dataclass(frozen=True)
class Shape:
    unit: int
    channel: int  # from 1
    counts: np.ndarray
    index: int  # the sample that a spike's time marks
    rate_hz: float | None
    gain: float | None  # counts per amplitude unit
    amplitude_unit: str


def read_events(path: Path) -> dict[str, np.ndarray]:
    """The spike table by column name: time, unit and perhaps chan."""
    with reading(path, KIND):
        root = _parse(path)
        names = [tag.tag.rpartition("}")[2] for tag in root.iterfind("{*}emglab_spike_header/*")]
        names = names or ["time", "unit"]
        events = root.findtext("{*}emglab_spike_events")
        if events is None or not {"time", "unit"} <= set(names):
            raise InputError(f"{path} has no table of spike times and units; save it again")
        rows = np.array(events.split(), float).reshape(-1, len(names))
    return dict(zip(names, rows.T, strict=True))


def read_shapes(path: Path) -> list[Shape]:
    with reading(path, KIND):
        elements = _parse(path).iterfind("{*}emglab_freeform/{*}template/*")
        shapes = [_shape(element) for element in elements]
    if not shapes:
        raise InputError(f"{path} holds no templates; save it from EMGLAB with them")
    return shapes


def _parse(path: Path) -> ElementTree.Element:
    with open_text(path) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{path} is over {MAX_CHARACTERS >> 20} MiB; give its spikes as CSV")
    # The text is decoded already, and editors leave the declared encoding stale.
    root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
    if root.tag.rpartition("}")[2] != "emglab_annotation_file":
        raise InputError(f"{path} is not from EMGLAB (ELAN also uses .eaf); give an EMGLAB file")
    return root


def _shape(element: ElementTree.Element) -> Shape:
    def number(name: str) -> float | None:
        text = element.findtext("{*}" + name, "").strip()
        return float(text) if text else None

    counts = np.array(element.findtext("{*}data", "").split(), float)
    unit, index = number("unit"), number("index")
    index = len(counts) // 2 if index is None else index
    if unit is None or not 0 <= index < len(counts):
        raise ValueError("a template lacks its unit or its data, or its index is outside them")
    return Shape(
        unit=int(unit),
        channel=int(number("chan") or 1),
        counts=counts,
        index=int(index),
        rate_hz=number("rate"),
        gain=number("gain"),
        amplitude_unit=voltage_unit(element.findtext("{*}units", "")),
    )
