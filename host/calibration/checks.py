"""Chooses the stretch to calibrate on, and says what is wrong with a recording that will not do."""

import logging

import numpy as np

from ...protocol.errors import InputError
from ...protocol.model import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, RATE_TOLERANCE
from ..recording import Recording
from .channels import find_problems, is_spiky
from .site import Site
from .stimulus import without_pulses

LONGEST_S = 40.0  # more adds little but drift
SHORTEST_BLIND_S = 3.0  # some twenty spikes of a slow unit
SHORTEST_S = 0.2  # enough to measure the noise
DROPOUT_S = 0.3

_log = logging.getLogger(__name__)


def open_site(recording: Recording, blind: bool, muaps: np.ndarray | None = None) -> Site:
    """The known `muaps` are never taken for a stimulator's pulses."""
    _check_format(recording, SHORTEST_BLIND_S if blind else SHORTEST_S)
    stretch = active_stretch(recording)
    if stretch.samples < recording.samples:
        span_s = stretch.start_s, stretch.start_s + stretch.duration_s
        _log.info("Calibrating on %g to %g s; --start chooses another stretch.", *span_s)
    raw, pulses = without_pulses(stretch.read(), recording.rate_hz, muaps)
    if pulses:
        _log.info("Subtracted %d pulses that keep a stimulator's beat.", pulses)
    raw = _without_dropouts(raw, recording.rate_hz)
    problems = find_problems(raw, recording.rate_hz, recording.channel_names, blind)
    usable = np.array([not problem.rules_out for problem in problems])
    if not usable.any():
        subject = "it" if recording.channels == 1 else "no channel is usable; the first"
        raise InputError(f"{recording.name}: {subject} {problems[0].text}, and record again")
    for name, (problem, ruined) in zip(recording.channel_names, problems, strict=True):
        if problem:
            _log.warning("Channel %r %s.%s", name, problem, " It is left out." * ruined)
    return Site.prepare(raw, recording.rate_hz, usable)


def why_no_units(name: str, site: Site) -> InputError:
    if is_spiky(site.whitened):
        return InputError(
            f"{name}: no motor unit found; there are spikes, but none repeats with one shape and a "
            "steady rhythm. Record 10 to 30 s of a light contraction, with the electrode still"
        )
    return InputError(
        f"{name}: no motor unit found; nothing stands out from the noise. Either the muscle was at "
        "rest or the electrode is not in it. Record 10 to 30 s of a light, steady contraction"
    )


def check_form(name: str, rate_hz: float, channels: int) -> None:
    if not MIN_RATE_HZ * (1 - RATE_TOLERANCE) <= rate_hz <= MAX_RATE_HZ * (1 + RATE_TOLERANCE):
        raise InputError(
            f"{name} is sampled at {rate_hz:g} Hz; decomposition needs {MIN_RATE_HZ} to "
            f"{MAX_RATE_HZ} Hz, so record or resample within that range"
        )
    if channels > MAX_CHANNELS:
        raise InputError(
            f"{name} has {channels} channels; choose up to {MAX_CHANNELS} with --channels"
        )


def _check_format(recording: Recording, shortest_s: float) -> None:
    name = recording.name
    check_form(name, recording.rate_hz, recording.channels)
    if recording.duration_s < shortest_s:
        raise InputError(
            f"{name} is too short to calibrate on: {recording.duration_s:.3g} s, where the least "
            f"is {shortest_s:g} s; give 10 to 30 s"
        )


def active_stretch(recording: Recording) -> Recording:
    """From the start of the first lasting activity, so that the shapes suit the beginning."""
    size, second = round(LONGEST_S * recording.rate_hz), round(recording.rate_hz)
    if recording.samples <= size:
        return recording
    start, lasting = 0, 0
    for index, piece in enumerate(recording.blocks(second)):
        lasting = lasting + 1 if is_spiky(np.diff(piece, axis=0)) else 0
        if lasting == SHORTEST_BLIND_S:
            start = min(max(index - lasting, 0) * second, recording.samples - size)
            break
    start_s = recording.start_s + start / recording.rate_hz
    return recording.between(start_s, start_s + LONGEST_S)


def _without_dropouts(raw: np.ndarray, rate_hz: float) -> np.ndarray:
    """Where the signal stands still, as in a gap, it would pass for very quiet noise."""
    changes = np.flatnonzero((raw[1:] != raw[:-1]).any(axis=1)) + 1
    runs = np.diff(changes, prepend=0, append=len(raw))
    alive = np.repeat(runs < DROPOUT_S * rate_hz, runs)
    return raw[alive] if SHORTEST_S * rate_hz <= alive.sum() < len(raw) else raw
