"""What the supervisor says during a run, and what it can say of the whole."""

import logging
from typing import Any

import numpy as np

from ..kernels.records import Record
from ..protocol.hands import JOINTS
from ..protocol.link.codes import Basis, Change, FitLevel, Learning, State
from ..protocol.sites import name_site
from .assembly import Assembly
from .fit.tracker import POOR_FIT_CAUSES
from .safety import Fault, fault_names
from .stages.latency import quantile_s
from .state.run_state import NO_STAGE
from .timing.record import TimingRecord

EXPLAIN_AFTER_S = 2.0  # from the start; then whatever keeps the hand from arming is named
_COUNTS = (
    *("spikes", "narrowings", "lost_samples", "overflowed_samples", "lost_surface_samples"),
    *("damaged_frames", "missed_frames", "dropped_diagnostics", "missed_deadlines"),
    *("hand_commands", "hand_replies", "disconnections"),
)
_LEVELS = ("health", "explained", "load", "velocity_m_s", "fatigue", "temperature_c", "power_w")
_BASES = {
    Basis.SPIKES: "the hand follows the spikes",
    Basis.AMPLITUDE: "the units are lost; the hand follows the amplitude",
    Basis.HELD: "the signal is not muscle; the hand is held",
    Basis.UNPROVEN: "the model has not fitted yet",
}
_log = logging.getLogger(__name__)


def _causes(site: Record) -> list[str]:
    return fault_names(int(site["conditions"])) + ["mains_hum"] * bool(site["hums"])


class Log:
    def __init__(self, parts: Assembly) -> None:
        self._parts = parts
        self._faults, self._armings, self._failed_stage = 0, 0, NO_STAGE
        self._beam = self._narrowest = parts.plan.paths
        self._explain_s: float | None = None
        self._ending, self._basis = False, Basis.UNPROVEN
        self._out = np.zeros(len(parts.sites), bool)
        self._counts: dict[int, int] = {}  # these two by number, since a unit may lose its row
        self._qualities: dict[int, float] = {}
        self._named, self._update = set(parts.numbers.tolist()), 0
        self._timing = TimingRecord(parts.run_state, parts.plan.model.rate_hz)

    def note(self, events: np.ndarray) -> None:
        self._tally()
        for sample, change, value in events.tolist():
            if text := self._describe(Change(int(change)), int(value)):
                _log.info("%.2f s: %s", sample / self._parts.plan.model.rate_hz, text)
            if change == Change.FAULTS:
                self._timing.look(int(value))
        self._timing.look(0)
        turn, assessment = self._parts.run_state.turn[0], self._parts.run_state.assessment[0]
        time_s = assessment["sample"] / self._parts.plan.model.rate_hz
        self._note_sites(time_s)
        if (basis := Basis(int(assessment["basis"]))) != self._basis:
            self._basis = basis
            _log.info("%.2f s: %s", time_s, _BASES[basis])
        if turn.failed_stage != self._failed_stage:
            self._failed_stage = int(turn.failed_stage)
            _log.error("The %s stage failed.", self._parts.stages[self._failed_stage].name)
            if trouble := self._parts.backend.trouble():
                _log.error("%s; use --backend cpu.", trouble)
        if turn.number > 1:
            self._explain_waiting(turn.now_s)
        if turn.ending and not self._ending:
            self._ending = True
            self._explain_holding()

    def _tally(self) -> None:
        parts = self._parts
        for row, number in enumerate(parts.numbers.tolist()):
            count = int(parts.journal.spike_counts[row])
            if count >= self._counts.get(number, 0):
                self._counts[number] = count
                self._qualities[number] = float(parts.qualities[row])

    def _describe(self, change: Change, value: int) -> str:
        if change == Change.FAULTS:
            self._explain_health(value & ~self._faults)
            self._faults |= value
            return f"fault: {', '.join(fault_names(value))}" if value else "faults cleared"
        if change == Change.STATE and value != State.FAULT:
            self._armings += value == State.ARMED
            return State(value).name.lower()
        if change == Change.BEAM:
            verb = "overload: the beam narrows" if value < self._beam else "the beam widens"
            self._beam, self._narrowest = value, min(self._narrowest, value)
            return f"{verb} to {value} paths"
        if change == Change.UPDATE and value > self._update:
            new, self._update = sorted(set(self._counts) - self._named), value
            self._named |= set(new)
            return f"update {value}" + f"; new units: {', '.join(map(str, new))}" * bool(new)
        return ""

    def _explain_health(self, faults: int) -> None:
        verdicts = (site.assessor.tracker.head[0] for site in self._parts.sites)
        if faults & Fault.POOR_HEALTH and any(v["failed"] and not v["proven"] for v in verdicts):
            _log.warning("The model does not fit this signal. %s", POOR_FIT_CAUSES)

    def _note_sites(self, time_s: float) -> None:
        records, model = self._parts.run_state.sites.copy(), self._parts.plan.model
        for index in np.flatnonzero(records["is_out"] != self._out).tolist():
            name = name_site(index + 1, model.sites[index].channels)
            if causes := _causes(records[index]):
                _log.warning("%.2f s: %s is out: %s", time_s, name, ", ".join(causes))
            else:
                _log.info("%.2f s: %s is back", time_s, name)
        self._out = records["is_out"]

    def _sites(self) -> list[dict[str, Any]]:
        pairs = zip(self._parts.plan.model.sites, self._parts.run_state.sites, strict=True)
        return [
            {
                "site": number,
                "channels": list(site.channels),
                "fit": FitLevel(int(record["fit"])).name.lower(),  # these two at the end
                "conditions": _causes(record),
                "out_s": float(record["out_s"]),
            }
            for number, (site, record) in enumerate(pairs, 1)
        ]

    def _explain_waiting(self, now_s: float) -> None:
        if self._explain_s is None:
            self._explain_s = now_s + EXPLAIN_AFTER_S
        if now_s > self._explain_s:
            self._explain_s = np.inf
            causes = fault_names(int(self._parts.run_state.report["conditions"][0]))
            if causes and self._parts.control.head[0].arm_when_safe:
                _log.warning("Not armed yet: %s.", ", ".join(causes))
            self._explain_hand()

    def _explain_hand(self) -> None:
        hand, settings = self._parts.control.hand[0], self._parts.plan.settings.hand
        if hand.uninitialised:
            cure = "wait for its sweep" if settings.initialise else "set hand.initialise = true"
            _log.warning("The hand must find its end stops before it is armed; %s.", cure)
        elif settings.port and not hand.replies:
            _log.warning(
                "No %s hand answers on %s at %d baud; check its power, wiring and settings.",
                *(settings.kind, settings.port, settings.line_baud),
            )

    def _explain_holding(self) -> None:
        hold_s = self._parts.plan.settings.safety.exit_hold_s
        if hold_s and self._armings:
            _log.warning("Holding the hand for %g s more; interrupt to end now.", hold_s)

    def summary(self) -> dict[str, Any]:
        parts, model, run_state = self._parts, self._parts.plan.model, self._parts.run_state
        bins, times = parts.latencies.bins, parts.latencies.head[0]
        turn, report, assessment = (
            records[0] for records in (run_state.turn, run_state.report, run_state.assessment)
        )
        self._tally()
        return {
            "signal_s": report["sample"] / model.rate_hz,
            "backend": parts.backend.name,
            "state": State(int(report["state"])).name.lower(),
            "armings": self._armings,
            "faults": fault_names(self._faults),  # all that latched, even if cleared since
            **self._timing.summary(),
            "limiting_s": dict(zip(JOINTS, run_state.limiting_s.tolist(), strict=True)),
            **{name: int(report[name]) for name in _COUNTS},
            **{name: float(report[name]) for name in _LEVELS},
            "spikes_by_unit": dict(self._counts),
            "fit": FitLevel(int(assessment["fit"])).name.lower(),  # these two at the end
            "quality": dict(self._qualities),
            "sites": self._sites(),
            "amplitude_s": float(assessment["amplitude_s"]),
            "held_s": float(assessment["held_s"]),
            "stimulus_pulses": int(assessment["pulses"]),
            "learner": Learning(int(turn["learner"])).name.lower(),  # at the end
            "updates": int(turn["update"]),
            "late_updates": int(parts.buffers.head["late"][0]) if parts.buffers else 0,
            "new_units": [number for number in self._counts if number not in model.units["number"]],
            "unsaved_spikes": int(parts.journal.head[0].dropped_spikes),
            "narrowest_beam": self._narrowest,
            "block_latency_99_s": min(quantile_s(bins, "blocks", 0.99), times.slowest_block_s),
            "spike_latency_999_s": min(quantile_s(bins, "spikes", 0.999), times.slowest_spike_s),
        }
