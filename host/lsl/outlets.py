"""Publishes a run as streams. liblsl queues for each consumer, and never waits for one."""

import socket
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...protocol.link.codes import Change, State
from ...protocol.model import MAX_UNITS
from ..link.view import STATE_NAMES
from ..recording.clock import SampleClock, now_s
from .library import lead_s, load

REPEAT_S = 1.0  # of an unchanged state, for a consumer that comes late
BACKLOG = 300  # hundreds of samples for each consumer, after which its oldest are dropped


class Outlets:
    """`about` is the edge's description. Each sample is stamped with the time of the signal's."""

    def __init__(self, name: str, about: dict[str, Any], clock: SampleClock) -> None:
        self.about, self.clock, self._name = about, clock, name
        self.layout = layout_of(about)
        count = len(about.get("sites") or [0])
        spare = count * MAX_UNITS - len(about["units"]) if about.get("learn") else 0
        rates = [f"unit {number}" for number in about["units"]]
        rates += [f"learnt {index + 1}" for index in range(spare)]
        self._spikes = self._open("spikes", "Spikes", "int32", ("unit", "rate_channel"))
        self._rates = self._open("rates", "DischargeRates", "float32", rates, "Hz")
        self._effort = self._open("effort", "Control", "float32", about.get("outputs") or ["force"])
        self._state = self._open("state", "Markers", "string", ("state", "faults", "grip"))
        self._sites = self._open("sites", "Sites", "int32", rates) if count > 1 else None
        self._sites_told, self._sites_s = list[int](), -np.inf
        self._now = dict.fromkeys((Change.STATE, Change.FAULTS, Change.GRIP), 0)
        self._told: tuple[int, ...] = ()
        self._told_s = -np.inf

    def spikes(self, rows: np.ndarray, numbers: Sequence[int]) -> None:
        """`numbers` are those of the units, by the row that a spike names."""
        for position, row in rows[["position", "unit"]].tolist():
            if position >= 0 and 0 <= row < len(numbers):
                self._push(self._spikes, position, [numbers[row], row])

    def rates(self, sample: float, units: np.ndarray) -> None:
        rates = np.full(self._rates.channel_count, np.nan)
        rates[: len(units)] = np.where(units["active"], units["rate_hz"], 0)[: len(rates)]
        self._push(self._rates, sample, rates.tolist())

    def sites(self, sample: float, sites: list[int]) -> None:
        """Of the units, by their channel in the rates."""
        if self._sites and (sites != self._sites_told or now_s() - self._sites_s >= REPEAT_S):
            self._sites_told, self._sites_s = sites, now_s()
            self._push(self._sites, sample, sites + [0] * (self._sites.channel_count - len(sites)))

    def effort(self, sample: float, levels: np.ndarray) -> None:
        self._push(self._effort, sample, levels.tolist())

    def event(self, sample: float, change: float, value: float) -> None:
        if change in self._now:
            self._now[Change(int(change))] = int(value)
            # A fault and the state that it brings are two events, but one change.
            if bool(self._now[Change.FAULTS]) == (self._now[Change.STATE] == State.FAULT):
                self._tell_state(sample)

    def status(self, sample: float, state: float, faults: float, grip: float) -> None:
        self._now = dict(zip(self._now, map(int, (state, faults, grip)), strict=True))
        self._tell_state(sample)

    def _tell_state(self, sample: float) -> None:
        state, faults, grip = now = tuple(self._now.values())
        if now != self._told or now_s() - self._told_s >= REPEAT_S:
            names = [name for bit, name in enumerate(self.about["faults"]) if faults >> bit & 1]
            words = [STATE_NAMES.get(state, "unknown"), ",".join(names), self.about["grips"][grip]]
            self._told, self._told_s = now, now_s()
            # While no samples come, their count stands still, and the state does not.
            time_s = self.clock.time_s(sample) if self.clock.is_running else now_s()
            self._state.push_sample(words, time_s + lead_s())

    def _push(self, outlet: Any, sample: float, values: list[Any]) -> None:
        if np.isfinite(time_s := self.clock.time_s(sample)):
            outlet.push_sample(values, time_s + lead_s())

    def _open(self, what: str, kind: str, form: str, labels: Sequence[str], unit: str = "") -> Any:
        pylsl, name = load(), f"{self._name}-{what}"
        source_id = f"{name}@{socket.gethostname()}"  # so that a recorder follows the next run too
        info = pylsl.StreamInfo(name, kind, len(labels), pylsl.IRREGULAR_RATE, form, source_id)
        info.set_channel_labels(list(labels))
        if unit:
            info.set_channel_units(unit)
        return pylsl.StreamOutlet(info, max_buffered=BACKLOG)


def layout_of(about: dict[str, Any]) -> tuple[Any, ...]:
    """Runs that agree in this can share their outlets."""
    return about["units"], about.get("learn"), about.get("outputs"), about.get("sites")
