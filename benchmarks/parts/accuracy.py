"""Spikes found in steady signals: with the MUAPs given, with none given, and on arrays."""

import time

import numpy as np
from harness import ONCE, Figure, Sample, Seeds, least, part
from signals.cases import in_memory
from signals.scoring import accuracy, agreements
from signals.steady import ARRAYS, REAL, SIMULATED, load_array, load_case

from myoedge.host import calibrate

from .units import (
    GOOD_UNITS,
    MEAN_AGREEMENT,
    UNITS,
    accuracy_figures,
    blind_model,
    found_by,
    steady_rows,
)

ARRAY_SEEN_S = 20  # are calibrated on; the rest is scored
PULSES_HZ = {f"{rate_hz} Hz": rate_hz for rate_hz in (2, 13, 20)}


@part(
    "Signal",
    steady_rows(*SIMULATED, seeds=Seeds(5, quick=2)),
    figures=accuracy_figures(),
    headline=True,
)
def given(name: str, seed: int) -> Sample:
    """Accuracy with the MUAPs given."""
    case = load_case(name, seed)
    half_s = case.recording.duration_s / 2
    model = calibrate(case.recording.between(stop_s=half_s), case.templates)
    return accuracy(found_by(model, case.recording.between(half_s)), case.truth(half_s))


@part(
    "Signal",
    steady_rows("thesis-10", "lifelike-8", "lifelike-20x4", seeds=Seeds(5, quick=1)),
    figures=accuracy_figures()
    | {"units": UNITS, "good": GOOD_UNITS, "load": Figure("CPU time over length", 2)},
    headline=True,
)
def blind(name: str, seed: int) -> Sample:
    """Accuracy with no MUAP given."""
    case = load_case(name, seed)
    half_s, began = case.recording.duration_s / 2, time.process_time()
    model = blind_model(case.recording.between(stop_s=half_s))
    load = (time.process_time() - began) / half_s
    found, truth = found_by(model, case.recording, half_s), case.truth(half_s)
    return accuracy(found, truth) | {"agreements": agreements(truth, found), "load": load}


@part(
    "Signal",
    dict.fromkeys(ARRAYS, Seeds(3, quick=1)),
    figures={"agreement": MEAN_AGREEMENT, "worst": Figure("Worst seed", 3, least("mean"))},
    headline=True,
)
def arrays(name: str, seed: int) -> Sample:
    """Accuracy on 8 to 40 channels, with no MUAP given."""
    case = load_array(name, seed)
    model = blind_model(case.recording.between(stop_s=ARRAY_SEEN_S))
    found = found_by(model, case.recording.between(ARRAY_SEEN_S))
    each = agreements(case.truth(ARRAY_SEEN_S), found)
    return {"agreements": each, "mean": each.mean()}


@part("Signal", {REAL: ONCE}, figures=accuracy_figures())
def from_spikes(name: str, _: str) -> Sample:
    """Accuracy of a model made from the spikes of a record's first half."""
    case = load_case(name)
    half_s = case.recording.duration_s / 2
    marks = case.spikes[case.spikes["time_s"] < half_s]
    model = calibrate(case.recording.between(stop_s=half_s), spikes=marks)
    return accuracy(found_by(model, case.recording, half_s), case.truth(half_s))


@part("Pulses", dict.fromkeys(PULSES_HZ, ONCE), figures=accuracy_figures())
def stimulator(row: str, _: str) -> Sample:
    """Accuracy on the real record under a stimulator's pulses.

    They are biphasic, three times the largest spike, and have a tail.
    """
    case = load_case(REAL)
    signal, rate_hz = case.recording.read().copy(), case.recording.rate_hz
    since_s = np.arange(round(0.004 * rate_hz)) / rate_hz
    pulse = np.select([since_s < 2e-4, since_s < 4e-4], [1, -1], 0.15 * np.exp(-since_s / 8e-4))
    pulse *= 3 * abs(signal).max()
    for start in np.arange(0.05 * rate_hz, len(signal) - len(pulse), rate_hz / PULSES_HZ[row]):
        signal[round(start) :][: len(pulse), 0] += pulse
    recording = in_memory(case.recording, signal)
    return accuracy(found_by(blind_model(recording), recording), case.truth())
