"""The decomposer with shapes given: accuracy and speed beside wobble, worst block, and scaling.

python benchmarks/decomposer.py [--seeds 10] [table] [worst] [scaling]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, for both

import time
import tracemalloc

import numpy as np
from signals import (
    REAL,
    SIMULATED,
    between,
    cases,
    in_memory,
    load_case,
    print_row,
    run_parts,
    scorer,
)

from myoedge.host import Decomposer, calibrate, decompose, trains
from myoedge.kernels import decompose as kernels
from myoedge.kernels import stimulus
from myoedge.kernels.decompose.state import FRAME

REPEATS = 3  # the fastest counts, for both
BLOCK_S = 0.01
# Only the width of the beam prunes.
FULL_BEAM = kernels.Tuning(margin_nats=1e9, birth_nats=-1e9, activity=0, presence=0, waking=0)


def beside_wobble(model, case, seen_s, repeats=REPEATS):
    """Both on what follows `seen_s`: their trains, their CPU times, and that signal."""
    import rivals

    rest = case.recording.between(start_s=seen_s)
    wobble = rivals.Wobble(model, case.recording.between(stop_s=seen_s), case.truth)
    runs = [(decompose(rest, model), *wobble.match(rest)) for _ in range(repeats)]
    times_s = np.min([(ours.cpu_s, their_s) for ours, _, their_s in runs], axis=0)
    return (list(trains(runs[0][0].spikes).values()), runs[0][1]), times_s, rest


def table(seeds):
    print_row("Signal", "myoedge", "wobble", "Times real time", "Times wobble")
    for name in (REAL, *SIMULATED):
        rows = []
        for case in cases(name, seeds):
            seen = case.recording.between(stop_s=case.recording.duration_s / 2)
            model = calibrate(seen, case.templates)
            found, times_s, rest = beside_wobble(model, case, seen.duration_s)
            scores = (scorer().score(each, between(case.truth, rest.start_s)) for each in found)
            accuracy = [value for s in scores for value in (s.sensitivity, s.predictivity)]
            rows.append([*accuracy, *times_s, rest.duration_s])
        *accuracy, our_s, their_s, signal_s = np.mean(rows, axis=0)
        pairs = ("{:.2f} / {:.2f}".format(*accuracy[i : i + 2]) for i in (0, 2))
        print_row(name, *pairs, f"{signal_s / our_s:.0f}", f"{their_s / our_s:.1f}")


def worst(_):
    print_row("Signal", "Slowest block", "With the beam full", "Widest block", "Latest decision")
    for name in (REAL, *SIMULATED):
        case = load_case(name)
        model, signal = calibrate(case.recording, case.templates), case.recording.read()
        usual, _ = slowest_block(model, signal)
        full, width = slowest_block(model, signal, FULL_BEAM)
        spikes = decompose(case.recording, model).spikes
        latest = f"{1e3 * np.max(spikes['decided_s'] - spikes['time_s']):.1f} ms"
        widest = f"{width:.0f} of {kernels.DEFAULT_PATHS}"
        print_row(name, f"{usual:.1%}", f"{full:.1%}", widest, latest)


def slowest_block(model, signal, tuning=kernels.Tuning()):  # noqa: B008
    """Its share of real time, and the highest mean width of the beam in a block.

    Each block's fastest repeat counts, which leaves out interrupts.
    """
    size = round(BLOCK_S * model.rate_hz)
    times_s = np.zeros((REPEATS, len(signal) // size))
    for repeat in times_s:
        state = kernels.new_state(model, tuning=tuning)
        found = np.zeros(kernels.spike_capacity(state, size), kernels.SPIKE)
        canceller = stimulus.new_canceller(model.rate_hz, model.channels, size, model.waveforms)
        scenarios = []
        for index in range(len(repeat)):
            block, began = signal[index * size :][:size], time.thread_time()
            kernels.feed(state, canceller.cleaned[: stimulus.cancel(canceller, block)], found)
            repeat[index] = time.thread_time() - began
            scenarios.append(state.status["scenarios"][0])
    searched = size * np.arange(1, len(scenarios) + 1) // len(state.frame) * FRAME
    return times_s.min(axis=0).max() / BLOCK_S, np.max(np.diff(scenarios) / np.diff(searched))


def scaling(_):
    case = load_case("lifelike-8")
    model, signal = calibrate(case.recording, case.templates), case.recording.read()
    costs = []
    for copies in (1, 10):
        recording = in_memory(case.recording, np.tile(signal, (copies, 1)))
        cpu_s = min(decompose(recording, model).cpu_s for _ in range(REPEATS))
        decomposer = Decomposer(model)
        tracemalloc.start()
        for block in np.split(signal, 30) * copies:
            decomposer.feed(block)
        costs.append((cpu_s, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    print(
        "Ten times the length: {:.1f} times the time, {:.2f} times the peak memory".format(
            *np.divide(costs[1], costs[0])
        )
    )


if __name__ == "__main__":
    run_parts(__doc__, table, worst, scaling)
