"""What the loop and the updater's thread share. All of it is planned at the start.

Update number `serial` lies in bank `serial % 2`. The updater fills the next bank only once the
last update has been taken, and the loop reads it only a turn after it was announced.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.decompose import SPIKE
from ...kernels.records import new_records, record_type
from ...protocol.model import MAX_UNITS, Model
from ..fit.scores import UNIT_FIT
from .schedule import SignalHistory, new_signal_history

KEPT_SPIKES, KEPT_TICKS = 1 << 14, 3000  # half a minute of each
DESCRIPTION_BYTES = 2048
FILE_SLACK_BYTES = 1 << 14  # a model file's tables, filter and headers

HEAD = record_type(
    announced="i8",  # by the updater
    seen="i8",
    taken="i8",
    is_fresh="?",  # it was taken in this turn
    late="i8",  # updates that were taken after they were due
    recalibrations="i8",  # that have come due
    spikes="i8",  # these two are running counts
    ticks="i8",
)
UPDATE = record_type(due="i8", units="i8", description_size="i8", file_size="i8", sent="i8")


class LearningBuffers(NamedTuple):
    head: np.ndarray
    updates: np.ndarray  # [bank]
    unit_fits: np.ndarray  # [bank, unit]
    descriptions: np.ndarray  # [bank, byte] for the laptop
    files: np.ndarray  # likewise: the model, so that a session can be replayed
    history: SignalHistory
    spikes: np.ndarray  # ring
    efforts: np.ndarray  # ring of [tick, 1 + output], with the time first


def new_learning_buffers(model: Model, outputs: int) -> LearningBuffers:
    unit_bytes = 2 * model.waveforms[0].nbytes + model.shapes[0].nbytes
    filter_bytes = model.whitener.nbytes + 8 * model.channels**2  # the second is the mixer's
    return LearningBuffers(
        new_records(HEAD),
        new_records(UPDATE, 2),
        np.zeros((2, MAX_UNITS), UNIT_FIT),
        np.zeros((2, DESCRIPTION_BYTES), np.uint8),
        np.zeros((2, MAX_UNITS * unit_bytes + filter_bytes + FILE_SLACK_BYTES), np.uint8),
        new_signal_history(model),
        np.zeros(KEPT_SPIKES, SPIKE),
        np.zeros((KEPT_TICKS, 1 + outputs)),
    )


def in_order(ring: np.ndarray, written: int) -> np.ndarray:
    """Less its oldest rows, which the loop may be writing over."""
    first = max(written - len(ring) + len(ring) // 16, 0)
    return ring.take(np.arange(first, written), axis=0, mode="wrap")
