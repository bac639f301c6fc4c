"""The part of a recording that is calibrated on, as one signal without holes."""

from dataclasses import dataclass, replace

import numpy as np

from ...recording import Recording
from .survey import Survey

LONGEST_S = 40.0  # more adds little but drift
DROPOUT_S = 0.3  # a signal that stands still for so long is lost, though no gap says so
BRIDGE_S = 0.3  # a longer gap is shortened to this, across which no rhythm is judged


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A straight line bridges each gap, since the filters would make a spike of a step."""

    raw: np.ndarray  # [sample, channel]
    present: np.ndarray  # for each sample: it is on no bridge
    times_s: np.ndarray  # of the present samples, on the recording's clock
    rate_hz: float

    @classmethod
    def read(cls, recording: Recording, spans: np.ndarray) -> "Excerpt":
        """From [span, (start, stop)], in order and free of gaps."""
        samples = np.concatenate([np.arange(*span) for span in spans])
        values = np.concatenate([recording.read(*span) for span in spans.tolist()])
        alive = _is_alive(values, recording.rate_hz)
        if 0 < alive.sum() < len(alive):
            samples, values = samples[alive], values[alive]
        steps = np.minimum(np.diff(samples, prepend=samples[0]), BRIDGE_S * recording.rate_hz)
        places = np.cumsum(steps.astype(int))
        present = np.bincount(places) > 0
        raw = np.empty((len(present), recording.channels), np.float32)
        raw[present] = values
        if len(bridges := np.flatnonzero(~present)):
            raw[bridges] = np.transpose([np.interp(bridges, places, each) for each in values.T])
        return cls(raw, present, recording.start_s + samples / recording.rate_hz, recording.rate_hz)

    def placed(self, times_s: np.ndarray) -> np.ndarray:
        """Those of the recording's times that it holds, as seconds from its own beginning."""
        before = (np.searchsorted(self.times_s, times_s, "right") - 1).clip(0)
        beyond = (times_s - self.times_s[before]) * self.rate_hz
        places = np.flatnonzero(self.present)[before] + beyond
        return places[(beyond >= 0) & (beyond <= 1)] / self.rate_hz


def survey_of(recording: Recording) -> Survey:
    """As far as it takes to find enough of each channel's own activity."""
    return Survey.of(recording, LONGEST_S)


def active_stretch(recording: Recording) -> Recording:
    """From the start of the first lasting activity, so that the shapes suit the beginning."""
    start_s = recording.start_s + active_spans(recording)[0, 0] / recording.rate_hz
    return recording.between(start_s, start_s + LONGEST_S)


def active_spans(recording: Recording) -> np.ndarray:
    """As `active_stretch`, but neither a gap nor a rest uses up its time."""
    size = round(LONGEST_S * recording.rate_hz)
    if np.diff(recording.unbroken).sum() > size:
        idle = survey_of(recording).idle_spans(range(recording.channels), [])
        recording = without_spans(recording, idle)
    spans = recording.unbroken.copy()
    lengths = spans[:, 1] - spans[:, 0]
    bridges = np.minimum(
        spans[:, 0] - np.append(spans[:1, 0], spans[:-1, 1]), BRIDGE_S * recording.rate_hz
    )
    room = size - np.cumsum(bridges + lengths).astype(int) + lengths
    spans[:, 1] = spans[:, 0] + np.minimum(lengths, room)
    return spans[room > 0]


def without_spans(recording: Recording, spans: np.ndarray) -> Recording:
    """They become gaps."""
    return replace(recording, gaps=tuple(sorted([*recording.gaps, *map(tuple, spans.tolist())])))


def _is_alive(raw: np.ndarray, rate_hz: float) -> np.ndarray:
    """Where the signal stands still, it would pass for very quiet noise."""
    changes = np.flatnonzero((raw[1:] != raw[:-1]).any(axis=1)) + 1
    runs = np.diff(changes, prepend=0, append=len(raw))
    return np.repeat(runs < DROPOUT_S * rate_hz, runs)
