"""How things stand, in the words that the window and the text view share."""

import math
from typing import NamedTuple

import numpy as np

from ...edge.stages.latency import quantile_s
from ...protocol.link.codes import Basis
from ...protocol.link.explaining import explain
from ...protocol.sites import name_channels, name_site
from ..link import EdgeView
from ..link.view import FIT_NAMES
from .console import Console

UNKNOWN = "–"
POOR_HEALTH = 0.5
HEAVY_LOAD = 0.8
MOST_IN_DETAIL = 6  # sites; more have no room for their channels and fingers
_FOLLOWS, _NO_HAND = ROUTINE = "The hand follows the muscle.", "No hand is attached."
_DEGRADED = {
    Basis.UNPROVEN.value: "The model has not fitted yet, so the hand closes less than half.",
    Basis.AMPLITUDE.value: "The units are lost, so the hand follows the amplitude.",
    Basis.HELD.value: "The signal is not muscle, so the hand is held.",
}
_POOR_FITS = {
    "partial": "The model fits only in part: the electrode has moved, or the effort is greater.",
    "none": "The model does not fit: check the site, scale, amplitude unit and channel order.",
}


class Headline(NamedTuple):
    level: str  # "armed", "disarmed", "fault", "lost" or "waiting"
    title: str
    detail: str


class Reading(NamedTuple):
    label: str
    value: str
    alarming: bool = False
    level: str = ""  # "good", "partial" or "none", for a reading that always has a colour


def headline(console: Console) -> Headline:
    """Never shows a state that may have passed."""
    view, halt = console.view, console.commander.pending_halt
    unsent = f"{halt.name} is not confirmed, and is being repeated. " if halt else ""
    if view.status is None or not view.description:
        advice = f"Is 'myoedge run --link' running at the other end, at {console.client.baud} baud?"
        return Headline("waiting", "NO EDGE YET", unsent + advice)
    if not view.alive:
        danger = "The hand was armed and may still move. " if view.state == "armed" else ""
        return Headline("lost", "LINK LOST", f"{unsent}{danger}Reconnecting.")
    faults, conditions = _names(view, view.status.faults), _names(view, view.status.conditions)
    if view.state == "fault":
        title = "STOPPED" if faults == "operator stop" else "FAULT"
        return Headline("fault", title, f"{faults.capitalize()}. Clear, then arm.")
    if view.state == "armed":
        moves = _DEGRADED.get(view.assessment.basis, _FOLLOWS) if view.assessment else _FOLLOWS
        moves = _sites_out(view) or moves
        moves = _NO_HAND if view.description["hand"] == "none" else moves
        return Headline("armed", "ARMED", unsent or moves)
    hindrance = f"Not ready: {conditions}." if conditions else "The hand is still."
    return Headline("disarmed", view.state.upper(), hindrance)


def warning(console: Console) -> str:
    """What the operator should know beside the state."""
    problem = console.recorder.problem if console.recorder else ""
    return console.commander.notice or (problem and f"Recording: {problem}")


def timing_faults(console: Console) -> str:
    """The cause and the cure of each that is latched."""
    history, status = console.history, console.view.status
    if not (history and status and console.view.alive):
        return ""
    latched = (1 << bit for bit in range(status.faults.bit_length()) if status.faults >> bit & 1)
    causes = [str(explain(history.overruns[each])) for each in latched if each in history.overruns]
    return " ".join(f"{cause[0].upper()}{cause[1:]}." for cause in causes)


def causes(console: Console) -> str:
    """Of the timing faults, and of each site that is out."""
    return " ".join(filter(None, [timing_faults(console), *bad_wires(console.view)]))


def bad_wires(view: EdgeView) -> list[str]:
    """Each site that is out, with why, and what it takes with it."""
    said = []
    for number, channels, row in _sites(view):
        if why := _why_out(view, row):
            outputs = " and ".join(_outputs_of(view, number))
            held = f"; it holds {outputs} until the other muscles relax" * bool(outputs)
            name = name_site(number, channels).capitalize()
            said.append(f"{name} is out: {why}{held}.")
    return said


def site_readings(view: EdgeView) -> list[Reading]:
    """Each site's fit, if there are several."""
    shown, sites = [], _sites(view)
    for number, channels, row in sites:
        fit = FIT_NAMES.get(row["fit"], "unknown")
        value = "held" if row["basis"] == Basis.HELD else fit.replace("unknown", UNKNOWN)
        value, level = ("OUT", "none") if _why_out(view, row) else (value, fit)
        details = [f"ch {name_channels(channels)}", *_outputs_of(view, number)]
        label = f"site {number}" + f": {', '.join(details)}" * (len(sites) <= MOST_IN_DETAIL)
        shown.append(Reading(label, value, value == "held", level))
    return shown


def _sites(view: EdgeView) -> list[tuple[int, list[int], np.void]]:
    channels, rows = view.description.get("sites", ()), view.sites
    if not view.alive or len(channels) != len(rows):
        return []
    return [(n, *pair) for n, pair in enumerate(zip(channels, rows, strict=True), 1)]


def _why_out(view: EdgeView, site: np.void) -> str:
    return _names(view, int(site["conditions"])) or "mains hum" * bool(site["hums"])


def _outputs_of(view: EdgeView, site: int) -> list[str]:
    about = view.description
    pairs = zip(about.get("outputs", ()), about.get("output_sites", ()), strict=False)
    return [name.replace("_", " ") for name, sites in pairs if site in sites]


def _sites_out(view: EdgeView) -> str:
    out = [
        name_site(number, channels) for number, channels, row in _sites(view) if _why_out(view, row)
    ]
    return f"Check the wire of {' and '.join(out)}. The others go on." * bool(out)


def poor_fit(view: EdgeView) -> str:
    return _POOR_FITS.get(view.fit, "") if view.alive else ""


def recording(console: Console) -> str:
    recorder = console.recorder
    if not (recorder and recorder.writing and console.history):
        return ""
    minutes, seconds = divmod(int((recorder.sample - recorder.first) / console.history.rate_hz), 60)
    caveat = "" if recorder.restarted else " (begun while armed: no exact replay)"
    return f"REC {minutes}:{seconds:02} {recorder.writers[-1].path.name}{caveat}"


def latest_events(console: Console) -> list[str]:
    """The newest first. While a session is recorded, times are on its clock."""
    recorder, history = console.recorder, console.history
    if history is None:
        return []
    zero_s = recorder.first / history.rate_hz if recorder and recorder.writing else 0
    events = history.recent_events()[::-1]
    return [f"{max(e.time_s - zero_s, 0):.1f} s  {e.kind} {e.text}" for e in events]


def readings(console: Console) -> list[Reading]:
    view, client, status = console.view, console.client, console.view.status
    if status is None:
        return []
    delays_ms = (1000 * quantile_s(view.latency, column, 0.99) for column in ("spikes", "blocks"))
    lost_frames = status.missed_frames + client.missed_frames
    shown = [
        Reading("fit", view.fit.replace("unknown", UNKNOWN), level=view.fit),
        Reading("spike to hand, 99 %", _figure(next(delays_ms), "{:g} ms")),
        Reading("block, 99 %", _figure(next(delays_ms), "{:g} ms")),
        Reading("load", _figure(status.load, "{:.1%}"), status.load > HEAVY_LOAD),
        Reading("health", _figure(status.health, "{:.0%}"), status.health < POOR_HEALTH),
        Reading("paths", f"{status.beam}", 0 < status.beam < view.description.get("paths", 0)),
        Reading("lost samples", f"{status.lost_samples}", status.lost_samples > 0),
        Reading("lost frames", f"{lost_frames}", lost_frames > 0),
        Reading("missed deadlines", f"{status.missed_deadlines}", status.missed_deadlines > 0),
    ]
    board = [("board", status.temperature_c, "{:.0f} °C"), ("power", status.power_w, "{:.1f} W")]
    return shown + [Reading(name, form.format(x)) for name, x, form in board if math.isfinite(x)]


def limiting(console: Console) -> list[bool]:
    """For each joint, whether the hand itself holds its motor back."""
    mask = console.history.limiting if console.history else 0
    return [bool(mask >> bit & 1) for bit in range(len(console.view.description["joints"]))]


def velocity(view: EdgeView) -> str:
    if view.status is None or not view.description.get("surface"):
        return "no surface array"
    speed = _figure(view.status.velocity_m_s, "{:.2f}")
    return f"{speed} m/s, fatigue {_figure(view.status.fatigue, '{:.0%}')}"


def firing_rates_hz(view: EdgeView) -> np.ndarray:
    """One for each unit of the description; 0 while it is not recruited."""
    count = len(view.description.get("units", ()))
    units = view.units
    return units["rate_hz"] * (units["active"] > 0) if len(units) == count else np.zeros(count)


def qualities(view: EdgeView) -> np.ndarray:
    """One for each unit of the description, from 0 to 1; NaN until it fires."""
    count = len(view.description.get("units", ()))
    return view.qualities if len(view.qualities) == count else np.full(count, np.nan)


def quality_text(quality: float) -> str:
    return _figure(quality, "{:.2f}")


def _names(view: EdgeView, mask: int) -> str:
    return ", ".join(view.fault_names(mask)).replace("_", " ")


def _figure(value: float, form: str) -> str:
    return UNKNOWN if math.isnan(value) else form.format(value)
