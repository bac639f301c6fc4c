"""The decomposer's speed beside `wobble`, its slowest block, and what calibration costs."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from harness import HIGHER, ONCE, Figure, Sample, Seeds, most, part, ratio, seeded
from peers import require_spikeinterface
from signals.cases import Case, Trains, in_memory
from signals.scoring import accuracy, agreements
from signals.steady import ARRAYS, REAL, SIMULATED, load_array, load_case

from myoedge.host import Decomposer, Model, Recording, calibrate, decompose, load_model
from myoedge.kernels import decompose as kernels
from myoedge.kernels import stimulus

from .accuracy import ARRAY_SEEN_S
from .machine import MEBIBYTE
from .units import accuracy_figures, steady_rows

REPEATS = 3  # the fastest counts, for both
BLOCK_S = 0.01
USUAL = kernels.Tuning()
# Only the width of the beam prunes.
FULL_BEAM = kernels.Tuning(margin_nats=1e9, birth_nats=-1e9, activity=0, presence=0, waking=0)
# In a process of its own, so that it has all cores and its memory can be told.
CALIBRATION = """
import sys, time, numpy
from myoedge import host
host.calibrate(host.simulate(4, units=2, firing="steady").recording)  # loads the compiled code
recording = host.Recording.from_array(numpy.load(sys.argv[1]), float(sys.argv[2]), "mV")
began = time.perf_counter()
host.save_model(host.calibrate(recording), sys.argv[3])
peak_kb = next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1]
print((time.perf_counter() - began) / recording.duration_s, int(peak_kb) * 1024)
"""
SPEEDS = {
    "real_time": Figure("× real time", 0, ratio("signal_s", "our_s")),
    "ratio": Figure("× `wobble`", 1, ratio("their_s", "our_s"), HIGHER, least_share=0.25),
}
SLOWEST = Figure("Slowest block, % of its length", 0, most("slowest"))


@part(
    "Signal",
    {REAL: ONCE} | seeded(*SIMULATED, quick=SIMULATED[2:]),
    figures=accuracy_figures("wobble_", "`wobble`: {}", better=0) | SPEEDS,
    headline=True,
    alone=True,
)
def speed(name: str, seed: int) -> Sample:
    """CPU time beside `wobble`, and that peer's accuracy."""
    require_spikeinterface()
    case = load_case(name, seed)
    half_s = case.recording.duration_s / 2
    model = calibrate(case.recording.between(stop_s=half_s), case.templates)
    times, theirs = _beside_wobble(model, case, half_s, REPEATS)
    return times | accuracy(theirs, case.truth(half_s), "wobble_")


@part(
    "Signal",
    dict.fromkeys(ARRAYS, Seeds(3)),
    figures={"wobble": Figure("`wobble`: mean agreement", 3)}
    | SPEEDS
    | {
        "slowest": SLOWEST,
        "calibration": Figure("Calibration, elapsed over length", 1),
        "memory": Figure("Calibration, MiB", 0, most("peak_mib")),
    },
    alone=True,
    runs_commands=True,
)
def array_speed(name: str, seed: int) -> Sample:
    """CPU time on arrays beside `wobble`, and what their calibration costs."""
    require_spikeinterface()
    case = load_array(name, seed)
    model, costs = _calibrated_apart(case.recording.between(stop_s=ARRAY_SEEN_S))
    decompose(case.recording.between(stop_s=1), model)  # loads the compiled code
    times, theirs = _beside_wobble(model, case, ARRAY_SEEN_S, repeats=1)
    wobble = agreements(case.truth(ARRAY_SEEN_S), theirs).mean()
    slowest = _slowest_block(model, case.recording.between(ARRAY_SEEN_S).read())
    return times | costs | {"wobble": wobble, "slowest": slowest}


def _beside_wobble(model: Model, case: Case, seen_s: float, repeats: int) -> tuple[Sample, Trains]:
    """Both times on what follows `seen_s`, taken by turns, and the peer's trains."""
    from peers.wobble import Wobble

    rest = case.recording.between(start_s=seen_s)
    wobble = Wobble(model, case.recording.between(stop_s=seen_s), case)
    runs = [(decompose(rest, model).cpu_s, *wobble.match(rest)) for _ in range(repeats)]
    our_s, found, their_s = zip(*runs, strict=True)
    return {"our_s": min(our_s), "their_s": min(their_s), "signal_s": rest.duration_s}, found[0]


def _calibrated_apart(recording: Recording) -> tuple[Model, Sample]:
    unlimited = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    with tempfile.TemporaryDirectory() as folder:
        np.save(signal := Path(folder, "signal.npy"), recording.read())
        model = Path(folder, "model")
        command = [sys.executable, "-c", CALIBRATION, signal, str(recording.rate_hz), model]
        load, peak = map(float, subprocess.check_output(command, env=unlimited).split())
        return load_model(model), {"calibration": load, "peak_mib": peak / MEBIBYTE}


@part(
    "Signal",
    steady_rows(*SIMULATED, seeds=Seeds(1)),
    figures={
        "slowest": SLOWEST,
        "full": Figure("With the beam full", 0, most("full")),
        "latest": Figure("Latest decision, ms", 1, most("latest_ms")),
    },
    alone=True,
)
def blocks(name: str, seed: int) -> Sample:
    """The slowest block of 10 ms, and the latest decision."""
    case = load_case(name, seed)
    model, signal = calibrate(case.recording, case.templates), case.recording.read()
    spikes = decompose(case.recording, model).spikes
    return {
        "slowest": _slowest_block(model, signal),
        "full": _slowest_block(model, signal, FULL_BEAM),
        "latest_ms": 1000 * np.max(spikes["decided_s"] - spikes["time_s"]),
    }


def _slowest_block(model: Model, signal: np.ndarray, tuning: kernels.Tuning = USUAL) -> float:
    """In percent of real time. Each block's fastest repeat counts, which leaves out interrupts."""
    size = round(BLOCK_S * model.rate_hz)
    times_s = np.zeros((REPEATS, len(signal) // size))
    for repeat in times_s:
        state = kernels.new_state(model, tuning=tuning)
        found = np.zeros(kernels.spike_capacity(state, size), kernels.SPIKE)
        canceller = stimulus.new_canceller(model.rate_hz, model.channels, size, model.waveforms)
        for index in range(len(repeat)):
            block, began = signal[index * size :][:size], time.thread_time()
            kernels.feed(state, canceller.cleaned[: stimulus.cancel(canceller, block)], found)
            repeat[index] = time.thread_time() - began
    return 100 * times_s.min(axis=0).max() / BLOCK_S


@part(
    "Signal",
    {"lifelike-8": Seeds(1)},
    figures={"time": Figure("Times the time", 1), "memory": Figure("Times the peak memory", 1)},
    alone=True,
)
def scaling(name: str, seed: int) -> Sample:
    """What ten times the length costs."""
    case = load_case(name, seed)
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
    return dict(zip(("time", "memory"), np.divide(costs[1], costs[0]), strict=True))
