"""Does a unit's grade predict its accuracy? Noise is added, to have some poor units."""

from collections.abc import Iterator

import numpy as np
from harness import HIGHER, Figure, Sample, Seeds, part, pooled
from scipy import stats
from signals.cases import Case, in_memory
from signals.steady import REAL, load_case

from .units import FALSE_UNITS, GRADE_ERROR, blind_model, found_by, graded_units

NOISES = {REAL: (0, 0.1, 0.2), "thesis-10": (0, 0.5), "lifelike-8": (0, 0.15, 0.3)}  # of the RMS
SOUND_AGREEMENT = 0.8


def with_noises(name: str, seed: int) -> Iterator[Case]:
    case = load_case(name, seed)
    signal = case.recording.read()
    noise = np.random.default_rng(seed).normal(0, signal.std(), signal.shape)
    for level in NOISES[name]:
        yield case._replace(recording=in_memory(case.recording, signal + level * noise))


def _sound_share(trusted: np.ndarray, true: np.ndarray) -> float:
    return 100 * np.mean(true[trusted > 0] >= SOUND_AGREEMENT) if trusted.any() else np.nan


@part(
    "Signal",
    dict.fromkeys(NOISES, Seeds(5, quick=1)),
    figures={
        "units": Figure("Units", summary=pooled(len, "grades")),
        "error": GRADE_ERROR,
        "rank": Figure(
            "Rank correlation",
            2,
            pooled(lambda *both: stats.spearmanr(*both)[0], "grades", "graded"),
        ),
        "sound": Figure(
            "Trusted units with agreement ≥ 0.8, %",
            summary=pooled(_sound_share, "trusted", "graded"),
            better=HIGHER,
            least_spread=2,
        ),
        "false": FALSE_UNITS,
    },
    headline=True,
)
def grades(name: str, seed: int) -> Sample:
    """How well a unit's grade predicts its true agreement."""
    sample: Sample = {}
    for case in with_noises(name, seed):
        half_s = case.recording.duration_s / 2
        model = blind_model(case.recording.between(stop_s=half_s))
        found = found_by(model, case.recording, half_s)
        for key, values in graded_units(model, found, case.truth(half_s)).items():
            sample.setdefault(key, []).extend(values)
    return sample
