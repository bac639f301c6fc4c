"""How an array's channels relate: which share their noise, and which see the same units.

No geometry is needed. Signals are [sample, channel].
"""

import numpy as np

SEGMENT_S, SEGMENTS = 0.004, 2000
FEWEST_SHARING, MOST_SHARED = 3, 3  # channels, and sources of their noise
SHARED_POWER = 6.0  # times that of the median direction
LEAST_SPREAD = 0.4  # of the channels; what fewer share is a nearby unit
NEIGHBOURS, CORE = 8, 4  # channels that are searched together, and those of them that it serves
ENVELOPE_S = 0.002


def segments_of(signal: np.ndarray, rate_hz: float) -> np.ndarray:
    """[segment, sample, channel]: a sample of the whole, in short pieces."""
    size = round(SEGMENT_S * rate_hz)
    segments = signal[: len(signal) // size * size].reshape(-1, size, signal.shape[1])
    return segments[:: -(-len(segments) // SEGMENTS)]


def covariances(segments: np.ndarray) -> np.ndarray:
    """[2, channel, channel]: over the quieter half of the segments, and over all."""
    segments = segments.astype(float)
    power = np.einsum("psc,psc->pc", segments, segments)
    loudness = np.sum(power / (np.median(power, axis=0) + 1e-30), axis=1)
    parts = segments[loudness <= np.median(loudness)], segments
    flat = (part.reshape(-1, segments.shape[2]) for part in parts)
    return np.array([rows.T @ rows / len(rows) for rows in flat])


def design_mixer(segments: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """Gathers each source of shared noise on one channel, whose whitener then deals with it.

    A reflection does that with no loss, and changes the other channels little. None, if none is.
    """
    count = int(usable.sum())
    if count < FEWEST_SHARING:
        return None
    # Slopes show a hiss that is weaker than the rumble, and that hides more of the spikes.
    segments = segments[..., usable]
    views = [covariances(view) for view in (segments, np.diff(segments, axis=1))]
    noise, whole = np.sum([view / np.median(own_power(view[0])) for view in views], axis=0)
    scales = own_power(noise) ** 0.5
    powers, directions = np.linalg.eigh(noise / np.outer(scales, scales))
    idle_first = np.argsort(np.diag(whole - noise) / scales**2, kind="stable")
    turn = np.eye(count)
    for rank, channel in enumerate(idle_first[: min(MOST_SHARED, count // FEWEST_SHARING)], 1):
        power, direction = powers[-rank], directions[:, -rank]
        spread = 1 / np.sum(direction**4) / count
        if power < SHARED_POWER * np.median(powers) or spread < LEAST_SPREAD:
            break
        mirror = direction @ turn
        mirror[channel] += np.copysign(1, mirror[channel])
        turn = turn - 2 * np.outer(turn @ mirror, mirror) / (mirror @ mirror)
    if np.array_equal(turn, np.eye(count)):
        return None
    mixer = np.eye(len(usable))
    mixer[np.ix_(usable, usable)] = turn * scales / scales[:, None]
    return mixer


def sources_of(mixer: np.ndarray) -> np.ndarray:
    """For each channel: a source of shared noise was reflected onto it."""
    return np.diag(mixer) <= 0


def without_echo(waveform: np.ndarray, mixer: np.ndarray) -> np.ndarray:
    """A mixed waveform that is lost in a source of shared noise has an echo on every channel.

    So that source's channel is given what cancels the echo on the median one.
    """
    waveform, unmixer = waveform.copy(), np.linalg.inv(mixer)
    for source in np.flatnonzero(sources_of(mixer) & ~waveform.any(axis=0)):
        reached = abs(unmixer[source]) > np.median(abs(unmixer[source])) / 4
        echoes = (waveform @ unmixer)[:, reached] / unmixer[source, reached]
        waveform[:, source] = -np.median(echoes, axis=1)
    return waveform


def neighbourhoods(white: np.ndarray, rate_hz: float) -> list[np.ndarray]:
    """Overlapping sets of channels whose bursts come together. Few channels make one set."""
    live, size = np.flatnonzero(white.any(axis=0)), round(ENVELOPE_S * rate_hz)
    if len(live) <= NEIGHBOURS:
        return [live]
    bins = white[: len(white) // size * size].reshape(-1, size, white.shape[1])
    envelopes = np.sqrt(np.einsum("psc,psc->pc", bins, bins))[:, live]
    likeness = np.corrcoef(envelopes[2:] - envelopes[:-2], rowvar=False)  # the effort cancels
    nearest = np.argsort(-likeness, axis=1, kind="stable")
    unserved, sets = np.ones(len(live), bool), []
    while unserved.any():
        middle = np.argmax(unserved[nearest[:, :CORE]].sum(axis=1) * unserved)
        unserved[[middle, *nearest[middle, :CORE]]] = False
        sets.append(live[np.sort(nearest[middle, :NEIGHBOURS])])
    return sets


def own_power(covariance: np.ndarray) -> np.ndarray:
    """What of each channel the others cannot foretell."""
    floor = 1e-9 * np.diag(np.diag(covariance)) + 1e-30 * np.eye(len(covariance))
    return 1 / np.diag(np.linalg.inv(covariance + floor))
