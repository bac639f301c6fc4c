"""Says which channels are of no use, and why."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .array import covariances, own_power, segments_of

SPIKY_KURTOSIS = 4.5  # noise has 3
CLIPPED_SHARE = 0.0005  # of samples at the extremes: worth a warning
RUINED_SHARE = 0.02  # too many spikes have lost their shape to tell units apart
FEWEST_COMPARED = 3
DEAD, NOISY = 0.1, 4.0  # times the noise of the median channel
BRIDGED = 0.03  # the power of two channels' difference, over their own
COPY = 1e-5  # times that, it is a copy whatever the others are
STILL = 1.2  # a difference that grows less with the activity holds no spike


class Problem(NamedTuple):
    text: str = ""  # goes on from the channel's name
    rules_out: bool = False


def find_problems(
    raw: np.ndarray, rate_hz: float, names: Sequence[str], blind: bool
) -> list[Problem]:
    """One for each channel of [sample, channel]."""
    problems = [_of_range(signal, blind) for signal in raw.T]
    left = [channel for channel, problem in enumerate(problems) if not problem.rules_out]
    if len(left) < 2:
        return problems
    # Slopes have no offset, and little hum.
    quiet, whole = covariances(np.diff(segments_of(raw, rate_hz), axis=1))
    levels = np.sqrt(np.diag(quiet) / (np.median(np.diag(quiet)[left]) + 1e-30))
    for channel in left if len(left) >= FEWEST_COMPARED else ():
        level = levels[channel]
        if not DEAD < level < NOISY and not is_spiky(np.diff(raw[:, [channel]], axis=0)):
            kind = "dead" if level < 1 else "noisy"
            text = f"is {kind}: it holds no spike, and {level:.2g} times the noise of the others"
            problems[channel] = Problem(f"{text}; check its contact", True)
    for first, second in np.argwhere(np.triu(_are_bridged(quiet, whole), 1)):
        if not (problems[first].rules_out or problems[second].rules_out):
            problems[second] = Problem(f"is bridged to {names[first]!r}, and repeats it", True)
    return problems


def is_spiky(signal: np.ndarray) -> bool:
    """On any channel."""
    return bool(spiky_channels(signal).any())


def spiky_channels(signal: np.ndarray) -> np.ndarray:
    power = np.square(signal / (np.abs(signal).max(axis=0) + 1e-30))
    fourth = np.einsum("sc,sc->c", power, power, dtype=float)
    return len(power) * fourth > SPIKY_KURTOSIS * power.sum(0, dtype=float) ** 2


def _of_range(signal: np.ndarray, blind: bool) -> Problem:
    signal = np.ascontiguousarray(signal)
    low, high = signal.min(), signal.max()
    if low == high:
        return Problem("is flat; check the electrode and its cable", True)
    at_limit = np.count_nonzero((signal == low) | (signal == high))
    share = at_limit / len(signal)
    if share > CLIPPED_SHARE and at_limit > 20:
        text = f"is clipped in {100 * share:.2g} % of its samples; lower the amplifier's gain"
        return Problem(text, blind and bool(share > RUINED_SHARE))
    return Problem()


def _are_bridged(quiet: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """[channel, channel]: they have the same noise, or else the very same spikes.

    Noise that all channels share is no bridge.
    """
    (rest_sum, rest_gap), (busy_sum, busy_gap) = (
        (sums := np.add.outer(np.diag(each), np.diag(each)), sums - 2 * each)
        for each in (quiet, whole)
    )
    usual_gap = 2 * np.quantile(own_power(quiet), 0.75) if len(quiet) > 2 else np.inf
    same_noise = rest_gap < BRIDGED * np.clip(usual_gap, COPY * rest_sum, rest_sum)
    same_spikes = busy_gap - rest_gap < BRIDGED * (busy_sum - 2 * rest_sum)
    return (same_noise & (busy_gap < BRIDGED * busy_sum)) | (
        same_spikes & (busy_gap < STILL * rest_gap)
    )
