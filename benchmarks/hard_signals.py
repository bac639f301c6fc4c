"""Blind decomposition of signals that change or are dense, with each unit's grade beside its truth.

python benchmarks/hard_signals.py [--seeds 5] [trials] [dense] [stimulator]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, for all

import time
from itertools import chain
from unittest import mock

import numpy as np
from grades import compare
from signals import (
    REAL,
    agreement,
    in_memory,
    load_breaths,
    load_case,
    load_stacks,
    load_trial,
    print_row,
    run_parts,
    scorer,
)
from trials import CALIBRATION_S, trained

from myoedge.host import calibrate, decompose, trains
from myoedge.host.learning.learner import Learner

TRIALS = ("steady", "harder", "moving", "nudged", "displaced", "stimulated", "unstable", "crowded")
SCORED_FROM_S = 40
FIRST_BREATH_S = 3.5  # the reference lacks one unit until then
PULSES_HZ = (2, 13, 20)


def within(spikes, start_s, stop_s=np.inf):
    return trains(spikes[(spikes["time_s"] >= start_s) & (spikes["time_s"] < stop_s)])


def accuracy(found, truth):
    result = scorer().score(list(found.values()), list(truth.values()))
    return result.sensitivity, result.predictivity


def graded(model, found, truth):
    return [
        (unit["grade"], agreement(found[unit["number"]], truth.values()))
        for unit in model.units
        if unit["number"] in found
    ]


def partners(found, truth):
    """For each true unit that is found well, the number that it has."""
    return {
        unit: number
        for unit, train in truth.items()
        for number in found
        if agreement(found[number], [train]) > 0.6
    }


def with_timed_lessons(recording, model):
    times_s, revise = [], Learner.revise

    def timed(*arguments):
        began = time.process_time()
        revised = revise(*arguments)
        times_s.append(time.process_time() - began)
        return revised

    with mock.patch.object(Learner, "revise", timed):
        return decompose(recording, model, learn=True), times_s


def trials(seeds):
    print_row(
        "Trial", "Plain", "Learning", "Worst seed", "Numbers kept", "Load", "Longest lesson, s"
    )
    grades = []
    for name in TRIALS:
        plain, learning, kept, lessons_s = [], [], [], []
        for seed in seeds:
            trial, model = load_trial(name, seed), trained(name, seed)
            use, truth = trial.recording.between(CALIBRATION_S), within(trial.spikes, SCORED_FROM_S)
            result, times_s = with_timed_lessons(use, model)
            found = within(result.spikes, SCORED_FROM_S)
            plain.append(accuracy(within(decompose(use, model).spikes, SCORED_FROM_S), truth))
            learning.append(accuracy(found, truth))
            early = (
                within(each, CALIBRATION_S, trial.change_s)
                for each in (result.spikes, trial.spikes)
            )
            later = partners(found, truth)
            kept += [later.get(unit) == number for unit, number in partners(*early).items()]
            lessons_s.append(times_s)
            grades += graded(result.learnt, found, truth)
        figures = np.mean(plain, axis=0), np.mean(learning, axis=0), min(learning, key=sum)
        print_row(
            name,
            *("{:.1f} / {:.1f}".format(*each) for each in figures),
            f"{sum(kept)} of {len(kept)}",
            f"{np.sum(lessons_s) / len(seeds) / use.duration_s:.2f}",
            f"{np.max(lessons_s):.1f}",
        )
    compare(grades)


def blind(recording, spikes, start_s=0.0):
    """Each reference unit's agreement, the grades of their partners, and the time over length."""
    began = time.process_time()
    model = calibrate(recording)
    load = (time.process_time() - began) / recording.duration_s
    found, truth = within(decompose(recording, model).spikes, start_s), within(spikes, start_s)
    agreements = [agreement(train, found.values()) for train in truth.values()]
    # The reference lacks units, so one that matches none of it may be right all the same.
    return agreements, [row for row in graded(model, found, truth) if row[1] > 0.2], load


def dense(_):
    print_row("Signal", "Units", "Agreement ≥ 0.9", "Mean agreement", "Time over length")
    stacks, grades = load_stacks(), []
    variants = {
        "Stacks": [(each, spikes, 0.0) for each, spikes in stacks],
        "Less their first second, rescaled": [
            (in_memory(each, 0.37 * each.read()).between(1), spikes, 1.0) for each, spikes in stacks
        ],
    }
    for name, cases in variants.items():
        agreements, rows, loads = zip(*(blind(*case) for case in cases), strict=True)
        every, grades = np.concatenate(agreements), grades or [*chain(*rows)]
        shares = f"{np.mean(every >= 0.9):.0%}", f"{every.mean():.2f}", f"{np.mean(loads):.1f}"
        print_row(name, len(every), *shares)
    agreements, rows, load = blind(*load_breaths(), FIRST_BREATH_S)
    print_row("Breaths", len(agreements), "", np.round(agreements, 2).tolist(), f"{load:.1f}")
    compare(grades + rows)


def stimulator(_):
    """Biphasic pulses of three times the largest spike, with a tail, from the first sample on."""
    case = load_case(REAL)
    signal, rate_hz = case.recording.read(), case.recording.rate_hz
    since_s = np.arange(round(0.004 * rate_hz)) / rate_hz
    pulse = np.select([since_s < 2e-4, since_s < 4e-4], [1, -1], 0.15 * np.exp(-since_s / 8e-4))
    print_row("Pulses, Hz", REAL)
    for pulses_hz in PULSES_HZ:
        spoilt = signal.copy()
        for start in np.arange(0.05 * rate_hz, len(signal) - len(pulse), rate_hz / pulses_hz):
            spoilt[round(start) :][: len(pulse), 0] += 3 * abs(signal).max() * pulse
        recording = in_memory(case.recording, spoilt)
        found = trains(decompose(recording, calibrate(recording), learn=True).spikes)
        print_row(pulses_hz, "{:.1f} / {:.1f}".format(*accuracy(found, trains(case.spikes))))


if __name__ == "__main__":
    run_parts(__doc__, trials, dense, stimulator, seeds=5)
