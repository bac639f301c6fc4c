"""Under overload the beam narrows, long before the ring could lose a sample."""

import numpy as np

from ...kernels.jit import kernel
from ...kernels.records import record_type
from ..decomposer.block import Block
from ..state.ring import Ring, waiting
from ..state.run_state import RunState

BEARABLE_LOAD = 0.8  # of real time; the other stages need the rest
# One block counts as twice its length at most, so it takes three slow ones running to narrow the
# beam. A thread that was merely preempted then keeps its beam, and its spikes.
HEAVIEST_LOAD, STRAIN_LIMIT = 2.0, 3.0
EASY_LOAD = 0.3  # twice the beam would still be bearable
WIDEN_AFTER_S = 1.0
LOAD_MEMORY_S = 0.25
NARROWEST = 2

GOVERNOR = record_type(widest="i8", strain="f8", changed_s="f8")


def new_governor(paths: int) -> np.ndarray:
    return np.array([(paths, 0, 0)], GOVERNOR)


@kernel
def govern(governor: np.ndarray, ring: Ring, block: Block, run_state: RunState) -> None:
    """Runs straight after the back end, whose time it measures."""
    state, head = governor[0], block.head[0]
    report, now_s = run_state.report[0], run_state.turn[0].now_s
    if not head.count:
        return
    length_s = head.count / ring.head[0].rate_hz
    load = (now_s - head.handed_s) / length_s
    report.load += (load - report.load) * length_s / LOAD_MEMORY_S
    report.beam = head.beam  # what this block had; a change takes effect with the next
    strain = state.strain + min(load, HEAVIEST_LOAD) - BEARABLE_LOAD
    state.strain = max(strain, 0.0) if waiting(ring) else 0.0
    if state.strain > STRAIN_LIMIT and head.beam > NARROWEST:
        head.beam, state.strain, state.changed_s = max(head.beam // 2, NARROWEST), 0.0, now_s
        report.narrowings += 1
    elif report.load < EASY_LOAD and now_s - state.changed_s > WIDEN_AFTER_S:
        head.beam, state.changed_s = min(2 * head.beam, state.widest), now_s
