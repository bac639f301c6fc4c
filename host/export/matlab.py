"""A MATLAB v5 file of plain variables."""

from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.files import replacing
from ..spikes import trains
from .content import Content

VERSION = 1


def write(path: Path, content: Content) -> None:
    from scipy.io import savemat

    spikes = content.spikes
    cells = np.empty(len(content.unit_numbers), object)
    for index, train in enumerate(trains(spikes).values()):
        cells[index] = train
    variables: dict[str, Any] = {  # all doubles, which is what MATLAB code expects
        "myoedge_version": float(VERSION),
        **{name: spikes[name].astype(float) for name in ("time_s", "unit", "decided_s")},
        "units": content.unit_numbers.astype(float),
        "trains_s": cells,
    }
    if content.rate_hz:
        variables |= {"rate_hz": float(content.rate_hz), "sample": content.samples() + 1.0}
    if content.sites:
        variables["sites"] = content.sites_of(content.unit_numbers).astype(float)
    if content.model:
        variables |= {
            "waveforms": content.model.waveforms.astype(float),
            "waveform_units": content.model.units["number"].astype(float),
            "amplitude_unit": content.model.amplitude_unit,
        }
    with replacing(path) as scratch, scratch.open("wb") as file:
        savemat(file, variables, oned_as="column", do_compression=True)
