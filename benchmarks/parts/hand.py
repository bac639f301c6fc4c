"""The hand's command, calibrated blind and trained, beside an amplitude envelope."""

from dataclasses import replace

import numpy as np
from harness import (
    HIGHER,
    LOWER,
    ONCE,
    Figure,
    Records,
    Sample,
    Seeds,
    most,
    part,
    pooled,
    ratio,
    seeded,
    total,
)
from signals.public import tool
from signals.records import load_needle, needle_names
from signals.scoring import agreements
from signals.steady import REAL, load_case
from signals.trials import (
    CALIBRATION_S,
    GRIPS,
    Day,
    Trial,
    load_day,
    load_grips,
    load_trial,
    trained,
    trial_model,
)

from myoedge.host import Model, Recording, calibrate, decompose

from .simulated_loop import ROW_S, run_loop
from .units import GOOD_UNITS, UNITS, found_by

TRIALS = (
    *("steady", "crowded", "two-fingers", "harder", "moving"),
    *("nudged", "displaced", "stimulated", "rattled"),
)
DAYS = (
    "plain",
    "firm",
    "heart",
    "taps",
    "tiring",
    "dropouts",
    "neighbour",
    "restless",
    "lingering",
)
WIRES = ("five-fingers", "broken-wire")
WHOLE_FINGERS = {"broken-wire": 2}  # only these are judged
ONSET = 0.2  # of closure
EARLY_ROWS = 30  # by which the hand may be ahead
RESTED_ROWS = 50  # after the effort has ended

FAULTS = Figure("Runs with a fault", 0, total("fault"), LOWER)
AT_REST = Figure("Most closure at rest", 2, most("at_rest"), LOWER, 0.02)
ERRORS = {
    "error": Figure("Error", 3, better=LOWER, least_share=0.08),
    "ratio": Figure("Over the envelope's", 2, ratio("error", "envelope"), LOWER, least_share=0.08),
    "worst": Figure("Worst ratio", 2, pooled(lambda a, b: max(a / b), "error", "envelope")),
}
TRIAL_FIGURES = ERRORS | {
    "at_rest": AT_REST,
    "sag": Figure("Worst sag", 2, most("sag"), LOWER, 0.03),
    "onset": Figure("Onset, ms", 0, pooled(np.mean, "onsets_ms"), LOWER, 15),
    "slowest": Figure("Slowest onset, ms", 0, most("onsets_ms")),
    "faults": FAULTS,
}
DAY_FIGURES = ERRORS | {
    "slip": Figure("Worst slip", 2, most("slip"), LOWER, 0.04),
    "at_rest": AT_REST,
    "faults": FAULTS,
}
CLEAR_UNITS = {"units": replace(UNITS, title="Clear units"), "good": GOOD_UNITS}


@part("Trial", dict.fromkeys(TRIALS, Seeds(5, quick=1)), figures=TRIAL_FIGURES, headline=True)
def hand(name: str, seed: int) -> Sample:
    """The hand, when use differs from calibration."""
    return _judge_trial(load_trial(name, seed), trial_model(name, seed))


@part(
    "Trial",
    dict.fromkeys(("harder", "moving", "nudged", "displaced"), Seeds(5)),
    figures=TRIAL_FIGURES,
)
def hand_learning(name: str, seed: int) -> Sample:
    """The hand, with `--learn`."""
    return _judge_trial(load_trial(name, seed), trial_model(name, seed), learn=True)


@part("Trial", dict.fromkeys(("steady", "harder", "displaced"), Seeds(5)), figures=TRIAL_FIGURES)
def hand_untrained(name: str, seed: int) -> Sample:
    """The hand, with a model that was not trained."""
    return _judge_trial(load_trial(name, seed), replace(trial_model(name, seed), mapping=None))


def _judge_trial(trial: Trial, model: Model, **overrides: object) -> Sample:
    run = run_loop(trial.case.recording, model, **overrides)
    judged, fingers = round(CALIBRATION_S / ROW_S), trial.wanted.shape[1]
    wanted = trial.wanted[: len(run.commanded)]
    commanded, moved = run.commanded[:, :fingers], run.moved[:, :fingers]
    error, envelope = (
        np.sqrt(np.mean((each[: len(wanted)] - wanted)[judged:] ** 2))
        for each in (commanded, trial.envelope)
    )
    rested = np.convolve(wanted.max(axis=1), np.ones(RESTED_ROWS))[judged : len(wanted)] == 0
    change = round(trial.change_s / ROW_S)
    sag = commanded[change - 100 : change, 0].mean() - commanded[change : change + 200, 0].min()
    onsets = judged + 1 + np.flatnonzero(np.diff(1 * (wanted[judged:, 0] >= ONSET)) > 0)
    delays = [(moved[row - EARLY_ROWS :, 0] >= ONSET).argmax() - EARLY_ROWS for row in onsets]
    return {
        "error": error,
        "envelope": envelope,
        "at_rest": commanded[judged:][rested].max(),
        "sag": sag,
        "onsets_ms": 1000 * ROW_S * np.array(delays),
        "fault": bool(run.faults),
    }


@part(
    "Day",
    seeded(*DAYS, quick=("plain", "taps", "dropouts", "neighbour", "lingering")),
    figures=DAY_FIGURES | CLEAR_UNITS,
    headline=True,
)
def days(name: str, seed: int) -> Sample:
    """The hand, on a whole muscle in daily life."""
    return _judge_day(load_day(name, seed))


@part("Day", seeded(*WIRES, quick=WIRES[:1]), figures=DAY_FIGURES | CLEAR_UNITS, headline=True)
def wires(name: str, seed: int) -> Sample:
    """The hand, with a wire in each of several muscles."""
    return _judge_day(load_day(name, seed), WHOLE_FINGERS.get(name))


@part("Day", dict.fromkeys(WIRES, Seeds(5)), figures=DAY_FIGURES)
def wires_learning(name: str, seed: int) -> Sample:
    """The same, with `--learn`."""
    return _judge_day(load_day(name, seed), WHOLE_FINGERS.get(name), with_units=False, learn=True)


@part("Signal", dict.fromkeys(GRIPS, ONCE), figures=DAY_FIGURES, headline=True)
def grips(name: str, _: str) -> Sample:
    """The hand, on muscles from other people's simulators."""
    return _judge_day(load_grips(name), with_units=False)


def _judge_day(
    day: Day, fingers: int | None = None, with_units: bool = True, learn: bool = False
) -> Sample:
    recording, model = day.case.recording, trained(day, day.calibration_s)
    run = run_loop(recording, model, learn=learn, safety={"max_speed_per_s": day.speed_per_s})
    command = run.commanded[:, : fingers or len(day.force.names)]
    verdict = tool("judge_hand").judge(day.header, command, day.calibration_s, day.speed_per_s)
    sample = dict(zip(("error", "envelope", "slip", "at_rest"), verdict, strict=True))
    if with_units:
        found = found_by(model, recording.between(day.calibration_s))
        sample["agreements"] = agreements(day.case.truth(day.calibration_s), found)
    return sample | {"fault": bool(run.faults)}


def _fit_figures(refusing_is: int) -> dict[str, Figure]:
    return {
        "runs": Figure("Runs", summary=pooled(len, "unfit")),
        "unfit": Figure("Fit is `none`", 0, total("unfit"), refusing_is),
        "faults": Figure("`poor_health` latches", 0, total("fault"), refusing_is),
    }


@part(
    "Model of",
    seeded(*TRIALS[:5], quick=TRIALS[:2]),
    figures=_fit_figures(HIGHER)
    | {"closure": Figure("Most closure", 2, most("closure"), LOWER, 0.02)},
    headline=True,
)
def wrong_models(name: str, seed: int) -> Sample:
    """Whether a model is refused on another seed's muscle, and on the real record."""
    other = load_trial(name, seed + 1).case.recording.between(stop_s=30)
    runs = [_fit(each, trial_model(name, seed)) for each in (other, load_case(REAL).recording)]
    return {key: [run[key] for run in runs] for key in runs[0]}


@part("Records", {"controls": Records(needle_names("needle", "C"))}, figures=_fit_figures(LOWER))
def right_models(_: str, record: str) -> Sample:
    """Whether a real record's own model is refused."""
    recording = load_needle(record)
    return _fit(recording, calibrate(recording))


def _fit(recording: Recording, model: Model) -> Sample:
    run = run_loop(recording, model)
    return {
        "unfit": decompose(recording, model).quality.fit == "none",
        "fault": "poor_health" in run.faults,
        "closure": run.commanded.max(),
    }
