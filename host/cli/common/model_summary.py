"""A model's units, as facts and as a table."""

from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.sites import AnyModel, name_channels, sites_to_name
from .output import table

HEADER = ("size", "spikes", "snr", "ISI violations", "ISI CV2", "likeness", "grade", "")


def model_facts(model: AnyModel, path: Path) -> dict[str, Any]:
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
        "sites": site_facts(model),
        "units": [  # scripts read both names of the variation
            unit | {"isi_cv2": unit["variation"], "site": site}
            for unit, site in zip(units, model.unit_sites.values(), strict=True)
        ],
        "background_units": len(model.background),
    }


def site_facts(model: AnyModel) -> list[dict[str, Any]]:
    return [
        {"site": n, "channels": channels, "units": len(site.units), "explained": site.explained}
        for n, (channels, site) in enumerate(model.sites, 1)
    ]


def describe_model(model: AnyModel, path: Path) -> str:
    sizes, sites = np.ptp(model.waveforms, axis=2).max(axis=1), sites_to_name(model)
    rows = (
        [
            unit["number"],
            *[sites.get(unit["number"])] * bool(sites),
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
        *([_describe_sites(model), ""] if model.channels > 1 else []),
        table(("unit", *["site"] * bool(sites), *HEADER), rows),
        "",
    ]
    if len(model.background):
        lines.append(f"{len(model.background)} more shape(s) are subtracted, but not reported.")
    if model.mapping:
        lines.append(f"Trained for: {', '.join(model.mapping.outputs)}.")
    else:
        lines.append("Not trained: the trusted units' summed rate closes the hand.")
    return "\n".join(lines)


def _describe_sites(model: AnyModel) -> str:
    rows = (
        [
            number,
            name_channels(channels),
            len(site.units),
            site.units["trusted"].sum(),
            f"{100 * site.explained:.0f} %",
        ]
        for number, (channels, site) in enumerate(model.sites, 1)
    )
    return table(("site", "channels", "units", "trusted", "explained"), rows)
