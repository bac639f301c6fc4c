"""A model's units, as facts and as a table."""

from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.model import Model
from .output import table

HEADER = ("unit", "size", "spikes", "snr", "ISI violations", "ISI CV2", "likeness", "grade", "")


def model_facts(model: Model, path: Path) -> dict[str, Any]:
    fields = model.units.dtype.names or ()
    units = [dict(zip(fields, unit, strict=True)) for unit in model.units.tolist()]
    return {
        "kind": "model",
        "name": path.name,
        "rate_hz": model.rate_hz,
        "channels": model.channels,
        "amplitude_unit": model.amplitude_unit,
        "explained": model.explained,
        "pooled_rate_hz": model.pooled_rate_hz,
        "outputs": model.mapping.outputs if model.mapping else (),
        "units": [unit | {"isi_cv2": unit["variation"]} for unit in units],  # scripts read both
        "background_units": len(model.background),
    }


def describe_model(model: Model, path: Path) -> str:
    sizes = np.ptp(model.waveforms, axis=2).max(axis=1)
    rows = (
        [
            unit["number"],
            f"{size:.3g} {model.amplitude_unit}".strip(),
            unit["spikes"],
            f"{unit['snr']:.1f}",
            f"{unit['violations']:.1%}",
            *(f"{unit[name]:.2f}" for name in ("variation", "likeness", "grade")),
            "trusted" if unit["trusted"] else "doubtful",
        ]
        for unit, size in zip(model.units, sizes, strict=True)
    )
    lines = [
        f"{path.name}: {len(model.units)} unit(s) on {model.channels} channel(s) at "
        f"{model.rate_hz:.10g} Hz; they explain {100 * model.explained:.0f} % of the signal",
        "",
        table(HEADER, rows),
        "",
    ]
    if len(model.background):
        lines.append(f"{len(model.background)} more shape(s) are subtracted, but not reported.")
    if model.mapping:
        lines.append(f"Trained for: {', '.join(model.mapping.outputs)}.")
    else:
        lines.append("Not trained: the trusted units' summed rate closes the hand.")
    return "\n".join(lines)
