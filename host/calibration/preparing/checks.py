"""Opens a recording for calibration, and says what is wrong with one that will not do."""

import logging

import numpy as np

from ....protocol.errors import InputError
from ....protocol.model import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ, RATE_TOLERANCE
from ...recording import Recording
from .channels import find_problems, is_spiky
from .excerpt import Excerpt, active_spans
from .prepared import PreparedSignal
from .stimulus import without_pulses

SHORTEST_BLIND_S = 3.0  # some twenty spikes of a slow unit
SHORTEST_S = 0.2  # enough to measure the noise

_log = logging.getLogger(__name__)


def prepare_recording(
    recording: Recording, blind: bool, muaps: np.ndarray | None = None
) -> PreparedSignal:
    """Where the activity starts. The known `muaps` are never taken for a stimulator's pulses."""
    check_recording(recording, blind)
    spans = active_spans(recording)
    if np.diff(spans).sum() < np.diff(recording.unbroken).sum():
        span_s = recording.start_s + spans.ravel()[[0, -1]] / recording.rate_hz
        _log.info("Calibrating on %g to %g s; --start chooses another stretch.", *span_s)
    return prepare_excerpt(recording, Excerpt.read(recording, spans), blind, muaps)


def prepare_excerpt(
    recording: Recording, excerpt: Excerpt, blind: bool, muaps: np.ndarray | None
) -> PreparedSignal:
    _check_length(recording, len(excerpt.times_s), SHORTEST_S)
    raw, pulses = without_pulses(excerpt.raw, recording.rate_hz, muaps)
    if pulses:
        _log.info("Subtracted %d pulses that keep a stimulator's beat.", pulses)
    problems = find_problems(
        raw[excerpt.present], recording.rate_hz, recording.channel_names, blind
    )
    usable = np.array([not problem.rules_out for problem in problems])
    if not usable.any():
        subject = "it" if recording.channels == 1 else "no channel is usable; the first"
        raise InputError(f"{recording.name}: {subject} {problems[0].text}, and record again")
    for name, (problem, ruined) in zip(recording.channel_names, problems, strict=True):
        if problem:
            _log.warning("Channel %r %s.%s", name, problem, " It is left out." * ruined)
    return PreparedSignal.prepare(raw, recording.rate_hz, usable, excerpt.present)


def why_no_units(name: str, prepared: PreparedSignal) -> InputError:
    if is_spiky(prepared.whitened):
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


def check_recording(recording: Recording, blind: bool) -> None:
    check_form(recording.name, recording.rate_hz, recording.channels)
    samples = int(np.diff(recording.unbroken).sum())
    _check_length(recording, samples, SHORTEST_BLIND_S if blind else SHORTEST_S)


def _check_length(recording: Recording, samples: int, shortest_s: float) -> None:
    if (length_s := samples / recording.rate_hz) < shortest_s:
        gaps = " outside its gaps" * (samples < recording.samples)
        raise InputError(
            f"{recording.name} is too short to calibrate on: {length_s:.3g} s{gaps}, where the "
            f"least is {shortest_s:g} s; give 10 to 30 s"
        )
