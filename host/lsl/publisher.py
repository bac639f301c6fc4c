"""Gives the outlets what a run in this process has done."""

import numpy as np

from ...edge.description import describe
from ...edge.plan import Plan
from ...edge.runtime import Runtime
from ...protocol.link import messages
from ..recording.clock import SampleClock
from .outlets import Outlets


class RunPublisher:
    """Give `keep` and `poll` to the runtime, which calls both off the loop."""

    def __init__(self, name: str, plan: Plan) -> None:
        clock = getattr(plan.source, "clock", None)  # of a stream
        self._is_stamped, self._sample = clock is not None, 0.0
        clock = clock or SampleClock(plan.source.rate_hz)
        self._outlets = Outlets(name, describe(plan, "", 0), clock)
        self._spikes = np.zeros(0, messages.SPIKE_ROW)

    def keep(self, spikes: np.ndarray) -> None:
        self._spikes = spikes

    def poll(self, runtime: Runtime) -> None:
        parts, outlets, numbers = runtime.parts, self._outlets, runtime.parts.numbers
        report = parts.run_state.report.copy()[0]
        if not self._is_stamped:
            outlets.clock.hear(report["sample"])
        outlets.spikes(self._spikes, numbers.tolist())
        for event in runtime.events.tolist():
            outlets.event(*event)
        outlets.status(*report[["sample", "state", "faults", "grip"]].tolist())
        if report["sample"] != self._sample:
            self._sample = report["sample"]
            outlets.rates(self._sample, parts.block.units[: len(numbers)].copy())
            sites = parts.unit_sites
            outlets.sites(self._sample, [sites.get(number, 0) for number in numbers.tolist()])
            outlets.effort(self._sample, parts.effort.outputs["level"])
