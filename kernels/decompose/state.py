"""The decomposer's memory.

A *hypothesis* is one unit starting at one phase between two samples, and in one size. Signals and
shapes are flat, sample by sample with the channels interleaved, so that a window is one run.
Behind the pre-filter, samples are those of its lower rate, and channels are mixes of the *inputs*.
"""

from typing import NamedTuple

import numpy as np

from ..records import record_type
from ..references import by_reference

FRAME = 16  # samples processed together, whatever the size of the blocks that bring them
SHIFT_TAPS = 12  # of the interpolator that moves a shape between samples
MAX_PENDING = 16  # undecided spikes in one scenario
AGE_BITS = 8  # a pending spike is `hypothesis << AGE_BITS | age`
AGE_MASK = (1 << AGE_BITS) - 1
NO_SPIKE = -1


SPIKE = record_type(
    position="f8",  # of the peak, in the input's samples
    decided="i8",  # the last sample that the decision depended on
    unit="i4",  # index into the model's units
    odds="f4",  # log odds that the spike is real
)

PLAN = record_type(  # fixed at the start; most come from `Tuning`
    rate_hz="f8",  # of the search
    stride="i8",  # the input's samples in one of the search's
    lag="i8",  # from a sample's number times the stride to the input's sample at its middle
    flush_samples="i8",  # of the input, after which every spike is decided
    channels="i8",
    length="i8",  # of a shape, in samples
    commit_age="i8",
    verify_age="i8",
    margin="f4",
    activity="f4",
    screen="f4",
    birth="f4",
    presence="f4",
    waking="f4",
    least_odds="f4",
    report_all="?",
    shape_gain="f4",
    refresh_change="f4",
)

SUMMARY = record_type(  # of the model in use, and how much of the room it takes; updates change it
    units="i4",
    reported_units="i4",  # those after them are only subtracted
    hypotheses="i4",
    table_size="i4",
    affordable="i4",  # scenarios, of DEFAULT_PATHS; a wider beam gets more in proportion
    refresh_spacing="i4",  # samples between two table refreshes
    gain="f4",  # the norm of the whitener, which is all that an update may change of it
    usual_energy="f4",  # of a spike: the median over the reported units
    least_peak_power="f4",  # the lowest `peak_power` of any unit
)

STATUS = record_type(
    samples="i8",  # of the input, fed or skipped so far
    beam_limit="i8",  # may be lowered, and raised again, between blocks
    noise="f4",  # residual variance; the model's whitener aims at 1
    explained="f4",  # share of the filtered signal's power that reported spikes explain
    health="f4",  # share of the activity above the noise that they explain; 1 at rest
    rejected="i8",  # spikes that the search proposed and verification refused
    strays="f8",  # all the activity that no unit has explained, counted in usual spikes
    scenarios="i8",  # scored so far; over the search's samples, the mean width of the beam
)

CURSOR = record_type(
    filled="i8",  # samples waiting in the current frame
    primed="?",  # the filter has seen a first sample
    origin="i8",  # the sample at the front of the signal buffers
    side="i8",  # which half of the beam is current
    paths="i8",
    committed="i8",  # running counts of the spikes that have passed each stage
    verified="i8",
    learned="i8",
    idle_units="i8",
    refreshing="i8",  # the unit whose turn it is
    refresh_due="i8",
    loud_until="i8",  # no later sample could be part of a spike
    posture="f4",  # what all shapes sway with; calibration saw a deviation of 1 around 0
    posture_variance="f4",
    extra_margin="f4",  # nats that are added to the margin
    burst="f4",  # residual variance of the last few milliseconds
    signal_power="f4",  # running means behind `explained` and `health`
    residual_power="f4",
    accepted_power="f4",
    rejected_power="f4",
    excess_power="f4",
)

UNIT = record_type(
    rate_hz="f4",  # (3.16), or 0 while idle
    confidence="f4",  # running share of this unit's proposed spikes that were accepted
    active="?",
    number="i4",
    interval_s="f4",  # Weibull t0
    regularity="f4",  # Weibull beta
    last_onset="i8",  # of the last committed spike
    last_accepted="i8",
    peak="f4",
    energy="f4",
    peak_power="f4",  # of its largest sample
    spread="f4",  # the logarithm of the number of channels that share its energy
    sway_energy="f4",
    tabled_posture="f4",
    log_starts_per_s="f4",  # turns a hazard per second into one per sample and hypothesis
    prior_at="i8",  # the sample for which `prior` holds
    prior="f4",
    first_hypothesis="i8",
    phases="i8",  # its hypotheses, in all sizes; a unit without any is dormant
    stale_phases="i8",  # whose tables lag behind the shape
)

HYPOTHESIS = record_type(
    unit="i8",
    shift="f4",  # samples, from -0.5 to 0.5
    size="f4",
    half_energy="f4",  # of the wave, as its matched filter sees it
    first_half_energy="f4",  # the same, for the shape that the look-ahead was designed for
    scored_at="i8",  # the sample for which `evidence` holds
    evidence="f4",
)

CANDIDATE = record_type(score="f4", parent="i2", hypothesis="i2")
COMMITTED = record_type(
    onset="i8",
    hypothesis="i4",  # NO_SPIKE once an update has taken its unit away
    odds="f4",
    # What the odds rest on. The CPU keeps it, so that their weights can be fitted.
    removed="f4",
    misfit="f4",
    hazard="f4",
)


@by_reference
class DecomposerState(NamedTuple):
    plan: np.ndarray  # [1]
    summary: np.ndarray  # [1]
    status: np.ndarray  # [1]
    cursor: np.ndarray  # [1]
    units: np.ndarray  # [unit]
    hypotheses: np.ndarray  # [hypothesis]

    # Pre-filter
    sections: np.ndarray  # [section, 6] biquads against offset, drift and hum
    section_memory: np.ndarray  # [register, section, 2, WIDTH]
    low_pass: np.ndarray  # [tap, lane], with a lane for each input
    mixer: np.ndarray  # [input, lane]
    frame: np.ndarray  # [FRAME * stride, input] raw samples
    held: np.ndarray  # [lane]; the last finite ones
    missing: np.ndarray  # [flush_samples, input] of NaN, which repeats them
    wide: np.ndarray  # [FRAME * stride, WIDTH] of float64, in which the biquads work
    cleaned: np.ndarray  # [sample, lane] ahead of the low-pass, with its history
    mixed: np.ndarray  # likewise, ahead of the whitener
    white: np.ndarray  # [FRAME, lane]; what either of them gave
    residual: np.ndarray  # the filtered signal, flat, less the committed spikes

    # What comes from the model, and the tables made from it
    tables: np.ndarray  # flat; all from here to the beam lies in it
    limits: np.ndarray  # [lane]; 0 for an input that is left out
    whitener: np.ndarray  # [tap, lane]
    basis: np.ndarray  # [input, channel], in whole registers
    shapes: np.ndarray  # [unit, sample, channel]; adapting, at a posture of 0
    sways: np.ndarray  # [unit, flat]; what a posture of 1 adds
    tabled_shapes: np.ndarray  # [unit, sample, channel]; as the tables have them
    envelopes: np.ndarray  # [unit, flat]; where each shape has its energy, 0 to 1
    shifters: np.ndarray  # [hypothesis, SHIFT_TAPS]
    waves: np.ndarray  # [hypothesis, flat], followed by as many zeros
    matched: np.ndarray  # [hypothesis, flat]; the filter that scores its start
    banks: np.ndarray  # [2, register, flat, lane]: those two again, with a lane for each
    responses: np.ndarray  # [hypothesis, age, rank]; its share of the innovation
    overlaps: np.ndarray  # [hypothesis, age, hypothesis]; its share of a later one's score
    screens: np.ndarray  # [rank + 2, hypothesis]; a guess at that score, its threshold and its norm

    # Look-ahead filters; `lookahead` explains them
    lookahead: np.ndarray  # [flat, rank]
    lookahead_reversed: np.ndarray  # [channel, sample * rank], last sample first
    lookahead_dual: np.ndarray  # [rank, flat]

    # Scratch for the tables
    delayed: np.ndarray  # flat; a matched filter behind zeros
    products: np.ndarray  # [age, lane]

    # The beam
    innovations: np.ndarray  # [FRAME + path, rank]; the frame's, then each scenario's own
    energies: np.ndarray  # [path]; of its own
    scores: np.ndarray  # [side, path]
    counts: np.ndarray  # [side, path]
    pending: np.ndarray  # [side, path, MAX_PENDING], oldest first
    candidates: np.ndarray  # every way to extend every scenario by one sample
    ranking: np.ndarray  # scratch for scoring them, and for selecting among them
    recent: np.ndarray  # ring of committed spikes
