"""Open peers, each with its own preprocessing. Trains are arrays of spike times, in seconds."""

import itertools
import json
import os
import subprocess
import tempfile
import time
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import NamedTuple

import numpy as np
import spikeinterface.core as si
from probeinterface import generate_linear_probe
from scipy import signal
from signals import between, in_memory, mean_agreement
from spikeinterface.core.node_pipeline import run_node_pipeline
from spikeinterface.sorters import run_sorter
from spikeinterface.sorters.utils import SpikeSortingError
from spikeinterface.sortingcomponents.matching.wobble import WobbleMatch

SHAPE_S = (0.008, 0.006)  # on one channel, and on more
TUNING_S = 3.0
ONE_JOB = {"n_jobs": 1, "chunk_duration": "1s", "progress_bar": False}
TOP_SHARE = 0.45  # of the rate: the sorters' own upper corner is often beyond an EMG's Nyquist
CORNERS_HZ = {"R00108": 1000, "needle": 1000, "lifelike": 500}  # the sorters' best, by family
SORTERS = {  # their defaults expect cortical spikes, which are negative
    "tridesclous2": {"peak_sign": "both", "seed": 0, "job_kwargs": ONE_JOB},
    "mountainsort5": {"detect_sign": 0, "scheme": "2"},
}
SWARM_PYTHON = "MYOEDGE_SWARM_PYTHON"

warnings.filterwarnings("ignore", module="spikeinterface|sklearn|zarr|mountainsort5|hdbscan")


class Settings(NamedTuple):
    corner_hz: float
    whitens: bool  # across the channels
    threshold: float


class Wobble:
    """SpikeInterface's template matcher, with a model's MUAPs.

    Its settings are those that score best against the true spikes in the busiest of the `seen`
    seconds, which myoedge never gets to see.
    """

    def __init__(self, model, seen, truth):
        self._model, self._seen = model, seen.read()
        times = np.sort(np.concatenate(between(truth, 0, seen.duration_s - TUNING_S)))
        start_s = times[np.argmax(np.searchsorted(times, times + TUNING_S) - range(len(times)))]
        piece = seen.between(start_s, start_s + TUNING_S)
        wanted = between(truth, start_s, start_s + TUNING_S)

        def merit(settings):
            self.settings = settings
            return mean_agreement(self.match(piece)[0], wanted)

        filters = itertools.product((20, 300, 1000), {False, model.channels > 1})
        best = max((Settings(*each, 50) for each in filters), key=merit)
        self.settings = max((best._replace(threshold=t) for t in (25, 50, 150, 500)), key=merit)

    def match(self, source):
        """Trains, and the CPU time of the matching: neither its set-up nor its filter counts."""
        filtered, rate_hz = self._preprocessing(), source.rate_hz
        recording = _as_recording(filtered(source.read()), rate_hz)
        recording.annotate(is_filtered=True)
        half = round(SHAPE_S[source.channels > 1] * rate_hz / 2)
        middle = self._model.waveforms.shape[2] // 2
        shapes = np.array(
            [filtered(wave.T)[middle - half : middle + half] for wave in self._model.waveforms]
        )
        templates = si.Templates(shapes, rate_hz, half, is_in_uV=False, probe=recording.get_probe())
        matcher = WobbleMatch(
            recording, templates, parameters={"threshold": self.settings.threshold}
        )
        began = time.process_time()
        found = run_node_pipeline(recording, [matcher], ONE_JOB, squeeze_output=True)
        cpu_s, units = time.process_time() - began, found["cluster_index"]
        matcher.clean()
        times_s = source.start_s + found["sample_index"] / rate_hz
        return [np.sort(times_s[units == unit]) for unit in np.unique(units)], cpu_s

    def _preprocessing(self):
        """A zero-phase high-pass, and a matrix that brings the noise to a deviation of 1."""
        corner_hz, whitens, _ = self.settings
        sections = signal.butter(2, corner_hz, "highpass", fs=self._model.rate_hz, output="sos")
        seen = signal.sosfiltfilt(sections, self._seen[: 1 << 17], axis=0)
        matrix = np.eye(seen.shape[1])
        if whitens:
            powers, directions = np.linalg.eigh(np.cov(seen, rowvar=False))
            matrix = directions / np.sqrt(powers) @ directions.T
        matrix *= 0.6745 / np.median(np.abs(seen @ matrix), axis=0)
        return lambda x: (signal.sosfiltfilt(sections, x, axis=0) @ matrix).astype(np.float32)


def sort(sorter, name, recording):
    """Trains, and the CPU time of the whole of one of the SORTERS."""
    band = {"freq_min": CORNERS_HZ[name.split("-")[0]], "freq_max": TOP_SHARE * recording.rate_hz}
    try:
        return _sort(sorter, recording, band)
    except SpikeSortingError:  # tridesclous2 stops if its mean spike points upwards
        return _sort(sorter, in_memory(recording, -recording.read()), band)


def swarm(recording, minutes):
    """Trains, and the CPU time. It finds one unit after another, until the time is up."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "signal.npy"), recording.read())
        script = Path(__file__).with_name("swarm.py")
        command = [os.environ[SWARM_PYTHON], script, path, recording.rate_hz, minutes]
        began = os.times().children_user
        lines = subprocess.check_output(list(map(str, command)), text=True).splitlines()
    trains = [recording.start_s + np.sort(json.loads(line)) for line in lines]
    return trains, os.times().children_user - began


def _sort(sorter, source, band):
    settings = SORTERS[sorter] | band
    with tempfile.TemporaryDirectory() as folder:
        recording = _as_recording(1000 * source.read(), source.rate_hz)
        recording = recording.save(folder=Path(folder, "signal"), verbose=False, **ONE_JOB)
        began = time.process_time()
        with redirect_stdout(None):
            sorting = run_sorter(sorter, recording, Path(folder, "out"), **settings)
        cpu_s = time.process_time() - began
        trains = [sorting.get_unit_spike_train(unit) for unit in sorting.unit_ids]
    return [train / source.rate_hz for train in trains if len(train)], cpu_s


def _as_recording(samples, rate_hz):
    recording = si.NumpyRecording(samples.astype(np.float32), rate_hz)
    probe = generate_linear_probe(samples.shape[1], ypitch=20)
    probe.set_device_channel_indices(np.arange(samples.shape[1]))
    return recording.set_probe(probe) or recording
