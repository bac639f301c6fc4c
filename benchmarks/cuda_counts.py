"""Counts, on the emulator, what would take time on a GPU, and estimates Orin's time from that.

Nothing here is timed, so the figures hardly vary between machines with the same compiler.
With MYOEDGE_CUDA_TOOLS set as .ci/cuda sets it, it also gives each kernel's instructions.

Usage: python benchmarks/cuda_counts.py
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np

from myoedge.host.calibration import calibrate
from myoedge.host.cli.common.output import table
from myoedge.host.simulation import simulate
from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda.abi import power_of_two
from myoedge.kernels.cuda.emulator import COUNTS, Emulator
from myoedge.kernels.cuda.launcher import KERNELS, Launcher, rank_scores

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support import nvrtc

BLOCK_S = 0.002
RATES_HZ = {16: 20_000, 64: 30_000}  # by the channels; others have 10 kHz
USUAL = cpu.Tuning()
RESTLESS = cpu.Tuning(refresh_change=-1e9)  # tables are remade as often as their budget allows
# Nothing is gated, screened or dropped, so every scenario of a full beam takes every branch.
UNPRUNED = cpu.Tuning(margin_nats=1e5, activity=-1, screen=-1e5, birth_nats=-1e5, presence=0)
CASES = (  # name, units, channels, paths, tuning, seconds
    ("usual", 8, 1, 64, USUAL, 0.5),
    ("usual", 20, 4, 64, USUAL, 0.5),
    ("usual", 20, 4, 1024, USUAL, 0.5),
    ("usual", 32, 16, 64, USUAL, 0.2),
    ("usual", 32, 64, 64, USUAL, 0.1),
    ("margin of 100", 8, 1, 256, cpu.Tuning(margin_nats=100), 0.2),
    ("tables always stale", 20, 4, 64, RESTLESS, 0.2),
    ("unpruned", 8, 1, 64, UNPRUNED, 0.032),
    ("unpruned", 8, 1, 256, UNPRUNED, 0.016),
    ("unpruned", 8, 1, 1024, UNPRUNED, 0.008),
)

# Assumed, not measured. Each step waits for the one before, though a GPU overlaps independent
# loads; in return, arithmetic is counted only as an allowance for each step.
CLOCK_HZ = 625e6  # an Orin Nano in its 15 W mode
REPLAY_US = 55  # a launch with its wait, and five more kernels
ARITHMETIC_CYCLES = 10
CYCLES = {"barriers": 40, "warp_steps": 25, "shared_steps": 25, "mapped_steps": 1000}
L1_CYCLES, L2_CYCLES = 35, 250


@cache
def electrode(units, channels):
    form = {"units": units, "channels": channels, "rate_hz": RATES_HZ.get(channels, 10_000)}
    simulation = simulate(10 if channels < 16 else 2.5, **form, firing="steady")
    return simulation.recording, calibrate(simulation.recording, simulation.templates)


def count_decomposer(device, units, channels, paths, tuning, seconds):
    """Per 100 µs of signal, by kernel, with the mean width of the beam."""
    recording, model = electrode(units, channels)
    launcher = Launcher(device, [cpu.new_state(model, paths, tuning)])
    signal, block = recording.between(2, 2 + seconds).read(), round(BLOCK_S * model.rate_hz)
    for kernel in KERNELS:
        device.take_counts(kernel)
    for start in range(0, len(signal), block):
        launcher.feed([signal[start : start + block]])
    counts = {
        kernel: {name: total * 1e-4 / seconds for name, total in device.take_counts(kernel).items()}
        for kernel in KERNELS
    }
    return counts, launcher.ports[0].shown_status["scenarios"][0] / seconds / model.search_hz


def estimate_us(counts, device_cycles):
    costs = CYCLES | {"device_steps": device_cycles}
    cycles = sum(counts[name] * (cost + ARITHMETIC_CYCLES) for name, cost in costs.items())
    return 1e6 * cycles / CLOCK_HZ + REPLAY_US * 1e-4 / BLOCK_S


def decomposer_table(device):
    rows = []
    for case, units, channels, paths, tuning, seconds in CASES:
        by_kernel, width = count_decomposer(device, units, channels, paths, tuning, seconds)
        counts = {name: sum(each[name] for each in by_kernel.values()) for name in COUNTS}
        steps = ("barriers", "stages", "warp_steps", "shared_steps", "device_steps")
        rows.append(
            [
                *(case, f"{units} × {channels}", paths, f"{width:.1f}"),
                *(f"{counts[name]:.1f}" for name in steps),
                *(
                    f"{size / 1000:.1f}"
                    for size in (counts["global_bytes"], 32 * counts["sectors"])
                ),
                f"{estimate_us(counts, L1_CYCLES):.0f} to {estimate_us(counts, L2_CYCLES):.0f}",
            ]
        )
    heads = (
        "case",
        "model",
        "paths",
        "width",
        "barriers",
        "stages",
        "shuffles",
        "shared",
        "global",
    )
    return table((*heads, "kB asked", "kB distinct", "Orin µs (estimate)"), rows)


def network_table(device):
    """The first two hold every key at once, so that only the truncation differs."""
    rows = []
    for count, paths in ((352, 32), (704, 64), (2816, 256), (11264, 1024)):
        scores, costs = np.random.default_rng(0).normal(size=count), []
        for limit, room in ((count, power_of_two(count)), (paths, power_of_two(count)), (paths, 0)):
            device.take_counts("rank_scores")
            rank_scores(device, scores, limit, room)
            costs.append(device.take_counts("rank_scores"))
        names = ("barriers", "stages", "comparisons")
        rows.append(
            [count, paths, *(" / ".join(str(cost[name]) for cost in costs) for name in names)]
        )
    return table(("keys", "kept", "barriers", "stages", "comparisons"), rows)


def instruction_table():
    compiled = nvrtc.compile_kernels(12, "sm_87")
    instructions = compiled.instructions()
    rows = [
        [name, instructions[name], facts["registers"], facts["shared"], facts["spill_stores"]]
        for name, facts in compiled.resources().items()
    ]
    return table(("kernel", "instructions", "registers", "fixed shared bytes", "spills"), rows)


def main():
    device = Emulator(checked=True)
    print(f"Per 100 µs of signal, in blocks of {BLOCK_S} s\n{decomposer_table(device)}\n")
    print(
        f"Full sort / truncated network / with the rising floor, as used\n{network_table(device)}\n"
    )
    if nvrtc.TOOLS:
        print(f"NVRTC 12.6, sm_87\n{instruction_table()}")


if __name__ == "__main__":
    main()
