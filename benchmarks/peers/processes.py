"""The peers that run under a Python of their own."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from signals.cases import Trains

from myoedge.host import Recording

from . import python_with


def swarm(recording: Recording, minutes: float) -> Trains:
    """It finds one unit after another, until the time is up."""
    python = python_with("swarm-contrastive-decomposition", "MYOEDGE_SWARM_PYTHON")
    lines = _run(python, "swarm", recording.read(), recording.rate_hz, minutes).splitlines()
    return {unit: recording.start_s + np.sort(json.loads(line)) for unit, line in enumerate(lines)}


def openhdemg_sample() -> np.ndarray:
    """The array that comes with it, as [sample, channel]."""
    with tempfile.TemporaryDirectory() as folder:
        _run(_openhdemg(), "openhdemg", "sample", path := Path(folder, "sample.npy"))
        return np.load(path)


def openhdemg_velocities(signal: np.ndarray, rate_hz: float, spacing_mm: float) -> list[float]:
    return json.loads(_run(_openhdemg(), "openhdemg", "velocity", signal, rate_hz, spacing_mm))


def _openhdemg() -> str:
    return python_with("openhdemg", "MYOEDGE_OPENHDEMG_PYTHON")


def _run(python: str, peer: str, *arguments: object) -> str:
    """An array among the arguments goes as a file."""
    command = [python, Path(__file__).with_name(f"{peer}_process.py")]
    with tempfile.TemporaryDirectory() as folder:
        for argument in arguments:
            if isinstance(argument, np.ndarray):
                np.save(path := Path(folder, "signal.npy"), argument)
            command.append(path if isinstance(argument, np.ndarray) else str(argument))
        return subprocess.check_output(command, text=True)
