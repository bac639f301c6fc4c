"""Does a unit's grade predict its accuracy? With --fit, find the grade's weights instead.

The benchmark signals alone give hardly any poor unit, so each is also calibrated with added noise.
The fit uses other seeds, and the product's own simulator with crowded and unstable units.

    python benchmarks/grades.py [--seeds 10] [--fit]
"""

import argparse
import logging
from itertools import pairwise

import numpy as np
from logistic import fit_logistic
from scipy import special, stats
from signals import REAL, agreement, cases, in_memory, print_row

from myoedge.host.calibration import calibrate, checks, grading, search
from myoedge.host.decomposition import decompose
from myoedge.host.simulation import simulate
from myoedge.host.spikes import trains
from myoedge.protocol.errors import InputError

NOISES = {REAL: (0, 0.1, 0.2), "thesis-10": (0, 0.5), "lifelike-8": (0, 0.15, 0.3)}  # of the RMS
BANDS = (0.5, 0.8, 0.9, 0.95, 0.98, 1.0)


def noisy_cases(seeds):
    for name, levels in NOISES.items():
        for index, case in enumerate(cases(name, seeds)):
            signal = case.recording.read()
            noise = np.random.default_rng(index).normal(0, signal.std(), signal.shape)
            for level in levels:
                yield in_memory(case.recording, signal + level * noise), case.truth


def hard_cases(count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        made = simulate(
            12,
            seed=seed,
            units=int(rng.integers(4, 17)),
            rate_hz=rng.choice([4000, 10000, 20000]),
            firing=rng.choice(["force", "force", "steady"]),
            noise_mv=rng.choice([0.006, 0.02, 0.04]),
            jitter=rng.choice([0.04, 0.1, 0.2]),
            drift=rng.choice([0, 0.3, 0.8]),
        )
        yield in_memory(made.recording), list(trains(made.spikes).values())


def check(seeds):
    rows = []
    for recording, truth in noisy_cases(seeds):
        try:
            model = calibrate(recording)
        except InputError:
            continue
        found = trains(decompose(recording, model).spikes)
        rows += [(u["grade"], agreement(found.get(u["number"], []), truth)) for u in model.units]
    compare(rows)


def compare(rows):
    """Each is a unit's grade, and its true agreement."""
    grades, agreements = np.array(rows).T
    print_row("Grade", "Units", "Mean grade", "Mean agreement", "Agreement of 0.8 or more")
    for low, high in pairwise(BANDS):
        if (band := (low < grades) & (grades <= high)).any():
            means = (f"{values[band].mean():.3f}" for values in (grades, agreements))
            print_row(
                f"{low} to {high}", band.sum(), *means, f"{np.mean(agreements[band] >= 0.8):.0%}"
            )
    print(f"Spearman {stats.spearmanr(grades, agreements)[0]:.2f}", end=", ")
    print(f"mean error {np.abs(grades - agreements).mean():.3f}, over {len(rows)} units")


def fit():
    """On the search's first round as well as its last, to have mixtures and fragments too."""
    features, targets = [], []
    for recording, truth in (*noisy_cases(range(100, 103)), *hard_cases(30)):
        site, units = checks.open_site(recording, blind=True), []
        for _ in range(3):
            site, units = search.grow(site, units) or (site, units)
            if units:
                _, distances = grading.neighbours(site, units)
                features += list(grading.evidence(site, units, distances))
                targets += [agreement(site.times(unit), truth) for unit in units]
    weights = fit_logistic(np.array(features), np.array(targets))
    error = np.abs(special.expit(features @ weights) - targets).mean()
    print(f"{weights.round(2).tolist()} from {len(targets)} units; mean error {error:.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--fit", action="store_true")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    fit() if args.fit else check(range(args.seeds))
