"""Blind calibration: known spikes, a unit added to real needle records, and two open sorters.

python benchmarks/calibration.py [--seeds 10] [table] [needle] [sorters]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # one core, for all

import time

import numpy as np
from scipy import signal
from signals import (
    REAL,
    agreement,
    cases,
    in_memory,
    needle_records,
    print_row,
    run_parts,
    scorer,
    shape_bank,
)

from myoedge.host import InputError, calibrate, decompose, trains

SIGNALS = (REAL, "lifelike-8", "lifelike-20x4", "thesis-10")
ADDED_PEAK = 15  # times the noise level
NOISE_ABOVE_HZ = (20, 250)  # the noise level is the robust deviation above this; two readings
SORTER_SEEDS = 1


def blind(recording):
    """Trains, and the CPU time of calibrating and decomposing."""
    began = time.process_time()
    try:
        found = trains(decompose(recording, calibrate(recording)).spikes)
    except InputError:
        found = {}
    return list(found.values()), time.process_time() - began


def summarise(name, label, seeds, method):
    rows = []
    for case in cases(name, seeds):
        found, cpu_s = method(case)
        s = scorer().score(found, case.truth)
        load = cpu_s / case.recording.duration_s
        rows.append((s.sensitivity, s.predictivity, s.units_above_90, s.found_units, load))
    sensitivity, predictivity, good, found, load = np.mean(rows, axis=0)
    accuracy, units = f"{sensitivity:.2f} / {predictivity:.2f}", f"{good:.1f} of {len(case.truth)}"
    print_row(name, label, accuracy, units, f"{found:.1f}", f"{load:.2f}")


def table(seeds):
    print_row("Signal", "Method", "Accuracy", "Agreement ≥ 0.9", "Found", "Time over length")
    for name in SIGNALS:
        summarise(name, "myoedge", seeds, lambda case: blind(case.recording))


def sorters(seeds):
    import rivals

    for name in SIGNALS[:3]:
        summarise(name, "myoedge", seeds[:SORTER_SEEDS], lambda case: blind(case.recording))
        for sorter in rivals.SORTERS:
            rivals.sort(
                sorter, name, next(cases(name, seeds)).recording
            )  # compiles, and so is not timed
            run = lambda case, sorter=sorter, name=name: rivals.sort(sorter, name, case.recording)  # noqa: E731
            summarise(name, sorter, seeds[:SORTER_SEEDS], run)


def with_added_unit(recording, rng, above_hz):
    samples, (bank, bank_hz) = recording.read()[:, 0].astype(float), shape_bank()
    sections = signal.butter(2, above_hz, "highpass", fs=recording.rate_hz, output="sos")
    noise = np.median(np.abs(signal.sosfiltfilt(sections, samples))) / 0.6745
    shape = bank[rng.integers(len(bank))] * signal.windows.tukey(bank.shape[1], 0.3)
    shape *= ADDED_PEAK * noise / np.abs(shape).max()
    starts = (np.cumsum(rng.normal(0.1, 0.013, 105)) * bank_hz).astype(int)
    starts = starts[starts + len(shape) < 2 * len(samples) - 2]
    for start in starts:
        wave = shape[start % 2 :: 2]
        samples[(start + 1) // 2 :][: len(wave)] += wave
    return in_memory(recording, samples), (starts + len(shape) / 2) / bank_hz


def needle(seeds):
    records = needle_records()
    print_row("Noise level measured above", "Agreement ≥ 0.9", "Longest time over length")
    for above_hz in NOISE_ABOVE_HZ:
        found, loads = [], []
        for seed in seeds[:3]:
            for index, record in enumerate(records):
                rng = np.random.default_rng([seed, index, 1])
                recording, truth = with_added_unit(record, rng, above_hz)
                units, cpu_s = blind(recording)
                found.append(any(agreement(train, [truth]) >= 0.9 for train in units))
                loads.append(cpu_s / record.duration_s)
        print_row(f"{above_hz} Hz", f"{sum(found)} of {len(found)}", f"{max(loads):.2f}")


if __name__ == "__main__":
    blind(next(cases(REAL, [])).recording)  # loads the compiled code
    run_parts(__doc__, table, needle, sorters)
