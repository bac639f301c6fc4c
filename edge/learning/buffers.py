"""What the loop and the updater's thread share. All of it is planned at the start.

Update number `serial` lies in bank `serial % 2`. The updater fills the next bank only once the
last update has been taken, and the loop reads it only a turn after it was announced.
"""

from typing import NamedTuple

import numpy as np

from ...kernels.decompose import SPIKE
from ...kernels.records import new_records, record_type
from ...protocol.model import MAX_UNITS, Model
from ...protocol.sites import AnyModel
from ..fit.scores import UNIT_FIT
from .schedule import SignalHistory, new_signal_history

KEPT_SPIKES, KEPT_TICKS = 1 << 14, 3000  # half a minute of each, on one site
DESCRIPTION_BYTES = 8192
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
    changed: np.ndarray  # [bank, site]: the serial number of the last update that changed it, or 0
    unit_fits: np.ndarray  # [bank, site, unit]
    rows: np.ndarray  # [bank, site, unit]: its row among the units of all sites
    descriptions: np.ndarray  # [bank, byte] for the laptop
    files: np.ndarray  # likewise: the model, so that a session can be replayed
    history: SignalHistory
    spikes: np.ndarray  # ring
    efforts: np.ndarray  # ring of [tick, 1 + output], with the time first


def new_learning_buffers(model: AnyModel, outputs: int) -> LearningBuffers:
    sites = len(model.sites)
    return LearningBuffers(
        new_records(HEAD),
        new_records(UPDATE, 2),
        np.zeros((2, sites), np.int64),
        np.zeros((2, sites, MAX_UNITS), UNIT_FIT),
        np.zeros((2, sites, MAX_UNITS), np.int64),
        np.zeros((2, DESCRIPTION_BYTES), np.uint8),
        np.zeros((2, sum(_file_bytes(site.model) for site in model.sites)), np.uint8),
        new_signal_history(model),
        np.zeros(KEPT_SPIKES * sites, SPIKE),
        np.zeros((KEPT_TICKS, 1 + outputs)),
    )


def _file_bytes(site: Model) -> int:
    unit_bytes = 2 * site.waveforms[0].nbytes + site.shapes[0].nbytes
    filter_bytes = site.whitener.nbytes + 8 * site.channels**2  # the second is the mixer's
    return MAX_UNITS * unit_bytes + filter_bytes + FILE_SLACK_BYTES


def in_order(ring: np.ndarray, written: int) -> np.ndarray:
    """Less its oldest rows, which the loop may be writing over."""
    first = max(written - len(ring) + len(ring) // 16, 0)
    return ring.take(np.arange(first, written), axis=0, mode="wrap")
