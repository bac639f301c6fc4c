"""The delay trackers and conduction velocity, against the LAP + Kalman paper and openhdemg."""

import numpy as np
from harness import LOWER, ONCE, Figure, Sample, Seeds, least, most, part, pooled
from peers import processes
from signals.public import HAS_SHARED, SHARED

from myoedge.host import DelaySettings, estimate_delay, estimate_velocity
from myoedge.host.delay.simulation import simulate_surface
from support import delay_signals as examples
from support import paper_examples, published_lap

from .machine import least_cpu_s

RATE_HZ = examples.EMG_RATE_HZ
METHODS = ("track", "multiscale", "lap-kalman", "lap", "gcc")
SNRS_DB = dict(zip(("10_db", "20_db", "30_db", "clean"), examples.SNRS_DB, strict=True))
TRIALS = 10  # for each seed
TABLE_II = {  # the windows are the paper's 2 M + 1
    "lap-kalman, M = 8": ("lap-kalman", DelaySettings(scales=(8,), window_samples=17)),
    "lap-kalman, M = 16": ("lap-kalman", DelaySettings(scales=(16,), window_samples=33)),
    "lap-kalman, fused": ("lap-kalman", DelaySettings(scales=(8, 16), window_samples=33)),
    **{method: (method, None) for method in ("track", "multiscale", "gcc")},
}
STRETCHES = 22  # as many as the speech has
BICEPS, SAMPLE = "Biceps, 8 channels at 5 mm", "openhdemg's sample, channels 27-36 at 8 mm"
NOISY_ARRAYS = {
    f"{spacing_mm} mm, {snr_db} dB": (spacing_mm, snr_db)
    for spacing_mm, snr_db in ((5, 30), (5, 20), (5, 14), (3, 30), (2, 30))
}
VELOCITY_M_S = 4.0
REPEATS = 6

ERRORS = {
    name: Figure(f"{db} dB" if db < np.inf else "No noise", 3, better=LOWER, least_share=0.05)
    for name, db in SNRS_DB.items()
} | {"covered": Figure("Within two stated deviations, %")}


def figure_7(method: str, seeds: range) -> Sample:
    """The mean absolute error at each SNR, in samples."""
    sample, covered = {}, []
    for name, snr_db in SNRS_DB.items():
        errors = []
        for signal, true in (examples.figure_7(snr_db, seed) for seed in seeds):
            found = estimate_delay(signal, RATE_HZ, method)
            errors.append(abs(found.delay_samples - true))
            covered.append(np.mean(errors[-1] < 2 * found.sd_samples))
        sample[name] = np.mean(errors)
    return sample | {"covered": 100 * np.mean(covered)}


@part("Method", dict.fromkeys(METHODS, Seeds(5, quick=1)), figures=ERRORS, headline=True)
def delay(method: str, seed: int) -> Sample:
    """The delay's error on the LAP + Kalman paper's figure 7."""
    return figure_7(method, range(seed * TRIALS, (seed + 1) * TRIALS))


@part("Method", dict.fromkeys(("pim", "em"), Seeds(3)), figures=ERRORS)
def delay_estimators(method: str, seed: int) -> Sample:
    """The error of `pim` and `em` on the LAP + Kalman paper's figure 7."""
    return figure_7(method, range(seed * TRIALS, seed * TRIALS + 1))


@part(
    "Method",
    dict.fromkeys(TABLE_II, ONCE),
    figures={
        "errors": Figure("Mean error", 3, better=LOWER, least_share=0.05),
        "best": Figure("Best stretch", 3, least("errors")),
        "worst": Figure("Worst stretch", 3, most("errors")),
    },
)
def delay_speech(row: str, _: str) -> Sample:
    """The delay's error on speech, as in the LAP + Kalman paper's table II."""
    true = examples.SPEECH_DELAY
    stand_ins = (examples.emg(len(true), seed) for seed in range(STRETCHES))
    stretches = examples.speech_stretches(SHARED) if HAS_SHARED else stand_ins
    pairs = (examples.pair(stretch, true) for stretch in stretches)
    found = (estimate_delay(pair, examples.SPEECH_RATE_HZ, *TABLE_II[row]) for pair in pairs)
    return {"errors": [abs(each.delay_samples - true).mean() for each in found]}


def _percentiles(key: str, title: str) -> dict[str, Figure]:
    titles = {50: f"{title}: median", 5: "5th percentile", 95: "95th percentile"}
    return {f"{key}_{percent}": Figure(text, 2) for percent, text in titles.items()}


@part(
    "Array",
    dict.fromkeys((BICEPS, SAMPLE), ONCE),
    figures=_percentiles("ours", "`track`") | _percentiles("theirs", "openhdemg"),
)
def velocity(row: str, _: str) -> Sample:
    """Conduction velocity on real arrays, beside openhdemg's."""
    if row == SAMPLE:
        signal, spacing_mm = processes.openhdemg_sample()[:, 27:37], 8
    else:
        signal, spacing_mm = examples.biceps(SHARED) if HAS_SHARED else simulate_surface(30)[0], 5
    ours = estimate_velocity(signal, RATE_HZ, spacing_mm)
    used = signal[ours.delay.valid][:, list(ours.used_channels)]
    both = {
        "ours": ours.velocity_m_s,
        "theirs": processes.openhdemg_velocities(used, RATE_HZ, spacing_mm),
    }
    return {
        f"{k}_{p}": np.nanpercentile(values, p) for k, values in both.items() for p in (50, 5, 95)
    }


@part(
    "Spacing and SNR",
    dict.fromkeys(NOISY_ARRAYS, Seeds(5)),
    figures={"low": Figure("Reads low by, %", 0, pooled(np.mean, "low"), LOWER, 1)},
)
def velocity_bias(row: str, seed: int) -> Sample:
    """How the noise that neighbouring differentials share lowers the velocity."""
    spacing_mm, snr_db = NOISY_ARRAYS[row]
    arrivals = np.arange(8) * spacing_mm / 1000 / VELOCITY_M_S * RATE_HZ
    signal = examples.travelling(examples.emg(round(10 * RATE_HZ), seed), arrivals, snr_db, seed)
    found = np.nanmedian(estimate_velocity(signal, RATE_HZ, spacing_mm).velocity_m_s)
    return {"low": 100 * (1 - found / VELOCITY_M_S)}


@part(
    "Method",
    dict.fromkeys(("lap-kalman", "track", "velocity", "pim", "em"), Seeds(1)),
    figures={
        "published": Figure("× the paper's algorithm in numpy"),
        "grid": Figure("× real time, 64 channels at 2048 Hz"),
        "pair": Figure("× real time, 2 channels at 4800 Hz", 1),
    },
    alone=True,
)
def delay_speed(method: str, seed: int) -> Sample:
    """The delay methods' CPU time."""
    if method in ("pim", "em"):
        pair = paper_examples.moving_source(0.5, seed, 9600)[:2]
        return {"pair": 2 / least_cpu_s(lambda: estimate_delay(pair, 4800, method), repeats=2)}
    grid = simulate_surface(10, channels=64, seed=seed).signal
    if method == "velocity":
        return {"grid": 10 / least_cpu_s(lambda: estimate_velocity(grid, RATE_HZ, 5), REPEATS)}
    signal, _ = examples.figure_7(20, seed)
    published_s = least_cpu_s(lambda: published_lap.lap_kalman(signal, RATE_HZ), REPEATS)
    return {
        "published": published_s
        / least_cpu_s(lambda: estimate_delay(signal, RATE_HZ, method), REPEATS),
        "grid": 10 / least_cpu_s(lambda: estimate_delay(grid, RATE_HZ, method), REPEATS),
    }
