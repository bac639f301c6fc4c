"""When a learner looks at the signal, and what it sees. Live and from a file, both are the same.

A recalibration is due at every multiple of the period. Its model takes effect at the next one.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...kernels.jit import kernel
from ...kernels.records import new_records, record_type
from ...protocol.sites import AnyModel

PERIOD_S = 4.0
USUAL_VALUES_HZ = 10_000  # more channels, or a higher rate, take longer to learn from
PERIOD_POWER = 0.6
LONGEST_PERIOD_S = 30.0
WINDOW_S = 8.0
SPARE_S = 2.0  # in which a window must be fetched from the history, as that is written over

HISTORY = record_type(
    period="i8",
    window="i8",
    due="i8",  # the sample of the next recalibration
    written="i8",  # a running count, without the lost samples
    marked="i8",  # the same, at the last recalibration
)


class Learner(Protocol):
    def revise(self, signal: np.ndarray) -> AnyModel | None:
        """A better model for the last seconds of signal, [sample, channel], if there is one.

        On each site units keep their rows, unless a new one takes a dead one's. A dormant one's
        shape is flat.
        """

    def check(self) -> None:
        """Raises an error that says why, if it can learn no more."""

    def close(self) -> None:
        """From any thread. A `revise` that is under way then raises an error."""


class SignalHistory(NamedTuple):
    head: np.ndarray
    samples: np.ndarray  # ring of [sample, channel]


def new_signal_history(model: AnyModel) -> SignalHistory:
    work = max(sum(site.search_hz * site.channels for _, site in model.sites) / USUAL_VALUES_HZ, 1)
    period = round(min(round(PERIOD_S * work**PERIOD_POWER), LONGEST_PERIOD_S) * model.rate_hz)
    head = new_records(HISTORY, period=period, window=round(WINDOW_S * model.rate_hz), due=period)
    length = round((WINDOW_S + SPARE_S) * model.rate_hz)
    return SignalHistory(head, np.zeros((length, model.channels), np.float32))


@kernel
def record(history: SignalHistory, samples: np.ndarray, first: int) -> bool:
    """Add samples from number `first` on. True if that has made a recalibration due."""
    head = history.head[0]
    is_due = False
    for index in range(len(samples)):
        for channel in range(samples.shape[1]):
            history.samples[head.written % len(history.samples), channel] = samples[index, channel]
        head.written += 1
        if first + index + 1 >= head.due:
            head.marked, is_due = head.written, True
            head.due = ((first + index + 1) // head.period + 1) * head.period
    return is_due


def window_of(history: SignalHistory) -> np.ndarray:
    """That of the last recalibration."""
    stop, length = int(history.head["marked"][0]), int(history.head["window"][0])
    return history.samples.take(np.arange(max(stop - length, 0), stop), axis=0, mode="wrap")
