"""What the laptop is told about a run. Only its units ever change."""

from typing import Any

import numpy as np

from ..protocol.hands import JOINTS
from ..protocol.mapping import FORCE
from ..protocol.sites import AnyModel
from .intent import GRIP_NAMES
from .plan import Plan
from .safety import fault_names

NAME_CHARACTERS = 80


def describe(plan: Plan, backend: str, signal_sample_bytes: int) -> dict[str, Any]:
    model = plan.model
    return {
        "rate_hz": float(model.rate_hz),
        "channels": model.channels,
        "amplitude_unit": model.amplitude_unit,
        "sites": [list(site.channels) for site in model.sites],
        **describe_units(model, np.arange(len(model.units))),
        # A file's name need not be valid UTF-8, and msgpack's text must.
        "source": plan.source.name[-NAME_CHARACTERS:].encode(errors="replace").decode(),
        "surface": plan.surface is not None,
        "backend": backend,
        "paths": plan.paths,
        "hand": plan.settings.hand.kind,
        "outputs": output_names(plan),
        "joints": JOINTS,
        "grips": GRIP_NAMES,
        "faults": fault_names(-1),
        "signal_sample_bytes": signal_sample_bytes,
        "learn": plan.settings.learn,
    }


def output_names(plan: Plan) -> list[str]:
    """Of the estimator's outputs, in order."""
    mode, mapping = plan.settings.intent.mode_for(plan.model), plan.model.mapping
    if mode == "trained" and mapping:
        return list(mapping.outputs)
    return ["close", "open"] if mode == "groups" else [FORCE]


def describe_units(model: AnyModel, rows: np.ndarray) -> dict[str, Any]:
    """In the order of their `rows`, by which spikes name them."""
    units, sites = model.units[np.argsort(rows)], model.unit_sites
    numbers = units["number"].tolist()
    return {
        "units": numbers,
        "trusted": units["trusted"].tolist(),
        "unit_sites": [sites[number] for number in numbers],
    }
