"""The thesis' method: its Table 7.8, and its Figures 4.1 and 4.3."""

import time
from dataclasses import replace

import numpy as np
from harness import ONCE, Figure, Sample, Seeds, part, pooled
from signals.steady import REAL, load_case

from myoedge.host import calibrate, score
from myoedge.host.thesis import SHAPE_FILTERS, decompose_as_published
from support import thesis_figures

from .units import accuracy_figures

PATHS = 384
PUBLISHED = {  # superposition, sensitivity and predictivity, with that many paths
    "thesis-6": (20, 99.06, 98.44),
    "thesis-8": (25, 97.55, 96.21),
    "thesis-10": (31, 94.98, 92.26),
}
PUBLISHED_FIGURES = {
    "published_superposed": Figure("Published: superposed, %"),
    "published_sensitivity": Figure("Published: sensitivity, %", 1),
    "published_predictivity": Figure("Published: predictivity, %", 1),
}
LAW_SECONDS = {f"{second} s": second for second in (1, 2, 5, 9, 13, 20)}
FILTER_SECONDS = (1, 2, 5, 20)
FILTERS = {
    f"`{name}`, {snr_db} dB": (name, snr_db) for snr_db in (20, 10) for name in SHAPE_FILTERS
}


@part(
    "Signal",
    dict.fromkeys(PUBLISHED, Seeds(3)) | {REAL: ONCE},
    figures={"superposed": Figure("Superposed, %")}
    | accuracy_figures()
    | {"real_time": Figure("× real time", 1)}
    | PUBLISHED_FIGURES,
)
def thesis(name: str, seed: int) -> Sample:
    """The published method, against its Table 7.8."""
    case = load_case(name, seed)
    recording, model = case.recording, calibrate(case.recording, case.templates)
    warm_up = replace(recording, samples=round(recording.rate_hz / 4))
    decompose_as_published(warm_up, model, paths=PATHS)
    began = time.process_time()
    spikes = decompose_as_published(recording, model, paths=PATHS)
    speed, result = recording.duration_s / (time.process_time() - began), score(spikes, case.spikes)
    return dict(zip(PUBLISHED_FIGURES, PUBLISHED.get(name, ()), strict=False)) | {
        "superposed": result.superposition,
        "sensitivity": result.sensitivity,
        "predictivity": result.predictivity,
        "real_time": speed,
    }


@part(
    "After",
    dict.fromkeys(LAW_SECONDS, Seeds(10)),
    figures={
        "location": Figure("t0, samples"),
        "location_sd": Figure("Its SD", 0, pooled(np.std, "location")),
        "concentration": Figure("β", 1),
        "concentration_sd": Figure("Its SD", 1, pooled(np.std, "concentration")),
    },
)
def thesis_intervals(row: str, seed: int) -> Sample:
    """How the published method estimates an ISI law (its Figure 4.1)."""
    location, concentration = thesis_figures.interval_law(seed)[LAW_SECONDS[row]]
    return {"location": location, "concentration": concentration}


@part(
    "Filter and SNR",
    dict.fromkeys(FILTERS, Seeds(10)),
    figures={f"after_{each}": Figure(f"After {each} s, dB") for each in FILTER_SECONDS},
)
def thesis_filters(row: str, seed: int) -> Sample:
    """How the published method refines rough MUAPs (its Figure 4.3)."""
    misalignment_db = thesis_figures.misalignment_db(*FILTERS[row], seed)
    return {f"after_{each}": misalignment_db[each] for each in FILTER_SECONDS}
