"""The stage that turns spikes and amplitude into the level of each output."""

from ...kernels.jit import kernel
from ..decomposer.block import Block
from ..effort import Effort, advance, hear_spike
from ..state.run_state import RunState
from .quality import Assessor


@kernel
def estimate(effort: Effort, assessor: Assessor, block: Block, run_state: RunState) -> None:
    rate_hz, meter = assessor.head[0].rate_hz, assessor.meter
    for index in range(block.head[0].spike_count):
        unit, peak_s = block.spikes[index].unit, block.spikes[index].position / rate_hz
        hear_spike(
            effort, unit, peak_s, assessor.scores[index], assessor.tracker.units[unit].quality
        )
    now_s, trust = run_state.report[0].sample / rate_hz, assessor.tracker.head[0].trust
    for index in range(assessor.head[0].ticks):
        advance(effort, meter.ticks[index], meter.amplitudes[index], now_s, trust)
