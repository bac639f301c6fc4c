"""An hour with drifting shapes, rests, a change of noise level and movement artefacts.

The model is calibrated blind on the first 30 s. Each unit is paired with a true one in the first
five minutes, and must keep that partner.

    python benchmarks/hour.py [--seeds 3] [--drift 0.5] [--learn]
"""

import argparse
import logging
import resource

import numpy as np
from signals import print_row

from myoedge.host.calibration import calibrate
from myoedge.host.decomposition import decompose
from myoedge.host.scoring import score
from myoedge.host.simulation import simulate

HOUR_S, PART_S = 3600, 300
TROUBLE = {"rest_every_s": 420, "rest_s": 60, "noise_change": 2, "artefacts_per_minute": 2}


def part(spikes, start_s):
    return spikes[(spikes["time_s"] >= start_s) & (spikes["time_s"] < start_s + PART_S)]


def run(seed, channels, drift, learn):
    units = 8 if channels == 1 else 16
    made = simulate(HOUR_S, seed=seed, units=units, channels=channels, drift=drift, **TROUBLE)
    model, peaks = calibrate(made.recording.between(0, 30)), {}

    def note_memory(done):
        peaks[done > 1 / 6] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    result = decompose(made.recording, model, learn=learn, progress=note_memory)
    found, gained = result.spikes, result.learnt.last_number - model.last_number
    scores = [score(part(found, s), part(made.spikes, s)) for s in np.arange(0, HOUR_S, PART_S)]
    partners = [[unit.found_unit for unit in each.units] for each in scores]
    kept = sum(len(set(history)) == 1 for history in zip(*partners, strict=True))
    worst = min(scores, key=lambda each: each.sensitivity + each.predictivity)
    cells = (f"{s.sensitivity:.2f} / {s.predictivity:.2f}" for s in (scores[0], scores[-1], worst))
    learning = len(result.updates_s), gained, f"{peaks[True] - peaks[False]:.0f}"
    print_row(channels, seed, *cells, f"{kept} of {units}", *learning)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--channels", type=int, nargs="+", default=[1, 4])
    parser.add_argument("--drift", type=float, default=0.5, help="of each shape's norm")
    parser.add_argument("--learn", action="store_true")
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    print_row(
        "Channels",
        "Seed",
        "First 5 min",
        "Last 5 min",
        "Worst 5 min",
        "Identities kept",
        "Updates",
        "Units gained",
        "MiB gained after 10 min",
    )
    for channels in args.channels:
        for seed in range(args.seeds):
            run(seed, channels, args.drift, args.learn)
