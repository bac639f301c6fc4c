"""SpikeInterface's template matcher and sorters, each given the filter that suits it best."""

import tempfile
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import spikeinterface.core as si
from probeinterface import generate_linear_probe
from scipy import signal
from signals import in_memory
from spikeinterface.sorters import run_sorter
from spikeinterface.sorters.utils import SpikeSortingError
from spikeinterface.sortingcomponents.matching import find_spikes_from_templates

# Chosen per family of signals for the rival's accuracy; myoedge has one set of defaults.
HIGH_PASS_HZ = {"R00108": 1000, "needle": 1000, "lifelike": 500, "thesis": 0}
SHAPE_S = 0.008
WOBBLE = {"parameters": {"threshold": 50}}
ONE_JOB = {"n_jobs": 1, "chunk_duration": "1s", "progress_bar": False}
# The sorters' defaults expect cortical spikes: negative, and a few milliseconds long.
SORTERS = {
    "tridesclous2": {
        "apply_preprocessing": False,
        "peak_sign": "both",
        "seed": 0,
        "job_kwargs": ONE_JOB,
    },
    "mountainsort5": {"filter": False, "whiten": False, "detect_sign": 0, "scheme": "2"},
}

warnings.filterwarnings("ignore", module="spikeinterface|sklearn|mountainsort5|hdbscan")


def wobble(name, case):
    """Trains, and the CPU time of the matching alone."""
    recording, filtered = _prepared(name, case.recording)
    shapes = filtered(np.pad(case.templates, ((0, 0), (0, 0), (200, 200)), "edge").T).T
    half = round(SHAPE_S * case.recording.rate_hz / 2)
    peaks = np.abs(shapes).max(axis=1).argmax(axis=1)
    clipped = np.array([s[:, p - half : p + half].T for s, p in zip(shapes, peaks, strict=True)])
    templates = si.Templates(
        clipped.astype(np.float32),
        case.recording.rate_hz,
        half,
        is_in_uV=False,
        probe=recording.get_probe(),
        sparsity_mask=np.ones(clipped.shape[::2], bool),
    )
    began = time.process_time()
    found = find_spikes_from_templates(
        recording, templates, method="wobble", method_kwargs=WOBBLE, job_kwargs=ONE_JOB
    )
    cpu_s, units = time.process_time() - began, found["cluster_index"]
    times_s = found["sample_index"] / case.recording.rate_hz
    return [np.sort(times_s[units == unit]) for unit in np.unique(units)], cpu_s


def sort(sorter, name, case):
    """Trains, and the CPU time of the whole sorter."""
    try:
        return _sort(sorter, name, case, 1)
    except SpikeSortingError:  # tridesclous2 stops if its mean spike points upwards
        return _sort(sorter, name, case, -1)


def _sort(sorter, name, case, polarity):
    recording, _ = _prepared(name, in_memory(case.recording, polarity * case.recording.read()))
    with tempfile.TemporaryDirectory() as folder:
        recording = recording.save(folder=Path(folder, "signal"), verbose=False, **ONE_JOB)
        began = time.process_time()
        with redirect_stdout(None):
            sorting = run_sorter(sorter, recording, Path(folder, "out"), **SORTERS[sorter])
        cpu_s = time.process_time() - began
        trains = [sorting.get_unit_spike_train(unit) for unit in sorting.unit_ids]
    return [train / case.recording.rate_hz for train in trains if len(train)], cpu_s


def _prepared(name, source):
    """Filtered with zero phase and scaled to unit noise, and the function that did so."""
    corner_hz = HIGH_PASS_HZ[name.split("-")[0]]

    def high_passed(values):
        if not corner_hz:
            return values
        sections = signal.butter(2, corner_hz, "highpass", fs=source.rate_hz, output="sos")
        return signal.sosfiltfilt(sections, values, axis=0)

    samples = high_passed(source.read())
    noise = np.median(np.abs(samples)) / 0.6745
    recording = si.NumpyRecording((samples / noise).astype(np.float32), source.rate_hz)
    probe = generate_linear_probe(source.channels, ypitch=20)
    probe.set_device_channel_indices(np.arange(source.channels))
    recording = recording.set_probe(probe) or recording
    recording.annotate(is_filtered=True)
    return recording, lambda values: high_passed(values) / noise
