"""The stage that turns a site's spikes and amplitude into the level of each output."""

from ...kernels.jit import kernel
from ...protocol.link.codes import State
from ..decomposer.block import Block
from ..effort import Effort, advance, hear_spike
from ..fit.tracker import is_gripping
from ..state.run_state import RunState
from .quality import Assessor


@kernel
def estimate(effort: Effort, assessor: Assessor, cleaned: Block, run_state: RunState) -> None:
    state, tracker, meter = assessor.head[0], assessor.tracker, assessor.meter
    for index in range(cleaned.head[0].spike_count):
        unit, peak_s = cleaned.spikes[index].unit, cleaned.spikes[index].position / state.rate_hz
        quality = tracker.units[unit].quality
        hear_spike(effort, assessor.rows[unit], peak_s, assessor.scores[index], quality)
    site, report = effort.sites[state.site], run_state.report[0]
    site.is_proven, site.is_gripping = tracker.head[0].proven, is_gripping(tracker)
    site.is_out = run_state.sites[state.site].is_out
    effort.head[0].is_armed = report.state == State.ARMED.value
    now_s, trust = report.sample / state.rate_hz, tracker.head[0].trust
    for index in range(state.ticks):
        advance(effort, state.site, meter.ticks[index], meter.amplitudes[index], now_s, trust)
