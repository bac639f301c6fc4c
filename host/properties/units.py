"""Puts each unit's measures together."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...protocol.errors import InputError
from ..readers import Target
from ..recording import Recording
from ..spikes import trains
from .firing import Train
from .force import Force, followed_force, target_forces
from .muap import measure_muap, unfiltered_muaps
from .recruitment import thresholds
from .separation import unit_silhouette

logger = logging.getLogger(__name__)

LOWEST_RATE_HZ = 1000
MOST_MUAPS = 128  # telling them apart takes memory by the square of their number

_Measures = dict[str, Any]


@dataclass(frozen=True)
class UnitProperties:
    """What could not be measured is None. docs/report.md has the definitions."""

    number: int
    spikes: int = 0
    doublets: int = 0
    mean_rate_hz: float | None = None
    peak_rate_hz: float | None = None
    isi_cov_percent: float | None = None
    # With a recording
    muap_channel: str | None = None  # on which it is largest
    muap_amplitude: float | None = None
    amplitude_unit: str | None = None
    muap_duration_ms: float | None = None
    muap_phases: int | None = None
    silhouette: float | None = None
    # With a target
    target: str | None = None  # the column that the unit follows
    target_unit: str | None = None
    recruitment_threshold: float | None = None
    derecruitment_threshold: float | None = None
    recruitment_rate_hz: float | None = None
    derecruitment_rate_hz: float | None = None
    recruitments: int | None = None  # of which those are the medians
    derecruitments: int | None = None
    site: int | None = None  # if there are several


def unit_properties(
    spikes: np.ndarray,
    recording: Recording | None = None,
    target: Target | None = None,
    *,
    sites: Mapping[int, int] | None = None,
    start_s: float | None = None,
    stop_s: float | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> list[UnitProperties]:
    """In order of number. MUAPs need the `recording`, and thresholds a `target` such as force.

    Of several columns in the target, each unit gets the one that it follows. `sites` gives each
    unit's site by its number.
    """
    if not np.isfinite(spikes["time_s"]).all():
        raise InputError("a spike's time is NaN or infinite; remove that spike")
    span_s = -math.inf if start_s is None else start_s, math.inf if stop_s is None else stop_s
    spikes = _within(spikes, span_s)
    if recording:
        recording = recording.between(start_s, stop_s)
        span_s = recording.start_s, recording.start_s + recording.duration_s
        spikes = _recorded(spikes, recording.name, span_s)
    gaps_s = recording.gaps_s if recording else np.empty((0, 2))
    units = {unit: Train(np.unique(times_s), gaps_s) for unit, times_s in trains(spikes).items()}
    forces = target_forces(target, spikes, span_s) if target and units else []
    measures = {n: _firing(train) | {"site": (sites or {}).get(n)} for n, train in units.items()}
    for number, train in units.items() if forces else ():
        measures[number] |= _thresholds(train, forces)
    if recording:
        _add_muaps(measures, recording, spikes, progress)
    return [_properties(*each) for each in measures.items()]


def _within(spikes: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
    return spikes[(spikes["time_s"] >= span_s[0]) & (spikes["time_s"] < span_s[1])]


def _recorded(spikes: np.ndarray, name: str, span_s: tuple[float, float]) -> np.ndarray:
    inside = _within(spikes, span_s)
    if len(spikes) and not len(inside):
        raise InputError(f"no spike lies within {name}; check the recording and the spikes' times")
    if len(inside) < len(spikes):
        logger.warning("leaving out %d spike(s) outside %s", len(spikes) - len(inside), name)
    return inside


def _firing(train: Train) -> _Measures:
    return {
        "spikes": len(train.times_s),
        "doublets": train.doublets(),
        "mean_rate_hz": train.mean_rate_hz(),
        "peak_rate_hz": train.peak_rate_hz(),
        "isi_cov_percent": train.isi_cov_percent(),
    }


def _add_muaps(
    measures: dict[int, _Measures],
    recording: Recording,
    spikes: np.ndarray,
    progress: Callable[[float], None],
) -> None:
    """Site by site, since only the units of one overlap."""
    sites = list(dict.fromkeys(each["site"] for each in measures.values()))
    for done, site in enumerate(sites):
        numbers = [number for number, each in measures.items() if each["site"] == site]
        own = spikes[np.isin(spikes["unit"], numbers)]
        muaps = _muaps(recording, own, lambda share: progress((done + share) / len(sites)))  # noqa: B023
        for number, muap in zip(numbers, muaps, strict=True):
            measures[number] |= muap


def _muaps(
    recording: Recording, spikes: np.ndarray, progress: Callable[[float], None]
) -> list[_Measures]:
    centres = [(each - recording.start_s) * recording.rate_hz for each in trains(spikes).values()]
    if len(centres) > MOST_MUAPS:
        raise InputError(f"MUAPs are measured for up to {MOST_MUAPS} units, not {len(centres)}")
    if recording.rate_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"{recording.name} is too slow for MUAPs, at {recording.rate_hz:g} Hz; give the EMG"
        )
    waveforms = unfiltered_muaps(recording, spikes)
    measures: list[_Measures] = [{} for _ in centres]
    for index, waveform in enumerate(waveforms):
        progress(index / len(waveforms))
        if math.isnan(silhouette := unit_silhouette(recording, centres, waveforms, index)):
            continue  # too few spikes for an average
        measures[index] = {"silhouette": silhouette}
        channel = np.ptp(waveform, axis=1).argmax()
        if muap := measure_muap(waveform[channel], recording.rate_hz):
            measures[index] |= {f"muap_{name}": value for name, value in muap._asdict().items()}
            measures[index] |= {
                "muap_channel": recording.channel_names[channel],
                "amplitude_unit": recording.amplitude_unit or None,
            }
    return measures


def _thresholds(train: Train, forces: list[Force]) -> _Measures:
    force = followed_force(train, forces)
    measures: _Measures = {"target": force.name, "target_unit": force.unit or None}
    for event, found in zip(
        ("recruitment", "derecruitment"), thresholds(train, force), strict=True
    ):
        measures[f"{event}_threshold"], measures[f"{event}_rate_hz"], measures[f"{event}s"] = found
    return measures


def _properties(number: int, measures: _Measures) -> UnitProperties:
    """Without those that are NaN."""
    return UnitProperties(number, **{name: x for name, x in measures.items() if x == x})
