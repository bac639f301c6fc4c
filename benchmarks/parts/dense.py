"""Dense signals that we did not make: real records, and other people's simulated muscles."""

from dataclasses import replace

import numpy as np
from harness import HIGHER, ONCE, Figure, Records, Sample, Seeds, part, pooled, ratio, total
from scipy import signal
from signals import stand_ins
from signals.cases import Case, in_memory
from signals.public import HAS_SHARED, real_muaps
from signals.records import (
    OUTSIDE,
    STACKS,
    load_breaths,
    load_needle,
    load_outside,
    load_stack,
    needle_names,
)
from signals.scoring import GOOD_AGREEMENT, agreements

from myoedge.host import Model, Recording, decompose, unit_properties

from .units import (
    FALSE_UNITS,
    GOOD_UNITS,
    GRADE_ERROR,
    MEAN_AGREEMENT,
    UNITS,
    blind_model,
    found_by,
    graded_units,
)

FIRST_BREATH_S = 3.5  # the reference lacks one unit until then
MATCHES_REFERENCE = 0.2  # these references lack units, so one that matches none may yet be right
OUTSIDE_SEEN_S = 20
ADDED_PEAK = 15  # times the noise level, which is the robust deviation above a corner
CORNERS_HZ = {f"{corner_hz} Hz": corner_hz for corner_hz in (20, 250)}


@part(
    "Signal",
    {
        "stacks": Records(STACKS, quick=2),
        "stacks, cut and rescaled": Records(STACKS),
        "breaths": ONCE,
    },
    figures={
        "units": UNITS,
        "good": GOOD_UNITS,
        "agreement": replace(MEAN_AGREEMENT, decimals=2, least_spread=0.02),
        "best": Figure("Best agreement", 2, pooled(np.max, "agreements")),
        "worst": Figure("Worst agreement", 2, pooled(np.min, "agreements")),
        "grade_error": GRADE_ERROR,
    },
    headline=True,
)
def dense(row: str, record: str) -> Sample:
    """Units found in dense real signals."""
    case, start_s = (
        (load_breaths(), FIRST_BREATH_S) if row == "breaths" else (load_stack(record), 0)
    )
    recording = in_memory(case.recording)
    if "rescaled" in row:
        recording, start_s = in_memory(recording, 0.37 * recording.read()).between(1), 1
    return _scored(blind_model(recording), recording, case, start_s, MATCHES_REFERENCE)


@part(
    "Signal",
    dict.fromkeys(OUTSIDE, ONCE),
    figures={
        "active": Figure("Active units", summary=total("active")),
        "reported": Figure("Reported", summary=total("reported")),
        "good": replace(GOOD_UNITS, least_spread=1),
        "false": FALSE_UNITS,
        "grade_error": replace(GRADE_ERROR, least_spread=0.03),
    },
    headline=True,
)
def outside(name: str, _: str) -> Sample:
    """Units found in signals from other people's simulators."""
    case = load_outside(name)
    model = blind_model(case.recording.between(stop_s=OUTSIDE_SEEN_S))
    sample = _scored(model, case.recording.between(OUTSIDE_SEEN_S), case, OUTSIDE_SEEN_S)
    every = sample["agreements"]
    counts = {"active": len(every), "reported": len(model.units) if model else 0}
    return sample | counts | {"agreements": np.sort(every)[::-1][: max(counts["reported"], 1)]}


def _scored(
    model: Model | None, recording: Recording, case: Case, start_s: float, above: float = -1
) -> Sample:
    found, truth = found_by(model, recording, start_s), case.truth(start_s)
    return {"agreements": agreements(truth, found)} | graded_units(model, found, truth, above)


@part(
    "Records",
    {
        "controls": Records(needle_names("needle", "C"), quick=4),
        "other needle records": Records(needle_names("needle", "AM")),
        "myopathy": Records(needle_names("patients", "M"), quick=4),
        "ALS": Records(needle_names("patients", "A"), quick=8),
    },
    figures={
        "records": Figure("Records", summary=pooled(len, "confirmed")),
        "confirmed": Figure("Confirmed units", 0, total("confirmed"), HIGHER, 1, 0.1),
        "trusted": Figure(
            "Trusted units confirmed, %", 0, ratio("upheld", "trusted", 100), HIGHER, 7
        ),
        "duration": Figure("Durations differ by, ms", 1, pooled(np.median, "duration_ms")),
    },
    headline=True,
)
def halves(_: str, record: str) -> Sample:
    """Units on which the models of a real record's two halves agree."""
    recording = load_needle(record)
    half_s = recording.duration_s / 2
    pieces = recording.between(stop_s=half_s), recording.between(half_s)
    models = [blind_model(piece) for piece in pieces]
    first, second = (found_by(model, recording) for model in models)
    confirmed = [
        {n for n, each in zip(own, agreements(own, other), strict=True) if each >= GOOD_AGREEMENT}
        for own, other in ((first, second), (second, first))
    ]
    trusted = [set(m.units["number"][m.units["trusted"]]) if m else set() for m in models]
    return {
        "confirmed": len(confirmed[0]),
        "trusted": sum(map(len, trusted)),
        "upheld": sum(len(a & b) for a, b in zip(trusted, confirmed, strict=True)),
        "duration_ms": _duration_differences(models[0], pieces, confirmed[0]),
    }


def _duration_differences(model: Model | None, pieces: tuple, numbers: set[int]) -> list[float]:
    """Of these units' MUAPs, as `units` measures them in each piece."""
    if not numbers:
        return []
    first, second = (
        {u.number: u.muap_duration_ms for u in unit_properties(decompose(each, model).spikes, each)}
        for each in pieces
    )
    return [abs(first[n] - second[n]) for n in sorted(numbers) if first.get(n) and second.get(n)]


@part(
    "Noise measured above",
    dict.fromkeys(CORNERS_HZ, Seeds(36)),
    figures={"units": UNITS, "good": GOOD_UNITS},
)
def added_unit(row: str, seed: int) -> Sample:
    """Whether a known unit is found, when it is added to a real needle record."""
    names, rng = needle_names("needle", "ACM"), np.random.default_rng(seed)
    recording = load_needle(names[seed % len(names)])
    samples, fine_hz = recording.read()[:, 0].astype(float), 2 * recording.rate_hz
    bank = real_muaps() if HAS_SHARED else stand_ins.shape_bank()
    sections = signal.butter(2, CORNERS_HZ[row], "highpass", fs=recording.rate_hz, output="sos")
    noise = np.median(np.abs(signal.sosfiltfilt(sections, samples))) / 0.6745
    shape = bank[rng.integers(len(bank))] * signal.windows.tukey(bank.shape[1], 0.3)
    shape *= ADDED_PEAK * noise / np.abs(shape).max()
    starts = (np.cumsum(rng.normal(0.1, 0.013, 105)) * fine_hz).astype(int)
    starts = starts[starts + len(shape) < 2 * len(samples) - 2]
    for start in starts:
        wave = shape[start % 2 :: 2]
        samples[(start + 1) // 2 :][: len(wave)] += wave
    recording, truth = in_memory(recording, samples), {1: (starts + len(shape) / 2) / fine_hz}
    return {"agreements": agreements(truth, found_by(blind_model(recording), recording))}
