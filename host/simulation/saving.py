"""A simulation on disk: a WFDB record, and the truth beside it."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ...protocol.files import replacing
from ..export import write_spikes_csv
from ..fingers import FINGERS
from ..recording import Recording
from .simulator import Simulation

SUFFIXES = (".hea", ".dat", ".truth.csv", ".templates.npy", ".force.csv")
FULL_SCALE = 32767  # WFDB keeps -32768 for invalid samples
MAX_COUNTS_PER_MV = 10000


def save_simulation(
    simulation: Simulation, stem: Path, progress: Callable[[float], None] = lambda _: None
) -> list[Path]:
    """Write STEM with each of SUFFIXES. No file is replaced until all are complete."""
    paths = [Path(f"{stem}{suffix}") for suffix in SUFFIXES]
    with ExitStack() as stack:
        header, data, truth, templates, force = (stack.enter_context(replacing(p)) for p in paths)
        gain = _write_samples(data, simulation.recording, progress)
        header.write_text(_header(stem.name, simulation.recording, gain), encoding="utf-8")
        write_spikes_csv(truth, simulation.spikes, sites=_sites(simulation.templates))
        np.save(templates, simulation.templates)
        titles = (
            ("force",)
            if simulation.force.shape[1] == 2
            else FINGERS[: simulation.force.shape[1] - 1]
        )
        form, heading = "%.2f" + ",%.4f" * len(titles), ",".join(("time_s", *titles))
        np.savetxt(force, simulation.force, form, header=heading, comments="")
    return paths


def _sites(templates: np.ndarray) -> dict[int, int]:
    """By unit number, if there are several wires. A unit is flat on all but its own."""
    firsts, wires = np.unique(templates.any(axis=2).argmax(axis=1), return_inverse=True)
    return dict(enumerate((wires + 1).tolist(), 1)) if len(firsts) > 1 else {}


def _write_samples(path: Path, recording: Recording, progress: Callable[[float], None]) -> int:
    """Returns the counts per mV. A first pass finds the peak, so that nothing is clipped."""
    peak_mv, done = FULL_SCALE / MAX_COUNTS_PER_MV, 0
    for block in recording.blocks():
        peak_mv = max(peak_mv, float(np.abs(block).max()))
        progress((done := done + len(block)) / (2 * recording.samples))
    gain = int(FULL_SCALE / peak_mv)
    with path.open("wb") as file:
        for block in recording.blocks():
            file.write(np.round(block * gain).astype("<i2").tobytes())
            progress((done := done + len(block)) / (2 * recording.samples))
    return gain


def _header(name: str, recording: Recording, gain: int) -> str:
    record = "_".join(name.split())
    lines = [f"{record} {recording.channels} {recording.rate_hz:.10g} {recording.samples}"]
    lines += [f"{name}.dat 16 {gain}/mV"] * recording.channels
    return "\n".join([*lines, "# Simulated by myoedge", ""])
