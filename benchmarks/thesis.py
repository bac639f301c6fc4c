"""The thesis' method: its Figures 4.1 and 4.3, and its Table 7.8 beside the default method.

The thesis takes ten signals for each number of units, which is `--seeds 10`.

    python benchmarks/thesis.py [--seeds 3] [--only figures|table|real]
"""

import argparse
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import signals
from signals import print_row as row

from myoedge.host.calibration import calibrate
from myoedge.host.decomposition import decompose
from myoedge.host.scoring import score
from myoedge.host.thesis import SHAPE_FILTERS, decompose_as_published

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import thesis_figures

FIGURE_SEEDS = range(10)
PUBLISHED = {  # units: {paths: sensitivity and predictivity}
    6: {256: (98.86, 98.18), 384: (99.06, 98.44)},
    8: {192: (95.35, 93.21), 256: (96.43, 94.71), 384: (97.55, 96.21)},
    10: {128: (83.32, 80.42), 256: (92.45, 89.30), 384: (94.98, 92.26)},
}
COLUMNS = ("Superposed", "Sensitivity", "Predictivity", "Specificity", "Accuracy", "× real time")


def heading(title, *cells):
    print(f"\n{title}\n")
    row(*cells)
    row(*["---"] * len(cells))


def spread(values, digits=1):
    deviation = f" ± {np.std(values, ddof=1):.{digits}f}" if len(values) > 1 else ""
    return f"{np.mean(values):.{digits}f}{deviation}"


def figures(_):
    seconds = (1, 2, 3, 5, 9, 12, 13, 20)
    heading("Figure 4.1: the interval law", "Estimate", *(f"{each} s" for each in seconds))
    laws = np.array([thesis_figures.interval_law(seed) for seed in FIGURE_SEEDS])
    row("t0", *(spread(laws[:, each, 0], 0) for each in seconds))
    row("β", *(spread(laws[:, each, 1]) for each in seconds))
    seconds = (0, 1, 2, 5, 20)
    heading("Figure 4.3: misalignment, dB", "SNR", "Filter", *(f"{each} s" for each in seconds))
    for snr_db in (20, 10):
        for name in SHAPE_FILTERS:
            curves = [thesis_figures.misalignment_db(name, snr_db, seed) for seed in FIGURE_SEEDS]
            row(f"{snr_db} dB", name, *np.mean(curves, axis=0)[list(seconds)].round(1))


def prepare(name, seeds):
    """Recording, model and reference spikes of each signal."""
    return [
        (case.recording, calibrate(case.recording, case.templates), case.spikes)
        for case in signals.cases(name, range(seeds))
    ]


def measure(cases, **options):
    """The cells of COLUMNS. No options mean the default method."""

    def run(recording, model):
        if options:
            return decompose_as_published(recording, model, **options)
        return decompose(recording, model).spikes

    rows = []
    for recording, model, reference in cases:
        run(replace(recording, samples=round(recording.rate_hz / 4)), model)  # loads the kernels
        start = time.process_time()
        spikes = run(recording, model)
        speed = recording.duration_s / (time.process_time() - start)
        found = score(spikes, reference)
        per_unit = np.mean([(unit.specificity, unit.accuracy) for unit in found.units], axis=0)
        rows.append((found.superposition, found.sensitivity, found.predictivity, *per_unit, speed))
    return map(spread, np.transpose(rows))


def table(seeds):
    heading("Table 7.8, in %", "Units", "Method", *COLUMNS, "Published")
    for units, published in PUBLISHED.items():
        cases = prepare(f"thesis-{units}", seeds)
        for paths, (sensitivity, predictivity) in published.items():
            claim = f"{sensitivity:.1f} / {predictivity:.1f}"
            row(units, f"thesis, {paths} paths", *measure(cases, paths=paths), claim)
        row(units, "default", *measure(cases), "")


def real(_):
    heading(f"{signals.REAL}, in %", "Method", *COLUMNS)
    cases = prepare(signals.REAL, 1)
    row("thesis, 384 paths", *measure(cases, paths=384))
    row("default", *measure(cases))


def main():
    parts = {part.__name__: part for part in (figures, table, real)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3, help="signals for each number of units")
    parser.add_argument("--only", choices=parts)
    args = parser.parse_args()
    signals.uses_stand_ins()
    for name in [args.only] if args.only else parts:
        parts[name](args.seeds)


if __name__ == "__main__":
    main()
