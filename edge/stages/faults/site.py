"""What is wrong with one site, and whether it is out while the others go on."""

from typing import NamedTuple

import numpy as np

from ....kernels.jit import kernel, step
from ....kernels.records import Record, new_records, record_type
from ....kernels.references import by_reference
from ....protocol.link.codes import Basis
from ....protocol.model import Model
from ...config.settings import FaultSettings
from ...decomposer.block import Block
from ...effort.handover import SOUND_TRUST
from ...effort.state import RESTING_S
from ...fit.hum import HumDetector, accept_hum, listen, new_hum_detector
from ...fit.tracker import PATIENCE_S, is_busy
from ...safety.electrodes import Electrodes, inspect, new_electrodes
from ...safety.faults import Fault
from ...state.run_state import RunState
from ..quality import Assessor
from ..stimulus import SiteInput

# The decomposer adapts to any noise, and then takes a buried muscle for a resting one.
BURIED_SNR = 7.0  # of the largest unit, in deviations of the noise; below it most spikes are missed
TOLERATED_NOISE = 4.0  # times the calibration's variance, however small the units
RETURN_S = 0.5  # of clean signal, so that a loose contact does not come and go

SITE_WATCH = record_type(
    **dict.fromkeys(("min_health", "max_noise", "disturbance_s"), "f8"),
    latches="?",  # at any poor fit
    needs_spikes="?",
    disturbed_s="f8",
    clean_s="f8",
    heard_s="f8",  # for which its units have fired soundly through new hum
)


@by_reference
class SiteWatch(NamedTuple):
    head: np.ndarray
    electrodes: Electrodes
    hum: HumDetector


def new_site_watch(model: Model, settings: FaultSettings, needs_spikes: bool) -> SiteWatch:
    limits = {name: getattr(settings, name) for name in ("min_health", "disturbance_s")}
    limits |= {"latches": settings.on_poor_fit == "latch", "needs_spikes": needs_spikes}
    burying = np.square(model.shapes).sum(axis=(1, 2)).max() / BURIED_SNR**2
    limits["max_noise"] = max(burying, TOLERATED_NOISE)
    head = new_records(SITE_WATCH, **limits)
    return SiteWatch(head, new_electrodes(model), new_hum_detector(model))


@kernel
def watch_site(
    watch: SiteWatch, assessor: Assessor, own: SiteInput, block: Block, run_state: RunState
) -> None:
    state, site = watch.head[0], run_state.sites[assessor.head[0].site]
    inspect(watch.electrodes, own.samples, block.head[0].count)
    window, has_others = watch.electrodes.window[0], len(run_state.sites) > 1
    conditions = (
        Fault.FLAT_ELECTRODE.value * window.is_flat
        | Fault.SATURATED_ELECTRODE.value * window.is_saturated
        | Fault.POOR_HEALTH.value * _is_poor(state, assessor, site)
    )
    hums = has_others and listen(watch.hum, own.samples, block.head[0].count)
    _hear_through_hum(watch, assessor.tracker.head[0], site, hums)
    is_clean = not (conditions or hums) and site.basis != Basis.HELD.value
    state.clean_s = (state.clean_s + site.elapsed_s) * is_clean
    is_back = state.clean_s >= RETURN_S * has_others
    site.conditions = conditions if conditions or is_back else site.conditions
    site.hums = hums or (site.hums and not is_back)
    site.is_out = has_others and (site.conditions != 0 or site.hums)
    site.out_s += site.elapsed_s * site.is_out


@step
def _hear_through_hum(watch: SiteWatch, verdict: Record, site: Record, hums: bool) -> None:
    """Then the wire is whole, and the notches cope."""
    state = watch.head[0]
    is_heard = hums and verdict.rested_s < RESTING_S and verdict.trust > SOUND_TRUST
    state.heard_s = (state.heard_s + site.elapsed_s) * (is_heard and site.basis != Basis.HELD.value)
    if state.heard_s > RETURN_S:
        accept_hum(watch.hum)


@step
def _is_poor(state: Record, assessor: Assessor, site: Record) -> bool:
    change_s = site.elapsed_s if site.basis == Basis.HELD.value else -site.elapsed_s
    state.disturbed_s = min(max(state.disturbed_s + change_s, 0.0), state.disturbance_s)
    is_poor = state.disturbed_s == state.disturbance_s
    is_poor |= assessor.tracker.head[0].unfitted_s > PATIENCE_S
    has_lost_units = site.basis == Basis.AMPLITUDE.value and is_busy(assessor.tracker)
    is_poor |= has_lost_units and (state.latches or state.needs_spikes)
    is_poor |= state.latches and (site.health < state.min_health or site.noise > state.max_noise)
    return is_poor and state.min_health > 0
