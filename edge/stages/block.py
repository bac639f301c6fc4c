"""The stage that hands the back end its next block, from the ring."""

from ...kernels.jit import kernel
from ..decomposer.block import Block
from ..state.ring import Ring, age_on_arrival_s, lost_of, take, waiting
from ..state.run_state import RunState


@kernel
def gather(ring: Ring, block: Block, run_state: RunState) -> None:
    head, report, turn = block.head[0], run_state.report[0], run_state.turn[0]
    expected = head.first + head.count
    first, head.count, arrived_s = take(ring, block.samples, head.stop)
    head.restart, head.skipped, head.spike_count = False, 0, 0
    head.first, head.handed_s = first if head.count else expected, turn.now_s
    if head.count:
        head.skipped, head.arrived_s = first - expected, arrived_s
        turn.burst_s = age_on_arrival_s(ring, arrived_s)
        report.lost_samples += lost_of(ring, head.skipped)
        if head.restart_wanted:
            head.restart, head.restart_wanted, head.origin, head.skipped = True, False, first, 0
    head.final = ring.head[0].ended and not waiting(ring) and not turn.exhausted
    turn.exhausted |= head.final
    if waiting(ring):
        turn.wake_s = turn.now_s
    report.sample, report.overflowed_samples = head.first + head.count, ring.head[0].overflowed
