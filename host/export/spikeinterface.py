"""The .npz that SpikeInterface opens with `read_npz_sorting`."""

from pathlib import Path
from typing import Any

import numpy as np

from ...protocol.files import replacing
from .content import Content


def write(path: Path, content: Content) -> None:
    # SpikeInterface passes over this one.
    more: dict[str, Any] = {"unit_sites": content.sites_of(content.unit_numbers)}
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(
            file,
            unit_ids=content.unit_numbers,
            num_segment=np.array([1], np.int64),
            sampling_frequency=np.array([content.needed_rate_hz()], np.float64),
            spike_indexes_seg0=content.samples(),
            spike_labels_seg0=content.spikes["unit"].astype(np.int64),
            **(more if content.sites else {}),
        )
