"""What the benchmarks run on in a bare clone: the product's own simulator and scorer."""

import numpy as np
from scipy import signal

from myoedge.host import make_spikes, simulate
from myoedge.host import score as score_spikes

WHITE_NOISE_ONLY = {"background_units": 0, "jitter": 0, "hum_mv": 0, "wander_mv": 0}
THESIS = {"seconds": 20, "rate_hz": 5000, "firing": "steady", **WHITE_NOISE_ONLY}
THESIS_SNR_DB = 10
LIFELIKE = {"seconds": 30, "background_units": 40, "drift": 0.1}
NEEDLE = "needle-8"  # in place of the annotated recording
SETTINGS = {
    NEEDLE: {"seconds": 10, "units": 8, "firing": "steady"},
    **{f"thesis-{units}": THESIS | {"units": units} for units in (6, 8, 10)},
    "lifelike-8": LIFELIKE | {"units": 8},
    "lifelike-20x4": LIFELIKE | {"units": 20, "channels": 4},
}
NEEDLE_RATE_HZ, NEEDLE_RECORDS, STACKS = 15_000, 12, 4
TRIAL_S, CHANGE_S, SEEN_ROWS = 60, 28.0, 2000
TRIALS = {
    "steady": {},
    "crowded": {"units": 20},
    "two-fingers": {"units": 12, "fingers": 2},
    "harder": {"harder": 2.5},
    "moving": {"swing": 0.5},
    "nudged": {"shift": 0.5},
    "displaced": {"shift": 1.4, "fade": 0.6},
    "unstable": {"jitter": 0.15},
    "stimulated": {"stimulation_hz": 40},
    "rattled": {"artefacts_per_minute": 4, "surge_mv": 1},
}
ARRAYS = {
    "rat": {"units": 10, "channels": 8, "rate_hz": 30_000, "jitter": 0.15},
    "array": {"units": 32, "channels": 16, "rate_hz": 20_000},
    "thin-film": {"units": 12, "channels": 40},
    "5x16": {"units": 5, "channels": 16, "rate_hz": 30_000},
}


def array(name, seed, seconds):
    return simulate(seconds, **ARRAYS[name], seed=seed)


def simulated(name, seed):
    settings = SETTINGS[name] | {"seed": seed}
    if name.startswith("thesis"):
        level = simulate(**settings, noise_mv=0).recording.read().std()
        settings["noise_mv"] = level * 10 ** (-THESIS_SNR_DB / 20)
    return simulate(**settings)


def trial(name, seed):
    settings = {"units": 10, "background_units": 40, "change_at": CHANGE_S / TRIAL_S, "seed": seed}
    return simulate(TRIAL_S, **settings | TRIALS[name])


def envelope(made):
    """The wanted closure, and a line through the smoothed rectified signal, for each 10 ms."""
    rate_hz, wanted = made.recording.rate_hz, made.force[:-1, 1:]
    sections = signal.butter(2, 100, "high", fs=rate_hz, output="sos")
    rectified = abs(signal.sosfilt(sections, made.recording.read()[:, 0]))
    smoothed = signal.lfilter([0, 0.065], [1, -0.935], rectified.reshape(len(wanted), -1).mean(1))
    wanted = wanted / wanted[:SEEN_ROWS].max(axis=0)
    gain, offset = np.polyfit(smoothed[:SEEN_ROWS], wanted[:SEEN_ROWS], 1)
    return wanted.clip(0, 1), (offset + gain * smoothed[:, None]).clip(0, 1)


def needle(name, units=5):
    made = simulate(11, units=units, rate_hz=NEEDLE_RATE_HZ, firing="steady", seed=int(name))
    return made.recording, made.spikes


def stack(name):
    return needle(name, units=16)


def breaths():
    made = simulate(13, units=12, rest_every_s=3.3, rest_s=1.2, firing="steady", jitter=0.1)
    return made.recording, made.spikes


def shape_bank():
    """[shape, sample], at twice the rate of the needle records."""
    return simulate(1, units=16, rate_hz=2 * NEEDLE_RATE_HZ, seed=99).templates[:, 0]


def score(found, truth):
    return score_spikes(_spikes(found), _spikes(truth))


def hits(train, true_train):
    return score([train], [true_train]).units[0].hits


def _spikes(trains):
    units = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    return make_spikes(np.concatenate([[], *trains]), units)
