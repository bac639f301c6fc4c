"""The examples of the PIM and EM papers, shared with the benchmarks."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from myoedge.host.delay.em import MovingParameters, StationaryParameters
from myoedge.host.delay.warping import delayed

PIM_RATE_HZ = 4800.0
PIM_MAX_DELAY = 0.0035 * PIM_RATE_HZ
CORRELATION_SAMPLES = 50
MAX_LAG = 17
SOUND_M_S = 343.0

II_C = StationaryParameters(10.5, 0, 1, [8.97995] * 2, [-1.77, 1.593, -0.7047], 1)
II_C_KNOWN_NOISE = ("delay", "gain", "spectrum")
SPECTRAL = ("gain", "noise", "spectrum", "power")
FOUR = replace(II_C, delay=[3.3, -2.2, 10.3], doppler=[0] * 3, gain=[0.8, 1.3, 1], noise=[9] * 4)
DOPPLER = replace(II_C, delay=3.3, doppler=0.003, gain=0.8, noise=[2, 3])
III_C = MovingParameters(3.1, 1, [0.25, 0.5], [-0.5, -0.75], 1)
POLE_ZERO = MovingParameters([2, 1.5, -1], 0.8, [0.1, 0.2], [-0.3, -1.1, -1], [0.5, 1])


def moving_source(noise_variance, seed, samples=2400):
    """VII-A: white noise from a source on three straight legs. Reference, received and delay."""
    random = np.random.default_rng(seed)
    headings = random.uniform(0, 2 * np.pi, 3).repeat(-(-samples // 3))[:samples]
    distance_m = abs(0.6 + np.cumsum(np.exp(1j * headings)) / PIM_RATE_HZ)  # at 1 m/s
    delay = distance_m / SOUND_M_S * PIM_RATE_HZ
    reference = random.standard_normal(samples)
    noise = np.sqrt(noise_variance) * random.standard_normal(samples)
    return reference, delayed(np.r_[0, reference], np.r_[0, delay])[1:] + noise, delay


def correlation_peak(reference, received):
    """The paper's rival: at every sample, the lag of the highest correlation over the last 50."""
    lags = sliding_window_view(np.pad(reference, (MAX_LAG, 0)), MAX_LAG + 1)[:, ::-1]
    sums = signal.lfilter(np.ones(CORRELATION_SAMPLES), 1, lags * received[:, None], axis=0)
    return sums.argmax(axis=1)


def settling_samples(errors):
    """When the first run of 50 errors under one sample begins."""
    return sliding_window_view(abs(errors) < 1, CORRELATION_SAMPLES).all(axis=1).argmax()


def ii_c_guess(seed):
    """The starts of the paper's Tables 1 and 2, in turn."""
    return replace(II_C, delay=10 + seed % 2, gain=0.7, spectrum=[-1.8, 1.7, -0.8])


def all_pole_receivers(truth, seed, samples=1024):
    """[sample, receiver] for `StationaryParameters`, cut from a longer stretch."""
    random, margin = np.random.default_rng(seed), 256
    drive = np.sqrt(truth.power) * random.standard_normal(samples + 2 * margin)
    source = signal.lfilter([1], [1, *truth.spectrum], drive)
    time = np.arange(len(source)) - (len(source) - 1) / 2
    paths = zip(truth.gain, truth.delay, truth.doppler, strict=True)
    heard = [source, *(gain * delayed(source, at + by * time) for gain, at, by in paths)]
    noise = np.sqrt(truth.noise) * random.standard_normal((samples, len(heard)))
    return np.transpose(heard)[margin:-margin] + noise


def continuous_covariance(truth, samples):
    """Of both receivers' samples for `MovingParameters`, from the source's poles and residues."""
    clock = np.arange(samples)
    delay = np.polynomial.polynomial.polyval(np.linspace(-1, 1, samples), truth.delay)
    times, gains = np.r_[clock, clock - delay], np.repeat([1, *truth.gain], samples)
    below, above = np.poly1d([1, *-truth.dynamics[::-1]]), np.poly1d(truth.output[::-1])
    lags = abs(times[:, None] - times)
    source = sum(
        above(pole) * above(-pole) / (below.deriv()(pole) * below(-pole)) * np.exp(pole * lags)
        for pole in below.roots
    )
    return source.real * np.outer(gains, gains) + np.diag(truth.noise.repeat(samples))


def continuous_receivers(truth, trials, samples=220, seed=0):
    """[trial, sample, 2], drawn from the exact covariance."""
    root = linalg.cholesky(continuous_covariance(truth, samples))
    draws = np.random.default_rng(seed).standard_normal((trials, 2 * samples)) @ root
    return draws.reshape(trials, 2, samples).swapaxes(1, 2)
