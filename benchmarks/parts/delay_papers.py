"""PIM and EM on the examples of their papers. Errors are in samples."""

from dataclasses import replace

import numpy as np
from harness import LOWER, Figure, Sample, Seeds, most, part, pooled

from myoedge.host import DelaySettings, Matcher, Moving, Stationary, estimate_delay
from support import paper_examples as papers

SETTLED_SAMPLES = 100  # errors count from here on
VARIANCES = {f"{variance:g}": variance for variance in (0, 0.5, 1)}
TRIALS = 20  # for each seed
STATIONARY_SAMPLES = 1024
MOVING = {  # the truth, what is estimated, and the length
    "III-C, the delay alone": (papers.III_C, ("delay",), 220),
    "III-C, all unknown": (papers.III_C, tuple(vars(papers.III_C)), 220),
    "Poles and zeros, a parabola": (papers.POLE_ZERO, tuple(vars(papers.III_C)), 600),
}
TIMING = {"Four receivers, the last": papers.FOUR, "Doppler": papers.DOPPLER}
II_C = "II-C, as published"


def _rms(title: str, key: str, better: int = 0) -> Figure:
    """The samples hold mean squares."""
    return Figure(title, 3, pooled(lambda each: each.mean() ** 0.5, key), better, least_share=0.05)


def _gcc(signal: np.ndarray, window: int | None = None, max_delay: int = 32) -> np.ndarray:
    return estimate_delay(signal, 1, "gcc", DelaySettings(max_delay, window)).delay_samples


@part(
    "Noise variance",
    dict.fromkeys(VARIANCES, Seeds(2)),
    figures={
        "error": _rms("RMS error", "pim", LOWER),
        "worst": Figure("Worst error", 2, most("worst")),
        "correlation": _rms("Correlation of 50 samples", "correlation"),
        "gcc": _rms("`gcc`", "gcc"),
    },
)
def pim(row: str, seed: int) -> Sample:
    """`Matcher` on section VII-A of its paper."""
    methods = {
        "pim": lambda *pair: Matcher(papers.PIM_MAX_DELAY).feed(*pair).summary()[0],
        "correlation": papers.correlation_peak,
        "gcc": lambda *pair: _gcc(pair),
    }
    trials = [papers.moving_source(VARIANCES[row], seed * TRIALS + n) for n in range(TRIALS)]
    errors = {
        name: np.array([method(*pair) - true for *pair, true in trials])[:, SETTLED_SAMPLES:]
        for name, method in methods.items()
    }
    squares = {name: np.mean(each**2) for name, each in errors.items()}
    return squares | {"worst": abs(errors["pim"]).max()}


@part(
    "Example",
    dict.fromkeys((II_C, *TIMING, *MOVING), Seeds(5)),
    figures={
        "error": _rms("RMS error", "em", LOWER),
        "claimed": Figure("Mean standard error", 3),
        "covered": Figure("Within 1.96 of them, %"),
        "bound": Figure("Cramér-Rao bound", 3),
        "gcc": _rms("`gcc`", "gcc"),
    },
)
def em(row: str, seed: int) -> Sample:
    """`Stationary` and `Moving` on the examples of their paper."""
    seeds, sample = range(seed * TRIALS, (seed + 1) * TRIALS), {}
    if row in MOVING:
        truth, free, samples = MOVING[row]
        signals = papers.continuous_receivers(truth, TRIALS, samples, seed)
        trials = [_moving_trial(signal, truth, free) for signal in signals]
    elif row in TIMING:
        trials = [_timing_trial(TIMING[row], each) for each in seeds]
    else:
        trials = [_published_trial(each) for each in seeds]
        sample["bound"] = _published_model(seed).delay_bound(papers.II_C)[0]
    error, claimed, rival = map(np.array, zip(*trials, strict=True))
    return sample | {
        "em": np.mean(error**2),
        "claimed": claimed.mean(),
        "covered": 100 * np.mean(abs(error) < 1.96 * claimed),
        "gcc": np.mean(rival**2),
    }


def _published_model(seed: int) -> Stationary:
    return Stationary(papers.all_pole_receivers(papers.II_C, seed), papers.II_C_KNOWN_NOISE)


def _published_trial(seed: int) -> tuple:
    """A trial gives the error, the standard error and `gcc`'s error, at one or all samples."""
    model, true = _published_model(seed), papers.II_C.delay[0]
    found = model.fit(papers.ii_c_guess(seed), scoring=False).parameters
    rival = _gcc(papers.all_pole_receivers(papers.II_C, seed), STATIONARY_SAMPLES)[0]
    return found.delay[0] - true, model.standard_errors(found)["delay"][0], rival - true


def _timing_trial(truth: papers.StationaryParameters, seed: int) -> tuple:
    signal, moving = papers.all_pole_receivers(truth, seed), truth.doppler.any()
    model = Stationary(signal, (*["delay", "doppler"][: 1 + moving], *papers.SPECTRAL))
    found = model.fit(model.start(truth.delay.round(), truth.doppler / 2, order=3)).parameters
    errors, time = model.standard_errors(found), np.arange(len(signal)) - (len(signal) - 1) / 2
    true = truth.delay[-1] + truth.doppler[-1] * time
    claimed = np.hypot(errors["delay"][-1], errors.get("doppler", [0])[-1] * time)
    rival = _gcc(signal[:, [0, -1]], STATIONARY_SAMPLES // (1 + moving))
    return found.delay[-1] + found.doppler[-1] * time - true, claimed, rival - true


def _moving_trial(signal: np.ndarray, truth: papers.MovingParameters, free: tuple) -> tuple:
    guess = replace(truth, delay=np.ceil(truth.delay))
    if "dynamics" in free:
        guess = Moving.start(signal, guess.delay, len(truth.dynamics), len(truth.output) - 1)
    model = Moving(signal, guess, free)
    found, degree = model.fit(guess).parameters, len(truth.delay) - 1
    covariance = model.covariance(found)[: degree + 1, : degree + 1]
    claimed = np.sqrt((model.basis @ covariance * model.basis).sum(axis=1))
    true = model.basis @ truth.delay
    return model.basis @ found.delay - true, claimed, _gcc(signal, 220, 8) - true
