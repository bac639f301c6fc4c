"""The test signals of the LAP + Kalman paper, shared with the benchmarks."""

import numpy as np
from scipy.signal import resample_poly

from myoedge.host.delay.simulation import emg_noise
from myoedge.host.delay.warping import delayed
from myoedge.host.readers import read_recording

EMG_RATE_HZ, SPEECH_RATE_HZ = 2048.0, 8192.0
SNRS_DB = (10, 20, 30, np.inf)
SPEECH_DELAY = np.interp(np.arange(5000), [0, 3500], [8, 1.5])


def pair(source, delay, snr_db=np.inf, seed=0):
    """The source and its delayed copy, each with white noise of its own."""
    return _noisy([source, delayed(source, delay)], source.std(), snr_db, seed)


def travelling(source, arrivals, snr_db=40, seed=0):
    """One channel for each delay in `arrivals`."""
    return _noisy([delayed(source, delay) for delay in arrivals], source.std(), snr_db, seed)


def _noisy(channels, level, snr_db, seed):
    clean = np.stack(channels, axis=1)
    noise = np.random.default_rng([seed, 1]).standard_normal(clean.shape)
    return (clean + noise * level * 10 ** (-snr_db / 20)).astype(np.float32)


def emg(samples, seed=0, rate_hz=EMG_RATE_HZ):
    return emg_noise(samples, rate_hz, np.random.default_rng(seed))


def figure_7(snr_db, seed):
    """Five seconds at 4 ± 2 m/s over 5 mm, behind a 500 Hz low-pass. Returns signal and delay."""
    time_s = np.arange(10240) / EMG_RATE_HZ
    delay = 0.005 * EMG_RATE_HZ / (4 + 2 * np.sin(2 * np.pi * 0.2 * time_s))
    spectrum = np.fft.rfft(pair(emg(len(delay), seed), delay, snr_db, seed), axis=0)
    spectrum[np.fft.rfftfreq(len(delay), 1 / EMG_RATE_HZ) > 500] = 0
    return np.fft.irfft(spectrum, axis=0).astype(np.float32), delay


def speech_stretches(shared):
    """The public speech at 8192 Hz, cut into stretches as long as the paper's."""
    recording = read_recording(shared / "data" / "speech" / "198-209-0000.hq.ogg")
    speech = resample_poly(recording.read()[:, 0], int(SPEECH_RATE_HZ), int(recording.rate_hz))
    length = len(SPEECH_DELAY)
    return speech[: len(speech) // length * length].reshape(-1, length)


def biceps(shared):
    """The public array in spatial order: 5 mm apart, with the innervation zone near the third."""
    path = shared / "data" / "surface" / "iso_4kg_bicipite.mat"
    return read_recording(path, "13-8,15,14", rate_hz=EMG_RATE_HZ).read()
