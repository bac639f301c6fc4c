"""SpikeInterface's blind sorters."""

import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import spikeinterface.core as si
from probeinterface import generate_linear_probe
from signals.cases import Trains, in_memory
from spikeinterface.sorters import run_sorter
from spikeinterface.sorters.utils import SpikeSortingError

from myoedge.host import Recording

ONE_JOB = {"n_jobs": 1, "chunk_duration": "1s", "progress_bar": False}
TOP_SHARE = 0.45  # of the rate: the sorters' own upper corner is often beyond an EMG's Nyquist
CORNERS_HZ = {"R00108": 1000, "needle": 1000, "lifelike": 500}  # the sorters' best, by family
SORTERS = {  # their defaults expect cortical spikes, which are negative
    "tridesclous2": {"peak_sign": "both", "seed": 0, "job_kwargs": ONE_JOB},
    "mountainsort5": {"detect_sign": 0, "scheme": "2"},
}

warnings.filterwarnings("ignore", module="spikeinterface|sklearn|zarr|mountainsort5|hdbscan")


def sort(sorter: str, name: str, recording: Recording) -> Trains:
    band = {"freq_min": CORNERS_HZ[name.split("-")[0]], "freq_max": TOP_SHARE * recording.rate_hz}
    try:
        return _sort(sorter, recording, band)
    except SpikeSortingError:  # tridesclous2 stops if its mean spike points upwards
        return _sort(sorter, in_memory(recording, -recording.read()), band)


def as_recording(samples: np.ndarray, rate_hz: float) -> si.BaseRecording:
    recording = si.NumpyRecording(samples.astype(np.float32), rate_hz)
    probe = generate_linear_probe(samples.shape[1], ypitch=20)
    probe.set_device_channel_indices(np.arange(samples.shape[1]))
    return recording.set_probe(probe) or recording


def _sort(sorter: str, source: Recording, band: dict[str, float]) -> Trains:
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(None):
        recording = as_recording(1000 * source.read(), source.rate_hz)
        recording = recording.save(folder=Path(folder, "signal"), verbose=False, **ONE_JOB)
        sorting = run_sorter(sorter, recording, Path(folder, "out"), **SORTERS[sorter] | band)
        trains = [sorting.get_unit_spike_train(unit) for unit in sorting.unit_ids]
    return {unit: train / source.rate_hz for unit, train in enumerate(trains) if len(train)}
