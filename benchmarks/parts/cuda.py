"""Counts, on the emulator, what would take time on a GPU, and estimates Orin's time from that.

Nothing here is timed, so the figures hardly vary between machines with the same compiler.
"""

from collections import Counter

import numpy as np
from harness import LOWER, Figure, Sample, Seeds, part

from myoedge.edge.decomposer.backends import paths_of_each
from myoedge.host import calibrate, simulate
from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda.abi import MAX_ELECTRODES, power_of_two
from myoedge.kernels.cuda.emulator import Emulator
from myoedge.kernels.cuda.launcher import KERNELS, Launcher, rank_scores

BLOCK_S = 0.002
RATES_HZ = {16: 20_000, 64: 30_000}  # by the channels; others have 10 kHz
USUAL = cpu.Tuning()
RESTLESS = cpu.Tuning(refresh_change=-1e9)  # tables are remade as often as their budget allows
# Nothing is gated, screened or dropped, so every scenario of a full beam takes every branch.
UNPRUNED = cpu.Tuning(margin_nats=1e5, activity=-1, screen=-1e5, birth_nats=-1e5, presence=0)
MODELS = {  # units, channels, paths, tuning, seconds
    "8 × 1": (8, 1, 64, USUAL, 0.5),
    "20 × 4": (20, 4, 64, USUAL, 0.5),
    "32 × 16, at 20 kHz": (32, 16, 64, USUAL, 0.2),
    "32 × 64, at 30 kHz": (32, 64, 64, USUAL, 0.1),
    "20 × 4, with tables always stale": (20, 4, 64, RESTLESS, 0.2),
    "8 × 1, with no pruning": (8, 1, 64, UNPRUNED, 0.032),
    "8 × 1, with no pruning and 256 paths": (8, 1, 256, UNPRUNED, 0.016),
}
WIRES = {"16 wires of 8 units": 16}
WIRE = (8, 1, 64, USUAL, 0.1)
NETWORKS = {f"{paths} of {11 * paths}": (11 * paths, paths) for paths in (32, 64, 256, 1024)}

# Assumed, not measured. Each step waits for the one before, though a GPU overlaps independent
# loads; in return, arithmetic is counted only as an allowance for each step.
CLOCK_HZ = 625e6  # an Orin Nano in its 15 W mode
REPLAY_S = 55e-6  # a launch with its wait, and five more kernels
ARITHMETIC_CYCLES = 10
CYCLES = {"barriers": 40, "warp_steps": 25, "shared_steps": 25, "mapped_steps": 1000}
CACHE_CYCLES = {"l1": 35, "l2": 250}


@part(
    "Units × channels",
    dict.fromkeys(MODELS | WIRES, Seeds(1)),
    figures={
        "l1": Figure("Estimated % of real time, all in L1", better=LOWER, least_share=0.1),
        "l2": Figure("All in L2", better=LOWER, least_share=0.1),
        "barriers": Figure("Barriers a ms"),
        "warp_steps": Figure("Shuffles a ms"),
        "shared_steps": Figure("Shared steps a ms"),
        "device_steps": Figure("Global steps a ms"),
    },
)
def cuda_estimate(row: str, seed: int) -> Sample:
    """An estimate of the decomposer's time on an Orin, from counts on the emulator."""
    (units, channels, paths, tuning, seconds), device = (
        MODELS.get(row, WIRE),
        Emulator(checked=True),
    )
    wires = WIRES.get(row, 0)
    form = {"units": units, "channels": channels, "rate_hz": RATES_HZ.get(channels, 10_000)}
    made = simulate(10 if channels < 16 else 2.5, **form, wires=wires, firing="steady", seed=seed)
    model = calibrate(made.recording, made.templates)
    paths, groups = paths_of_each(paths, len(model.sites)), -(-len(model.sites) // MAX_ELECTRODES)
    launcher = Launcher(device, [cpu.new_state(site, paths, tuning) for _, site in model.sites])
    signal, block = made.recording.between(2, 2 + seconds).read(), round(BLOCK_S * model.rate_hz)
    _take_counts(device, 1)
    for start in range(0, len(signal), block):
        launcher.feed([signal[start : start + block].take(own, axis=1) for own, _ in model.sites])
    counts, sample = _take_counts(device, min(len(model.sites), MAX_ELECTRODES)), {}
    for cache, device_cycles in CACHE_CYCLES.items():
        costs = CYCLES | {"device_steps": device_cycles}
        cycles = sum(counts[name] * (cost + ARITHMETIC_CYCLES) for name, cost in costs.items())
        sample[cache] = 100 * (cycles / CLOCK_HZ / seconds + groups * REPLAY_S / BLOCK_S)
    return sample | {name: counts[name] / seconds / 1000 for name in costs}


def _take_counts(device: Emulator, together: int) -> Counter:
    """Of all kernels, since they were last taken.

    The emulator counts a launch's slowest block. So many wires `together` have one of an Orin
    Nano's eight multiprocessors each, but each would fill them all to correlate.
    """
    counts = Counter()
    for kernel in KERNELS:
        turns = together if kernel == "correlate" else 1
        counts += {name: turns * count for name, count in device.take_counts(kernel).items()}
    return counts


@part(
    "Scenarios kept",
    dict.fromkeys(NETWORKS, Seeds(1)),
    figures={
        "sorted": Figure("Comparisons of a full sort"),
        "truncated": Figure("Of the truncated network"),
        "used": Figure("With the rising floor, as used", better=LOWER, least_share=0.1),
    },
)
def cuda_selection(row: str, seed: int) -> Sample:
    """What the bitonic network takes to keep the best scenarios."""
    (count, paths), device, sample = NETWORKS[row], Emulator(checked=True), {}
    scores, room = np.random.default_rng(seed).normal(size=count), power_of_two(count)
    # The first two hold every key at once, so that only the truncation differs.
    for name, form in {
        "sorted": (count, room),
        "truncated": (paths, room),
        "used": (paths, 0),
    }.items():
        device.take_counts("rank_scores")
        rank_scores(device, scores, *form)
        sample[name] = device.take_counts("rank_scores")["comparisons"]
    return sample
