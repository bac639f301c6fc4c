"""The supervisor's side: logs each timing fault, and keeps the last of them for the summary."""

import logging
from typing import Any

from ...protocol.link.codes import Cause, Priority
from ...protocol.link.explaining import explain
from ...protocol.link.messages import Overrun
from ..safety.faults import fault_names
from ..state.overruns import NUMBERS
from ..state.pauses import lap_name
from ..state.run_state import RunState

MOST_KEPT = 100
_log = logging.getLogger(__name__)


class TimingRecord:
    def __init__(self, run_state: RunState, rate_hz: float) -> None:
        self._run_state, self._rate_hz = run_state, rate_hz
        self._kept: dict[tuple[int, int], Overrun] = {}  # by fault and serial number

    def look(self, faults: int) -> None:
        """`faults` have just latched. Silences that began earlier are followed to their end."""
        pauses = self._run_state.pauses
        for row in self._run_state.overruns.copy():
            overrun = Overrun._make([*row[NUMBERS].tolist(), lap_name(pauses, row["lap"])])
            overrun = overrun._replace(priority=int(pauses.head["priority"][0]))
            key = int(overrun.fault), int(overrun.serial)
            if before := self._kept.get(key):
                if before.lasting and not overrun.lasting:
                    _log.info("In all, %s.", explain(overrun).what)
            elif faults & key[0] and overrun.serial:
                _log.warning("%.2f s: %s.", overrun.sample / self._rate_hz, explain(overrun))
            else:
                continue
            self._kept[key] = overrun
        if len(self._kept) > MOST_KEPT:
            del self._kept[next(iter(self._kept))]

    def summary(self) -> dict[str, Any]:
        head = self._run_state.pauses.head[0]
        return {
            "timing_faults": [_described(o, self._rate_hz) for o in self._kept.values()],
            "longest_pause_s": float(head["longest_s"]),
            "priority": Priority(int(head["priority"])).name.lower(),
        }


def _described(overrun: Overrun, rate_hz: float) -> dict[str, Any]:
    return {
        "time_s": overrun.sample / rate_hz,
        "fault": fault_names(int(overrun.fault))[0],
        "cause": Cause(overrun.cause).name.lower(),
        **{name: getattr(overrun, name) for name in ("took_s", "limit_s", "paused_s")},
        "lasting": bool(overrun.lasting),
        "stage": overrun.table.decode(),
        **explain(overrun)._asdict(),
    }
