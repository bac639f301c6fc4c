"""A recording and a model's waveforms in, the published method's spikes out."""

from collections.abc import Callable, Iterator

import numpy as np

from ...protocol.errors import InputError
from ...protocol.sites import AnyModel
from ..recording import Recording
from ..spikes import make_spikes
from .preprocessing import FrontEnd
from .search import ONSET, feed, finish
from .state import KALMAN, LMS, NLMS, Search, new_search

DEFAULT_PATHS = 384  # the most that the thesis tries
SHAPE_FILTERS = {"lms": LMS, "nlms": NLMS, "kalman": KALMAN}
PIECE_SAMPLES = 256  # per kernel call: progress and Ctrl-C stay prompt even with the Kalman filter


def decompose_as_published(
    recording: Recording,
    model: AnyModel,
    *,
    paths: int = DEFAULT_PATHS,
    shape_filter: str = "lms",
    progress: Callable[[float], None] = lambda _: None,
) -> np.ndarray:
    """Decompose causally into `SPIKES`, using only the model's waveforms and unit numbers."""
    if shape_filter not in SHAPE_FILTERS:
        raise InputError(
            f"the shape filter must be one of {', '.join(SHAPE_FILTERS)}, not {shape_filter!r}"
        )
    if paths < 1:
        raise InputError(f"paths must be at least 1, not {paths}")
    model.check_signal(recording.name, recording.rate_hz, recording.channels)
    recording = recording.in_unit(model.amplitude_unit)
    front = FrontEnd.measure(recording)
    clipped = [front.clip(waveform, recording.rate_hz) for waveform in model.waveforms]
    shapes, starts = (list(part) for part in zip(*clipped, strict=True))
    allowances = front.caution, front.max_offset_variance
    search = new_search(shapes, recording.rate_hz, paths, SHAPE_FILTERS[shape_filter], *allowances)
    onsets = np.concatenate(list(_onsets(search, front, recording, progress)))

    peaks = onsets["sample"] + model.waveforms.shape[2] // 2 - np.take(starts, onsets["unit"])
    reach = search.settings["lookahead"] + front.differentiates
    decided = np.clip(onsets["decided"] + reach, front.settled, recording.samples - 1)
    edges = [0, *np.ravel(recording.gaps), recording.samples]
    recorded = np.searchsorted(edges, peaks, "right") % 2 == 1
    times_s, decided_s = recording.start_s + np.array([peaks, decided]) / recording.rate_hz
    numbers = model.units["number"][onsets["unit"]]
    return make_spikes(times_s[recorded], numbers[recorded], decided_s[recorded])


def _onsets(
    search: Search, front: FrontEnd, recording: Recording, progress: Callable[[float], None]
) -> Iterator[np.ndarray]:
    settings = search.settings[0]
    most_per_unit = (PIECE_SAMPLES + settings["idle_after"]) // settings["refractory"] + 1
    found = np.zeros(most_per_unit * len(search.reported), ONSET)
    for start in range(0, recording.samples, PIECE_SAMPLES):
        stop = min(start + PIECE_SAMPLES, recording.samples)
        signal = front.read(recording, start, stop + int(settings["lookahead"]))
        if count := feed(search, np.ascontiguousarray(signal), found):
            yield found[:count].copy()
        progress(stop / recording.samples)
    yield found[: finish(search, found)]
