"""Spikes found in signals that change, with and without learning."""

import time
from unittest import mock

import numpy as np
from harness import HIGHER, Figure, Sample, Seeds, least, most, part, ratio, total
from signals.cases import Trains, trains_within
from signals.scoring import accuracy, agreement
from signals.trials import CALIBRATION_S, load_trial, trial_model

from myoedge.host import Decomposition, Model, Recording, calibrate, decompose, score, simulate
from myoedge.host.calibration import Learner

from .machine import resident_mib
from .units import GRADE_ERROR, accuracy_figures, found_by, graded_units

TRIALS = ("steady", "harder", "moving", "nudged", "displaced", "stimulated", "unstable", "crowded")
SCORED_FROM_S = 40
SAME_UNIT = 0.6  # of agreement
HOUR_S, PIECE_S = 3600, 300
HOURS = {  # units, channels, and whether it learns
    "8 units on 1 channel": (8, 1, False),
    "8 units on 1 channel, learning": (8, 1, True),
    "16 units on 4 channels": (16, 4, False),
}
TROUBLE = {"rest_every_s": 420, "rest_s": 60, "noise_change": 2, "artefacts_per_minute": 2}


@part(
    "Trial",
    dict.fromkeys(TRIALS, Seeds(5, quick=1)),
    figures=accuracy_figures()
    | accuracy_figures("learnt_", "{} with `--learn`, %")
    | {
        "worst": Figure("Worst seed's sensitivity, %", 1, least("learnt_sensitivity")),
        "kept": Figure("Numbers kept, %", 0, ratio("kept", "known", 100), HIGHER, 5),
        "grade_error": GRADE_ERROR,
        "load": Figure("Learner's load", 2),
        "longest": Figure("Longest recalibration, s", 1, most("longest_s")),
    },
    headline=True,
)
def learning(name: str, seed: int) -> Sample:
    """Accuracy after the MUAPs or the effort have changed."""
    trial, model = load_trial(name, seed), trial_model(name, seed)
    use, truth = trial.case.recording.between(CALIBRATION_S), trial.case.truth(SCORED_FROM_S)
    result, times_s = _with_timed_recalibrations(use, model)
    found, early = trains_within(result.spikes, SCORED_FROM_S), (CALIBRATION_S, trial.change_s)
    before = _numbers(trains_within(result.spikes, *early), trial.case.truth(*early))
    after = _numbers(found, truth)
    return {
        **accuracy(found_by(model, use, SCORED_FROM_S), truth),
        **accuracy(found, truth, "learnt_"),
        **graded_units(result.learnt, found, truth),
        "known": len(before),
        "kept": len(before.items() & after.items()),
        "load": sum(times_s) / use.duration_s,
        "longest_s": max(times_s),
    }


def _numbers(found: Trains, truth: Trains) -> dict[int, int]:
    """For each true unit that is found well, the number that it has."""
    return {
        unit: number
        for unit, train in truth.items()
        for number in found
        if agreement(found[number], train) > SAME_UNIT
    }


def _with_timed_recalibrations(
    recording: Recording, model: Model
) -> tuple[Decomposition, list[float]]:
    times_s, revise = [], Learner.revise

    def timed(*arguments: object) -> Model | None:
        began = time.process_time()
        revised = revise(*arguments)
        times_s.append(time.process_time() - began)
        return revised

    with mock.patch.object(Learner, "revise", timed):
        return decompose(recording, model, learn=True), times_s


@part(
    "Signal",
    {row: Seeds(3 if form == (8, 1, False) else 1) for row, form in HOURS.items()},
    figures={
        "sensitivity": Figure("Worst sensitivity, %", 1, least("sensitivity"), HIGHER, 0.35),
        "predictivity": Figure("Worst predictivity, %", 1, least("predictivity"), HIGHER, 0.35),
        "kept": Figure("Numbers kept, %", 0, ratio("kept", "units", 100), HIGHER),
        "updates": Figure("Updates", summary=total("updates")),
        "gained": Figure("Units gained", summary=total("gained")),
        "growth": Figure("MiB gained after ten minutes", summary=most("growth_mib")),
    },
)
def hour(row: str, seed: int) -> Sample:
    """An hour with drifting MUAPs, rests, a change of noise and artefacts."""
    (units, channels, learn), peaks = HOURS[row], {False: 0.0, True: 0.0}
    made = simulate(HOUR_S, seed=seed, units=units, channels=channels, drift=0.5, **TROUBLE)
    model = calibrate(made.recording.between(0, 30))

    def note_memory(done: float) -> None:
        peaks[done > 1 / 6] = max(peaks[done > 1 / 6], resident_mib())

    result = decompose(made.recording, model, learn=learn, progress=note_memory)
    scores = [
        score(*(each[each["time_s"] // PIECE_S == piece] for each in (result.spikes, made.spikes)))
        for piece in range(HOUR_S // PIECE_S)
    ]
    partners = np.array([[unit.found_unit or 0 for unit in each.units] for each in scores])
    return {
        "sensitivity": [each.sensitivity for each in scores],
        "predictivity": [each.predictivity for each in scores],
        "units": units,
        "kept": np.sum((partners == partners[0]).all(axis=0) & (partners[0] > 0)),
        "updates": len(result.updates_s),
        "gained": result.learnt.last_number - model.last_number,
        "growth_mib": peaks[True] - peaks[False],
    }
