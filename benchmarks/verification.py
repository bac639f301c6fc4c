"""Fits the weights of kernels/decompose/verify.py, and judges them beside those in use.

Every spike that the search proposes is an example, and is right if its unit truly fired then.
Clean signals give few wrong ones, so each is also decomposed with artefacts added, and by models
that lack a unit. Half of the seeds serve the fit, and the others the test.

    python benchmarks/verification.py [--seeds 6]
"""

import argparse
import logging

import numpy as np
from logistic import fit_logistic
from scipy.special import expit
from signals import REAL, cases, print_row

from myoedge.host import calibrate, make_spikes, score
from myoedge.host.scoring import WINDOW_S
from myoedge.kernels import decompose as kernels
from myoedge.kernels.decompose import verify

SIMULATED = ("thesis-10", "lifelike-8", "lifelike-20x4")
FIRST_SEED = 200  # no other benchmark scores these
WITHHELD = 3  # models of each signal that lack one unit
ARTEFACTS_PER_S, ARTEFACT_S = 1.0, (0.002, 0.05)
NAMES = ("BIAS", "REMOVED_WEIGHT", "MISFIT_WEIGHT", "HAZARD_WEIGHT")


def proposals(model, signal):
    """The spikes that the search proposes, and [spike, NAMES] of what verification saw in each."""
    state = kernels.new_state(model)
    size = int(state.plan["length"][0])  # so short that the ring of spikes cannot come round
    out, rows, seen = np.zeros(kernels.spike_capacity(state, size), kernels.SPIKE), [], 0
    for start in range(0, len(signal), size):
        kernels.feed(state, signal[start : start + size], out)
        before, seen = seen, state.cursor["verified"][0]
        rows.append(state.recent.take(range(before, seen), mode="wrap"))
    rows = np.concatenate(rows)
    units = state.hypotheses["unit"][rows["hypothesis"]]
    rows, units = rows[units < len(model.units)], units[units < len(model.units)]
    time_s = (rows["onset"] + model.units["peak"][units]) / model.rate_hz
    evidence = np.column_stack(
        [np.ones(len(rows)), rows["removed"], -rows["misfit"], rows["hazard"]]
    )
    order = np.argsort(time_s, kind="stable")
    return make_spikes(time_s, model.units["number"][units]), evidence[order]


def are_right(spikes, truth):
    """The model's units bear the numbers of the true ones, and may mark another point of them."""
    right = np.zeros(len(spikes), bool)
    for number in np.unique(spikes["unit"]):
        ours, theirs = spikes["unit"] == number, truth[truth["unit"] == number]
        offset_s = score(spikes[ours], theirs).units[0].offset_s
        lags_s = spikes["time_s"][ours, None] - offset_s - theirs["time_s"]
        right[ours] = (abs(lags_s) <= WINDOW_S).any(axis=1)
    return right


def with_artefacts(signal, rate_hz, rng):
    """Bursts of noise and jolts of the baseline, up to the size of the largest spikes."""
    spoilt = signal.copy()
    for _ in range(round(ARTEFACTS_PER_S * len(signal) / rate_hz)):
        piece = spoilt[rng.integers(len(signal)) :][: round(rng.uniform(*ARTEFACT_S) * rate_hz)]
        form = rng.normal(0, 0.3, piece.shape) if rng.random() < 0.5 else rng.choice([-1, 1])
        piece += form * rng.uniform(0.2, 1) * abs(signal).max()
    return spoilt


def without_unit(model, index):
    """Unlike a dropped unit, it is not even subtracted."""
    return model.keeping(np.arange(len(model.units)) != index)


def examples(chosen):
    rng, evidence, right = np.random.default_rng(0), [], []
    for case in chosen:
        numbers = np.unique(case.spikes["unit"])
        model, signal = calibrate(case.recording, case.templates, numbers), case.recording.read()
        lacking = rng.choice(len(model.units), WITHHELD, replace=False)
        runs = [(model, signal), (model, with_artefacts(signal, model.rate_hz, rng))]
        for run in (*runs, *((without_unit(model, index), signal) for index in lacking)):
            spikes, seen = proposals(*run)
            evidence.append(seen)
            right.append(are_right(spikes, case.spikes))
    return np.concatenate(evidence), np.concatenate(right)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=6, help="at least 2")
    seeds = range(FIRST_SEED, FIRST_SEED + max(parser.parse_args().seeds, 2))
    logging.disable(logging.WARNING)
    fitted = fit_logistic(*examples(c for n in (REAL, *SIMULATED) for c in cases(n, seeds[::2])))
    evidence, right = examples(case for name in SIMULATED for case in cases(name, seeds[1::2]))
    print(f"Tested on {len(right)} proposed spikes, of which {np.mean(~right):.1%} are wrong.")
    print_row("Weights", *NAMES, "Right refused", "Wrong passed", "Log loss")
    in_use = np.array([getattr(verify, name) for name in NAMES])
    in_use[0] -= kernels.Tuning().least_odds
    for label, weights in {"In use, less the least odds": in_use, "Fitted": fitted}.items():
        odds = evidence @ weights
        errors = (f"{np.mean(share):.2%}" for share in (odds[right] < 0, odds[~right] >= 0))
        loss = -np.log(expit(np.where(right, odds, -odds))).mean()
        print_row(label, *weights.round(2), *errors, f"{loss:.3f}")


if __name__ == "__main__":
    main()
