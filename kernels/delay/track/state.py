"""The tracker's memory. Time is counted in samples, so that one tuning serves every rate.

A *pair* is a channel and the next one.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...lanes import padded
from ...records import record_type
from ...references import by_reference
from ..common import basis, gaussian_sigma

FRAME = 16  # samples per measurement, whatever the size of the blocks that bring them
LOOKAHEAD_SAMPLES = 16
OVERRUN_SAMPLES = 1.0  # followed past the longest delay, to tell one at the limit from one beyond
SHIFT_TAPS = 8  # of the Lagrange interpolator
SCALES = (2, 4, 8, 16)  # from white noise to a period of 100 samples

# Ways in which a delay may move: the variance that each frame adds to the delay and to its change
# per sample, and how common that way is.
MOTIONS = (
    (0.0, 1e-12, 0.3),  # steady
    (0.0, 7e-9, 0.6),  # drifting
    (0.0, 3e-7, 0.08),  # turning
    (0.0, 5e-6, 0.01),  # swinging
    (0.1, 1e-9, 0.01),  # jumping
)

PLAN = record_type(
    max_delay="f8",  # with the overrun
    reach="i8",  # the longest lag that the search scores
    margin="i8",  # what the widest filter needs on each side of a frame
)
CURSOR = record_type(
    filled="i8",  # samples in the current frame
    frames="i8",  # finished so far
    searched="f8",  # running sum of the search's weights, and of their squares
    searched_squares="f8",
    chance="f8",  # running mean square of the match over all lags
    followed="f8",  # running match at the tracked delay
    compared="i8",  # frames measured since the delay was last set by the search
    agreement="f8",  # running mean and variance of the aligned channels' coherence
    agreement_variance="f8",
    recent_agreement="f8",
    locked="?",
    acquired="?",  # locked at least once
)
# At the middle of the frame that was measured last. `change` is in samples per sample.
_GAUSSIAN = {"delay": "f8", "change": "f8", "delay_var": "f8", "cross": "f8", "change_var": "f8"}
BELIEF = record_type(**_GAUSSIAN)
MOTION = record_type(**_GAUSSIAN, probability="f8", delay_noise="f8", change_noise="f8", prior="f8")
CHANNEL = record_type(last="f8", blocked="f8", flat_samples="i8")
SCALE = record_type(
    half_support="i8",
    white_redundancy="f8",  # samples that count as one, were the mismatch white
    redundancy="f8",  # the same, as observed
    information="f8",  # running mean
    pull="f8",  # this frame's sums over the pairs: pull / stiffness is the delay that is left
    stiffness="f8",
    pull_variance="f8",
    agreement="f8",
)
BAND = record_type(coherence="f8", mismatch="f8")  # running means of one pair at one scale


@by_reference
class TrackerState(NamedTuple):
    plan: np.ndarray  # [1]
    cursor: np.ndarray  # [1]
    belief: np.ndarray  # [1] over all motions
    motions: np.ndarray  # [motion] one Kalman filter each
    channels: np.ndarray  # [channel]
    directions: np.ndarray  # [pair] 1, -1 to swap its channels, 0 to leave it out; writable
    history: np.ndarray  # [channel, sample], newest last
    inverse_norms: np.ndarray  # [channel, sample] of the FRAME samples from there on

    cosines: np.ndarray  # [pair, reach + lag] of the last frame
    match: np.ndarray  # [3, reach + lag] over all pairs: the last frame's, a short and a long mean

    scales: np.ndarray  # [scale]
    filters: np.ndarray  # [scale, 2, tap] level and slope
    bands: np.ndarray  # [pair, scale]
    shifter: np.ndarray  # [SHIFT_TAPS]
    aligned: np.ndarray  # [2, sample] one pair; then its difference and its sum


def new_state(
    channels: int,
    max_delay_samples: float,
    scales: Sequence[int] = SCALES,
    motions: Sequence[tuple[float, float, float]] = MOTIONS,
) -> TrackerState:
    """A tracker of one delay, common to all pairs, within ±`max_delay_samples`."""
    limit = max_delay_samples + OVERRUN_SAMPLES
    reach = padded(math.ceil(limit) + 2) - 1
    margin = padded(max(scales))
    span = padded(reach + SHIFT_TAPS + FRAME + 2 * margin)
    state = TrackerState(
        plan=np.array([(limit, reach, margin)], PLAN),
        cursor=np.zeros(1, CURSOR),
        belief=np.zeros(1, BELIEF),
        motions=np.zeros(len(motions), MOTION),
        channels=np.zeros(channels, CHANNEL),
        directions=np.ones(channels - 1, np.int8),
        history=np.zeros((channels, span), np.float32),
        inverse_norms=np.zeros((channels, span), np.float32),
        cosines=np.zeros((channels - 1, 2 * reach + 1), np.float32),
        match=np.zeros((3, 2 * reach + 1), np.float32),
        scales=np.zeros(len(scales), SCALE),
        filters=np.zeros((len(scales), 2, 2 * margin + 1), np.float32),
        bands=np.zeros((channels - 1, len(scales)), BAND),
        shifter=np.zeros(SHIFT_TAPS, np.float32),
        aligned=np.zeros((2, FRAME + 2 * margin), np.float32),
    )
    state.motions[["delay_noise", "change_noise", "prior"]] = list(motions)
    state.motions["probability"] = state.motions["prior"]
    state.scales["half_support"] = scales
    for index, scale in enumerate(scales):
        state.filters[index, :, margin - scale : margin + scale + 1] = basis(scale)
        samples = min(max(2 * gaussian_sigma(scale), 1), FRAME / 2)
        state.scales[index]["white_redundancy"] = state.scales[index]["redundancy"] = samples
    return state
