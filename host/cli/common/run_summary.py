"""The summary that `run` and `demo` end with, in words."""

import math
import textwrap
from collections.abc import Mapping
from typing import Any

from ....protocol.sites import name_site

_LOSSES = (
    *("lost_samples", "lost_surface_samples", "damaged_frames", "missed_frames"),
    *("dropped_diagnostics", "missed_deadlines", "disconnections", "unsaved_spikes"),
)
_DELAYS = {
    "spike_latency_999_s": "99.9 % of spikes reached the hand",
    "block_latency_99_s": "99 % of blocks were done",
}
_INDENT, _WIDTH = 9, 100
_MOST_TIMING_FAULTS = 3  # the last ones


def describe_run(facts: Mapping[str, Any]) -> str:
    firing = sum(count > 0 for count in facts["spikes_by_unit"].values())
    losses = [f"{name}: {facts[name]}" for name in _LOSSES if facts[name]]
    lines = {
        "Signal": f"{facts['signal_s']:.1f} s, on the {facts['backend']} back end",
        "Spikes": f"{facts['spikes']} from {firing} of {len(facts['spikes_by_unit'])} units",
        "Fit": _fit(facts),
        "Hand": f"{facts['hand_commands']} commands; "
        + (f"armed {facts['armings']} time(s)" if facts["armings"] else "never armed"),
        "Faults": ", ".join(facts["faults"]).replace("_", " ") or "none",
        "Losses": ", ".join(losses).replace("_", " ") or "none",
    }
    if len(facts["sites"]) > 1:
        lines["Sites"] = f"\n{'':{_INDENT}}".join(map(_site, facts["sites"]))
    if timing := _timing(facts):
        lines["Timing"] = f"\n{'':{_INDENT}}".join(timing)
    if limiting := [f"{joint} {s:.1f} s" for joint, s in facts["limiting_s"].items() if s]:
        lines["Limiting"] = f"the hand held back its {', '.join(limiting)}".replace("_", " ")
    delays = [
        f"{name} within {1000 * facts[key]:.3g} ms"
        for key, name in _DELAYS.items()
        if math.isfinite(facts[key])
    ]
    if delays:
        lines["Latency"] = f"\n{'':{_INDENT}}".join(delays)
    if facts["learner"] != "off":
        late = f", {facts['late_updates']} of them late" * bool(facts["late_updates"])
        trouble = {"slow": "; the learner is slow", "failed": "; the learner failed"}
        lines["Learning"] = (
            f"{facts['updates']} update(s){late}; {len(facts['new_units'])} new unit(s)"
            + trouble.get(facts["learner"], "")
        )
    if facts["narrowings"]:
        lines["Overload"] = f"the beam narrowed, down to {facts['narrowest_beam']} paths"
    if math.isfinite(facts["velocity_m_s"]):
        lines["Velocity"] = f"{facts['velocity_m_s']:.2f} m/s"
    if math.isfinite(facts["fatigue"]):
        lines["Fatigue"] = f"{facts['fatigue']:.1%} (the fall in velocity since the start)"
    return "\n".join(f"{name:{_INDENT}}{text}" for name, text in lines.items())


def _site(site: Mapping[str, Any]) -> str:
    causes = ", ".join(site["conditions"]).replace("_", " ")
    state = f"out at the end, with {causes}" if causes else f"fit {site['fit']}"
    lost = f"; out for {site['out_s']:.1f} s" * bool(site["out_s"])
    return f"{name_site(site['site'], site['channels'])}: {state}{lost}"


def _timing(facts: Mapping[str, Any]) -> list[str]:
    said = [
        f"at {each['time_s']:.1f} s {each['what']}; {each['cure']}"
        for each in facts["timing_faults"][-_MOST_TIMING_FAULTS:]
    ]
    if facts["missed_deadlines"]:
        priority = "with" if facts["priority"] == "granted" else "without"
        longest_ms = 1000 * facts["longest_pause_s"]
        said.append(f"the longest pause was {longest_ms:.0f} ms, {priority} real-time priority")
    width = _WIDTH - _INDENT
    return [line for text in said for line in textwrap.wrap(text, width, break_on_hyphens=False)]


def _fit(facts: Mapping[str, Any]) -> str:
    remarks = {
        "amplitude_s": "{:.1f} s on amplitude",
        "held_s": "{:.1f} s held through disturbances",
        "stimulus_pulses": "{} stimulus pulses subtracted",
    }
    said = [text.format(facts[key]) for key, text in remarks.items() if facts[key]]
    return "; ".join([f"{facts['fit']} at the end", *said])
