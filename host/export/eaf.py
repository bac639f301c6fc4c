"""EMGLAB's annotation file, with templates if there is a model."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...protocol.files import replacing
from ...protocol.sites import AnyModel
from .content import Content
from .spikes_csv import TIME_DECIMALS

logger = logging.getLogger(__name__)

OPENING = """<?xml version="1.0" encoding="ASCII"?>
<emglab_annotation_file xmlns="http://ece.wpi.edu/~ted">
<emglab_version>0.01</emglab_version>
<emglab_spike_header>
<time></time>
<unit></unit>
<chan></chan>
{}</emglab_spike_header>
<emglab_spike_events>
"""


def write(path: Path, content: Content) -> None:
    shift = 1 - int(content.unit_numbers.min(initial=1))
    if shift:
        logger.warning("EMGLAB counts units from 1: adding %d to their numbers", shift)
    with replacing(path) as scratch, scratch.open("w", encoding="ascii", newline="") as file:
        file.write(OPENING.format("<site></site>\n" * bool(content.sites)))
        places = _places(content)
        for time_s, unit in content.spikes[["time_s", "unit"]].tolist():
            file.write(f"{time_s:.{TIME_DECIMALS}f} {unit + shift} {places[unit]}\n")
        file.write("</emglab_spike_events>\n")
        if content.model:
            file.writelines(line + "\n" for line in _templates(content.model, shift))
        file.write("</emglab_annotation_file>\n")


def _places(content: Content) -> dict[int, str]:
    """Each unit's channel, and any site. Without a model, each site is taken for one channel."""
    numbers = content.unit_numbers.tolist()
    if not content.sites:
        return dict.fromkeys(numbers, "1")
    known = content.model.sites if content.model else ()
    channels = {number: site.channels[0] + 1 for number, site in enumerate(known, 1)}
    pairs = zip(numbers, content.sites_of(content.unit_numbers).tolist(), strict=True)
    return {unit: f"{channels.get(site, site or 1)} {site}" for unit, site in pairs}


def _templates(model: AnyModel, shift: int) -> Iterator[str]:
    units, channels, length = model.waveforms.shape
    yield "<emglab_freeform>"
    yield f'<template class="struct" size="1 {units * channels}">'
    for number, (channel, unit) in enumerate(np.ndindex(channels, units), 1):
        yield f"<I{number}>"
        yield _numbers("chan", channel + 1)
        yield _numbers("unit", int(model.units["number"][unit]) + shift)
        yield _numbers("data", *model.waveforms[unit, channel])
        yield _numbers("index", length // 2)
        yield _numbers("rate", model.rate_hz)
        yield _numbers("gain", 1)
        size = f"1 {len(model.amplitude_unit)}" if model.amplitude_unit else "0 0"
        yield f'<units class="char" size="{size}">{model.amplitude_unit}</units>'
        yield f"</I{number}>"
    yield "</template>"
    yield "</emglab_freeform>"


def _numbers(tag: str, *values: float) -> str:
    text = " ".join(f"{value:.8g}" for value in values)
    return f'<{tag} class="double" size="{len(values)} 1">{text}</{tag}>'
