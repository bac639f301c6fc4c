"""SpikeInterface's `wobble`, the best open template matcher that we tried."""

import itertools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import spikeinterface.core as si
from scipy import signal
from signals.cases import Case, Trains
from signals.scoring import agreements
from spikeinterface.core.node_pipeline import run_node_pipeline
from spikeinterface.sortingcomponents.matching.wobble import WobbleMatch

from myoedge.host import Model, Recording

from .sorters import ONE_JOB, as_recording

SHAPE_S = (0.008, 0.006)  # on one channel, and on more
TUNING_S = 3.0


class Settings(NamedTuple):
    corner_hz: float
    whitens: bool  # across the channels
    threshold: float


class Wobble:
    """SpikeInterface's template matcher, with a model's MUAPs.

    Its settings are those that score best against the true spikes in the busiest of the `seen`
    seconds, which myoedge never gets to see.
    """

    def __init__(self, model: Model, seen: Recording, case: Case) -> None:
        self._model, self._seen = model, seen.read()
        times = np.sort(case.spikes["time_s"][case.spikes["time_s"] < seen.duration_s - TUNING_S])
        start_s = times[np.argmax(np.searchsorted(times, times + TUNING_S) - range(len(times)))]
        piece = seen.between(start_s, start_s + TUNING_S)
        wanted = case.truth(start_s, start_s + TUNING_S)

        def merit(settings: Settings) -> float:
            self.settings = settings
            return agreements(wanted, self.match(piece)[0]).mean()

        filters = itertools.product((20, 300, 1000), {False, model.channels > 1})
        best = max((Settings(*each, 50) for each in filters), key=merit)
        self.settings = max((best._replace(threshold=t) for t in (25, 50, 150, 500)), key=merit)

    def match(self, source: Recording) -> tuple[Trains, float]:
        """Trains, and the CPU time of the matching: neither its set-up nor its filter counts."""
        filtered, rate_hz = self._preprocessing(), source.rate_hz
        recording = as_recording(filtered(source.read()), rate_hz)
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
        return {unit: np.sort(times_s[units == unit]) for unit in np.unique(units)}, cpu_s

    def _preprocessing(self) -> Callable[[np.ndarray], np.ndarray]:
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
