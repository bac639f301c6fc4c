"""Saves the spikes of a run. They wait on disk, so that memory stays flat."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ....edge.assembly import Assembly
from ....edge.plan import Plan
from ....protocol.link.messages import SPIKE_ROW
from ....protocol.sites import sites_to_name
from ...export import write_spikes_csv
from ...spikes import make_spikes


@contextmanager
def saving_spikes(
    path: Path, plan: Plan, parts: Callable[[], Assembly]
) -> Iterator[Callable[[np.ndarray], object]]:
    """Yields a function that takes rows of SPIKE_ROW. They are saved even if the run fails.

    `parts` gives those of the run, once it has been assembled.
    """
    sites = sites_to_name(plan.model)
    with tempfile.TemporaryFile() as spool:

        def keep(rows: np.ndarray) -> None:
            numbered = rows.copy()
            numbered["unit"] = parts().numbers[rows["unit"]]
            if sites and len(rows):  # a learner adds units
                sites.update(parts().unit_sites)
            spool.write(numbered.tobytes())

        failed = True
        try:
            yield keep
            failed = False
        finally:
            if spool.tell() or not failed:
                spool.seek(0)
                _save(path, np.frombuffer(spool.read(), SPIKE_ROW), plan, sites)


def _save(path: Path, rows: np.ndarray, plan: Plan, sites: dict[int, int]) -> None:
    start_s, rate_hz = getattr(plan.source, "start_s", 0.0), plan.source.rate_hz
    rows = rows[rows["position"] >= 0]
    time_s, decided_s = (start_s + rows[name] / rate_hz for name in ("position", "decided"))
    write_spikes_csv(path, make_spikes(time_s, rows["unit"], decided_s), sites=sites)
