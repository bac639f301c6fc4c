"""How clearly a unit's spikes stand out from the noise, as a silhouette."""

import math

import numpy as np

from ...kernels.snippets import TAPS
from ..processing.snippets import cut, paste
from ..recording import Recording

MOST_SPIKES, FEWEST_SPIKES = 200, 5
CHANNELS = 4  # on which the unit is largest
HALF_S = 0.003  # around the MUAP's peak
SLOPE_S = 0.00025  # differences over this time lose offset, hum and distant units


def silhouette(pulses: np.ndarray) -> float:
    """From the squared distances of the pulses to their mean, and to the noise's, which is 0."""
    within, between = np.var(pulses), np.mean(np.square(pulses))
    return float(1 - within / between) if pulses.mean() > 0 else 0.0


def unit_silhouette(
    recording: Recording, centres: list[np.ndarray], waveforms: np.ndarray, index: int
) -> float:
    """`centres` are each unit's spikes in samples, and `waveforms` their averages.

    A spike's pulse is its product with the sum of the rest, so that noise cannot match itself.
    """
    alone = _spikes_alone(recording, centres, waveforms, index)
    if len(alone) < FEWEST_SPIKES:
        return math.nan
    lag = math.ceil(SLOPE_S * recording.rate_hz)
    slopes = (alone[:, lag:] - alone[:, :-lag]).reshape(len(alone), -1)
    return silhouette(np.sum(slopes * (slopes.sum(axis=0) - slopes), axis=1))


def _spikes_alone(
    recording: Recording, centres: list[np.ndarray], waveforms: np.ndarray, index: int
) -> np.ndarray:
    """[spike, sample, channel] around the unit's peak, less the other units' MUAPs."""
    channels = np.argsort(-np.ptp(waveforms[index], axis=1))[:CHANNELS]
    shapes, length = waveforms[:, channels].transpose(0, 2, 1).copy(), waveforms.shape[2]
    half = math.ceil(HALF_S * recording.rate_hz)
    reach = half + TAPS
    peaks = centres[index] + np.abs(shapes[index, :, 0]).argmax() - length // 2
    peaks = _some_recorded(recording, peaks, reach)
    snippets = []
    for peak in peaks:
        start = int(peak) - reach
        signal = np.ascontiguousarray(recording.read(start, int(peak) + reach)[:, channels])
        for other, train in enumerate(centres):
            near = train[slice(*train.searchsorted([start - length // 2, peak + length]))]
            if other != index and len(near):
                paste(signal, shapes[other], near - start, -1)
        snippets.append(cut(signal - signal[0], np.array([peak - start]), half)[0])
    return np.array(snippets, float)


def _some_recorded(recording: Recording, peaks: np.ndarray, reach: int) -> np.ndarray:
    """From all over the train, those that neither a gap nor an end cuts."""
    edges = recording.unbroken.ravel()
    before, after = np.searchsorted(edges, [peaks - reach, peaks + reach], "right")
    whole = peaks[(before == after) & (before % 2 == 1)]
    return whole[np.linspace(0, len(whole) - 1, min(len(whole), MOST_SPIKES)).astype(int)]
