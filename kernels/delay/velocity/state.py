"""The memory of the velocity tracker.

*Electrodes* are the channels that come in. The tracker sees their double differentials, so a
*pair* of those rests on up to four electrodes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...records import record_type
from ...references import by_reference
from .. import track
from .hum import Comb, new_comb

# What makes a double differential of neighbouring channels. It cancels what reaches all electrodes
# at once, which would read as far too fast.
MONTAGES = {"monopolar": (1.0, -2.0, 1.0), "single": (-1.0, 1.0), "double": (1.0,)}

SLOWEST_M_S, FASTEST_M_S = 1.5, 10.0  # muscle fibres conduct at 3 to 6
WORKING_RATE_HZ = 2000.0  # surface EMG ends at 500 Hz, so faster streams are averaged down
# A wave matches the next channel at its delay, and less at the opposite one. Noise and whatever
# does not travel match alike at both. This is the least difference that counts.
MIN_ASYMMETRY = 0.25
SCALES = (2, 4, 8)
MOTIONS = ((0.0, 1e-12, 0.9), (0.0, 1e-10, 0.1))  # fibres slow down over seconds

PLAN = record_type(
    decimation="i8",
    frame_s="f8",
    delay_at_1_m_s="f8",  # in working samples, like every lag here
    pair_span="i8",  # from the first electrode of a pair to its last
    live="?",  # forget the past, and hand each new choice of pairs to the tracker
)
CURSOR = record_type(summed="i8", frames="i8", epochs="i8", active_epochs="i8")
GAUGE = record_type(
    valid="?",
    valid_s="f8",  # in all
    velocity_m_s="f8",  # running means: a quick one, a slow one, and that of the first seconds
    recent_m_s="f8",
    initial_m_s="f8",
    surveyed_lag="f8",  # the mean of the pairs in use
    fatigue="f8",  # the share of the initial velocity that is lost; NaN until that is known
)
ELECTRODE = record_type(
    value="f8",
    sum="f8",  # over this epoch
    squares="f8",
    step_squares="f8",  # of the difference to the next electrode
    suspect="?",  # it looked bad in the last epoch
    suspicion="f8",  # running share of such epochs
    bad="?",
)
PAIR = record_type(
    lag="f8",
    height="f8",  # of the correlation there
    asymmetry="f8",
    vote="f8",  # on the typical lag; 0 if it carries no wave
    zone="f8",  # the electrode, with its fraction, of an innervation zone just before; or NaN
    direction="i1",  # as `TrackerState.directions`
)


@by_reference
class ArrayState(NamedTuple):
    plan: np.ndarray  # [1]
    cursor: np.ndarray  # [1]
    gauge: np.ndarray  # [1]
    stencil: np.ndarray  # one of MONTAGES
    electrodes: np.ndarray  # [electrode]
    pairs: np.ndarray  # [pair]
    epoch: np.ndarray  # [pair, lag] the mean correlation in this epoch,
    survey: np.ndarray  # and over the epochs in which the muscle was active
    scratch: np.ndarray  # [2, electrode]
    comb: Comb
    tracker: track.TrackerState


def new_state(
    rate_hz: float, channels: int, spacing_mm: float, montage: str = "monopolar", live: bool = True
) -> ArrayState:
    """Unless it is `live`, it tracks the pairs that the caller sets in `tracker.directions`."""
    stencil = np.array(MONTAGES[montage])
    decimation = max(math.floor(rate_hz / WORKING_RATE_HZ), 1)
    delay_at_1_m_s = spacing_mm / 1000 * rate_hz / decimation
    longest = max(delay_at_1_m_s / SLOWEST_M_S, 1)
    tracker = track.new_state(channels - len(stencil) + 1, longest, SCALES, MOTIONS)
    tracker.directions[:] = 0
    frame_s = track.FRAME * decimation / rate_hz
    state = ArrayState(
        plan=np.array([(decimation, frame_s, delay_at_1_m_s, len(stencil), live)], PLAN),
        cursor=np.zeros(1, CURSOR),
        gauge=np.zeros(1, GAUGE),
        stencil=stencil,
        electrodes=np.zeros(channels, ELECTRODE),
        pairs=np.zeros(len(tracker.directions), PAIR),
        epoch=np.zeros_like(tracker.cosines),
        survey=np.zeros_like(tracker.cosines),
        scratch=np.zeros((2, channels)),
        comb=new_comb(rate_hz / decimation, len(tracker.channels)),
        tracker=tracker,
    )
    state.gauge["fatigue"] = state.pairs["zone"] = np.nan
    return state
