"""The hand's command when use differs from calibration, beside an amplitude envelope.

Each trial is calibrated blind and trained on its first 20 s, and judged on the other 40. The whole
loop runs with its default settings and an emulated Ability Hand, on a simulated clock.

    python benchmarks/trials.py [control] [learning] [untrained] [wrong] [needles] [--seeds 5]
"""

import socket
import time
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple
from unittest import mock

import numpy as np
from signals import REAL, load_case, load_trial, needle_records, print_row, run_parts

from myoedge import host
from myoedge.edge import assembly
from myoedge.edge.config.file import overridden
from myoedge.edge.config.settings import Settings
from myoedge.edge.loop import TICK_S, take_turn
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.safety import fault_names
from myoedge.edge.sources.replay import Replay
from myoedge.host.emulators import FIRMWARES
from myoedge.host.learning.learner import Learner

TRIALS = (
    *("steady", "crowded", "two-fingers", "harder", "moving"),
    *("nudged", "displaced", "stimulated", "rattled"),
)
CALIBRATION_S, ROW_S = 20, 0.01
ONSET = 0.2  # of closure
EARLY_ROWS = 30  # by which the hand may be ahead
RESTED_ROWS = 50  # after the effort has ended
SIMULATED_CLOCK = 1 << 20  # no clock of the system's, so that the loop reads what we write


class Run(NamedTuple):
    commanded: np.ndarray  # [row, joint]
    moved: np.ndarray
    faults: list[str]


class PunctualLearner(Learner):
    """The simulated clock waits for it, so every update is on time."""

    answers = updates = 0

    def revise(self, signal):
        model = super().revise(signal)
        self.updates += bool(model)
        self.answers += 1
        return model

    def check(self):
        pass

    close = check

    def catch_up(self, desk):
        """An update cannot be announced until the last has been taken."""
        while self.answers < desk["lessons"] or desk["taken"] == desk["announced"] < self.updates:
            time.sleep(0.01)


def run(recording, model, learn=False):
    recording = recording.in_unit(model.amplitude_unit)
    source = Replay(recording.name, recording.rate_hz, recording.channels, [recording.read()])
    settings = overridden(Settings(), {"hand": {"kind": "ability", "port": "hand"}, "learn": learn})
    learner = PunctualLearner(model)
    hand, rows = FIRMWARES["ability"](), []
    with ExitStack() as stack:
        near, far = map(stack.enter_context, socket.socketpair())
        near.setblocking(False)
        stack.enter_context(mock.patch.object(assembly, "open_serial", lambda *_: near))
        runtime = stack.enter_context(
            Runtime(Plan(model, settings, source, arm=True, learner=lambda _: learner))
        )
        loop, bulletin = runtime.loop, runtime.parts.bulletin
        loop.clock["identity"] = SIMULATED_CLOCK
        for turn in range(int(recording.duration_s / TICK_S)):
            if turn % round(ROW_S / TICK_S) == 0:
                rows.append((np.nan_to_num(hand.target), hand.position))
                if learn:
                    learner.catch_up(runtime.parts.desk.head[0])
                    runtime.tutor.look_in()
            now_s = 1000 + turn * TICK_S
            loop.clock["seconds"], loop.clock["nanoseconds"] = divmod(round(now_s * 1e9), 10**9)
            bulletin.turn["wake_s"], request = 0, b""
            take_turn(loop, bulletin)
            with suppress(BlockingIOError):
                request = far.recv(4096, socket.MSG_DONTWAIT)
            far.sendall(hand.exchange(request, now_s))
        return Run(*np.swapaxes(rows, 0, 1), fault_names(int(bulletin.report["faults"][0])))


@cache
def trained(name, seed):
    trial = load_trial(name, seed)
    beginning = trial.recording.between(stop_s=CALIBRATION_S)
    model = host.calibrate(beginning)
    return replace(model, mapping=host.train(beginning, model, trial.force).mapping)


def judge(trial, result):
    """The errors, the greatest closure at rest, the sag in a hold, and the delays of onsets."""
    judged, fingers = round(CALIBRATION_S / ROW_S), trial.wanted.shape[1]
    wanted = trial.wanted[: len(result.commanded)]
    commanded, moved = result.commanded[:, :fingers], result.moved[:, :fingers]
    errors = [
        np.sqrt(np.mean((each[: len(wanted)] - wanted)[judged:] ** 2))
        for each in (commanded, trial.envelope)
    ]
    rested = np.convolve(wanted.max(axis=1), np.ones(RESTED_ROWS))[judged : len(wanted)] == 0
    change = round(trial.change_s / ROW_S)
    sag = commanded[change - 100 : change, 0].mean() - commanded[change : change + 200, 0].min()
    onsets = judged + 1 + np.flatnonzero(np.diff(1 * (wanted[judged:, 0] >= ONSET)) > 0)
    delays = [(moved[row - EARLY_ROWS :, 0] >= ONSET).argmax() - EARLY_ROWS for row in onsets]
    return *errors, commanded[judged:][rested].max(), sag, ROW_S * np.array(delays)


def compare(seeds, names, with_mapping, learn=False):
    print_row(
        *("Trial", "Error", "Worst seed", "Over the envelope's", "Most at rest", "Worst sag"),
        *("Onset, ms", "Slowest, ms", "Faults"),
    )
    for name in names:
        results, faults = [], 0
        for seed in seeds:
            trial, model = load_trial(name, seed), trained(name, seed)
            result = run(
                trial.recording, model if with_mapping else replace(model, mapping=None), learn
            )
            results.append(judge(trial, result))
            faults += bool(result.faults)
        ours, theirs, rest, sag, delays_s = zip(*results, strict=True)
        delays_ms = 1000 * np.concatenate(delays_s)
        print_row(
            *(name, f"{np.mean(ours):.3f}", f"{max(ours):.3f}"),
            *(f"{value:.2f}" for value in (np.mean(ours) / np.mean(theirs), max(rest), max(sag))),
            *(f"{value:.0f}" for value in (delays_ms.mean(), delays_ms.max())),
            faults,
        )


def control(seeds):
    compare(seeds, TRIALS, with_mapping=True)


def learning(seeds):
    compare(seeds, ("harder", "moving", "nudged", "displaced"), with_mapping=True, learn=True)


def untrained(seeds):
    compare(seeds, ("steady", "harder", "displaced"), with_mapping=False)


def fit_table(groups):
    print_row("Model and signal", "Runs", "Fit is none", "Faults", "Most closure")
    for name, pairs in groups.items():
        rows = [(host.decompose(*pair).quality.fit, run(*pair)) for pair in pairs]
        nones = sum(fit == "none" for fit, _ in rows)
        faults = sum("poor_health" in result.faults for _, result in rows)
        closure = max(result.commanded.max() for _, result in rows)
        print_row(name, len(rows), nones, faults, f"{closure:.2f}")


def wrong(seeds):
    models = [(name, seed, trained(name, seed)) for name in TRIALS[:5] for seed in seeds]
    others = (
        (load_trial(name, seed + 1).recording.between(stop_s=30), model)
        for name, seed, model in models
    )
    real = load_case(REAL).recording
    fit_table({"Another seed": others, REAL: ((real, model) for *_, model in models)})


def needles(_):
    controls = [each for each in needle_records() if not each.name.startswith(("N2001A", "N2001M"))]
    fit_table({"Needle records, own model": ((each, host.calibrate(each)) for each in controls)})


if __name__ == "__main__":
    run_parts(__doc__, control, learning, untrained, wrong, needles, seeds=5)
