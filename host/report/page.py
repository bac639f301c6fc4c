"""Puts the sections together."""

from collections.abc import Callable
from importlib.metadata import version
from os import PathLike
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import replacing
from ...protocol.sites import AnyModel, name_site
from ..decomposition import Quality
from ..readers import Target
from ..recording import Recording
from ..session import Session
from .findings import Findings
from .live import live_section
from .markup import Html, joined, number, tag, tiles
from .raster import raster_section
from .rates import rates_section
from .residual import measure_powers, residual_section
from .style import STYLE
from .units import units_section

_HEAD = Html(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; style-src 'unsafe-inline'\">"
)


def write_report(
    path: str | PathLike[str],
    recording: Recording,
    model: AnyModel,
    spikes: np.ndarray,
    *,
    quality: Quality | None = None,
    session: Session | None = None,
    target: Target | None = None,
    note: str = "",
    progress: Callable[[float], None] = lambda _: None,
) -> None:
    """Describe the `spikes` that `model` found in `recording`, and the `session` it is from.

    A `target` adds the thresholds, and is drawn over the raster.
    """
    model.check_signal(recording.name, recording.rate_hz, recording.channels)
    if len(strangers := np.setdiff1d(spikes["unit"], model.units["number"])):
        raise InputError(f"the model has no unit {strangers[0]}; give the spikes that it found")
    spikes = spikes[np.argsort(spikes["time_s"], kind="stable")]
    findings = Findings(recording, model, spikes, quality, target)
    powers = measure_powers(findings, progress)
    parts = [_summary(findings, powers.explained), units_section(findings)]
    parts += [raster_section(findings), rates_section(findings), residual_section(findings, powers)]
    if session:
        start_s, stop_s = findings.span_s
        live = session.spikes[
            (session.spikes["time_s"] >= start_s) & (session.spikes["time_s"] < stop_s)
        ]
        differs = not np.array_equal(live["unit"], findings.spikes["unit"])
        parts.append(live_section(session, findings.span_s, with_raster=differs))
    _write(Path(path), recording.name, note, parts)


def write_run_report(path: Path, name: str, session: Session, note: str) -> None:
    """The live section alone, for a session that cannot be decomposed."""
    stop_s = max(session.status_times_s.max(initial=1), session.spikes["time_s"].max(initial=1))
    _write(path, name, note, [live_section(session, (0, stop_s), with_raster=True)])


def _summary(findings: Findings, explained: float) -> Html:
    recording, units = findings.recording, findings.model.units
    facts: dict[str, object] = {
        "Length": f"{recording.duration_s:.6g} s"
        + f" from {recording.start_s:g} s" * bool(recording.start_s),
        "Sampling": f"{recording.channels} × {recording.rate_hz:.10g} Hz",
        "Units": f"{len(units)}, {units['trusted'].sum()} trusted",
        "Spikes": number(len(findings.spikes)),
        "Power explained": number(100 * explained, 0, "%"),
    }
    if len(findings.gaps_s):
        facts["Gaps"] = f"{len(findings.gaps_s)}, {np.diff(findings.gaps_s).sum():.3g} s in all"
    remarks = [tag("p", "Channels: ", ", ".join(recording.channel_names))]
    for index, site in enumerate(findings.model.sites if findings.sites else ()):
        fits = findings.quality.sites[index:][:1] if findings.quality else ()
        said = [f"{len(site.model.units)} unit(s)", *(f"its fit is {fit}" for fit in fits)]
        remarks.append(
            tag("p", f"{name_site(index + 1, site.channels).capitalize()}: {'; '.join(said)}.")
        )
    if quality := findings.quality:
        facts["Fit"] = tag("b", quality.fit, class_="warning") if quality.warning else quality.fit
        remarks += [tag("p", quality.warning, class_="warning")] * bool(quality.warning)
        if quality.stimulus_pulses:
            facts["Stimulus pulses"] = number(quality.stimulus_pulses)
    return joined([tiles(facts), *remarks])


def _write(path: Path, name: str, note: str, parts: list[Html]) -> None:
    head = tag("head", _HEAD, tag("title", f"{name}: myoedge report"), tag("style", Html(STYLE)))
    credit = f"myoedge {version('myoedge')}. Research software, not a medical device."
    body = tag("body", tag("h1", name), tag("p", note), *parts, tag("footer", credit))
    with replacing(path) as scratch:  # a file's name need not be valid Unicode
        scratch.write_text(
            f"<!doctype html>\n{tag('html', head, body, lang='en')}\n", "utf-8", "replace"
        )
