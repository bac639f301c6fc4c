"""The estimator's memory. Times are in seconds of the signal's own clock."""

from typing import NamedTuple

import numpy as np

from ...kernels.activity import tick_s
from ...kernels.records import new_records, record_type
from ...kernels.references import by_reference
from ...protocol.mapping import FEATURES
from ...protocol.pools import AMPLITUDE_TERMS, GAIN_HZ, ONSET_HZ, SPREAD, THRESHOLD, WEIGHT, Pools
from ...protocol.sites import AnyModel
from .rates import FIRING, reset_firing

STEP = 0.025
LEVELS = np.arange(81) * STEP  # past full effort, so that a harder squeeze is no surprise
SLOPES_PER_S = np.array([-4.0, -2.2, -1.0, -0.3, 0.0, 0.3, 1.0, 2.2, 4.0])
STILL = 4  # the slope of a hold
RECRUITMENT_WIDTH = 0.015  # of effort, around a unit's threshold
SLOWEST_HZ = 3.0
PHASES, PHASE_STEP = 96, 1 / 32  # of a hazard, in mean ISIs since the last spike
IRREGULAR_SHARE = 0.06  # of ISIs: a spike was missed, or the unit paused
RECRUITED_HAZARD = 2.0  # per mean ISI, of a unit that has been silent for long
PRESENT = 0.97  # the chance that a unit which has just fired will be found again
GAUGING_S = 4.0  # the memory of the amplitude's gain
RESTING_S = 0.25  # without a spike, there is no effort
LATELY = 8  # ticks

HEAD = record_type(
    tick_s="f8",
    smoothing_s="f8",  # of the rates
    extra_smoothing_s="f8",  # of a pool's effort
    is_armed="?",
)
SITE = record_type(  # as of its last tick
    trust="f8",  # in its spikes
    lull_s="f8",
    **dict.fromkeys(("is_disturbed", "is_proven", "is_gripping", "is_out"), "?"),
)
OUTPUT = record_type(
    level="f8",  # the result; 1 is full
    effort="f8",  # behind it
    recent="f8",  # that, a moment ago
    earlier="f8",  # and a moment before
    lately=("f8", LATELY),  # in the last ticks, oldest first, and as far as the hand had closed
    speed_per_s="f8",  # at which the hand can
    clock="i8",  # the site whose ticks it follows
    **dict.fromkeys(("is_disturbed", "is_proven", "is_out"), "?"),  # these four from its sites
    trust="f8",
    usual_trust="f8",
    gripping="i8",  # while it is out: a mask of the other sites that grip
    settling_s="f8",  # left of the time in which amplitude takes over from lost units
    capped_s="f8",  # and of that in which it may be a noise
    held="f8",  # the least effort while settling
    cap="f8",  # and the most while capped
    has_pool="?",  # otherwise its effort is a weighted sum of rates
    scale="f8",  # from effort to level
    offset="f8",
    **dict.fromkeys(AMPLITUDE_TERMS, "f8"),  # as in `Pools`, and adapting
    gauged_s="f8",  # how much signal the gain rests on
    surplus="f8",  # of the amplitude's logarithm, summed while settling
)
MEMBER = record_type(weight="f8", presence="f8")
UNIT = record_type(peak_s="f8", quality="f8")


@by_reference
class Effort(NamedTuple):
    head: np.ndarray
    outputs: np.ndarray
    sites: np.ndarray
    reliance: np.ndarray  # [output, site]: shares, and 0 where it does not depend on a site
    site_channels: np.ndarray  # [site, its channel]: which of the signal's that is
    amplitudes: np.ndarray  # [channel], as last heard
    units: np.ndarray
    firing: np.ndarray  # [unit]
    weights: np.ndarray  # [output, unit, feature] of the rates
    members: np.ndarray  # [output, unit]
    rates_hz: np.ndarray  # [output, unit, level]
    recruited: np.ndarray  # [output, unit, level]; a probability
    hazards: np.ndarray  # [output, unit, phase], per mean ISI
    channels: np.ndarray  # these two as in `Pools`
    mix: np.ndarray
    belief: np.ndarray  # [output, slope, level]
    marginal: np.ndarray  # [output, level]
    evidence: np.ndarray  # [output, level]: the log likelihood gathered since the last tick


def new_effort(
    model: AnyModel, pools: Pools, weights: np.ndarray, smoothing_s: float, rows: int = 0
) -> Effort:
    """At rest. An output without a pool sums the rates, smoothed so, with its `weights`.

    Both are for all the model's units. Up to so many `rows`, there is room for more units.
    """
    count, known = pools.units.shape[:2]
    units = max(rows, known)
    outputs = new_records(OUTPUT, count, scale=1, gauged_s=GAUGING_S, trust=1, speed_per_s=np.inf)
    outputs["has_pool"] = pools.units[..., WEIGHT].any(axis=1)
    for name, values in zip(AMPLITUDE_TERMS, pools.amplitude.T, strict=True):
        outputs[name] = values
    reliance = reliance_on_sites(model, pools, np.broadcast_to(weights, (count, known, FEATURES)))
    outputs["clock"] = len(model.sites) - 1 - (reliance[:, ::-1] > 0).argmax(axis=1)  # the last
    site_channels = np.zeros((len(model.sites), model.channels), np.int64)
    for row, site in zip(site_channels, model.sites, strict=True):
        row[: len(site.channels)] = site.channels
    belief = np.zeros((count, len(SLOPES_PER_S), len(LEVELS)))
    belief[:, STILL, 0] = 1
    effort = Effort(
        head=new_records(HEAD, tick_s=tick_s(model.rate_hz), smoothing_s=smoothing_s),
        outputs=outputs,
        sites=new_records(SITE, len(model.sites), is_disturbed=True),  # until it is heard
        reliance=reliance,
        site_channels=site_channels,
        amplitudes=np.zeros(model.channels, np.float32),
        units=new_records(UNIT, units, peak_s=-1e9, quality=1),
        firing=new_records(FIRING, units),
        weights=np.zeros((count, units, FEATURES)),
        members=new_records(MEMBER, count * units, presence=PRESENT).reshape(count, units),
        rates_hz=np.zeros((count, units, len(LEVELS))),
        recruited=np.zeros((count, units, len(LEVELS))),
        hazards=np.zeros((count, units, PHASES)),
        channels=np.array(pools.channels, order="C"),
        mix=np.array(pools.mix, order="C"),
        belief=belief,
        marginal=belief.sum(axis=1),
        evidence=np.zeros((count, len(LEVELS))),
    )
    reset_firing(effort.firing)
    for unit in range(known):
        describe_member(effort, unit, pools.units[:, unit])
    effort.weights[:, :known] = weights
    effort.members["weight"][:, :known] = pools.units[..., WEIGHT]
    return effort


def reliance_on_sites(model: AnyModel, pools: Pools, weights: np.ndarray) -> np.ndarray:
    """[output, site]: each site's share in what an output goes by. It may go by none."""
    members = pools.units[..., WEIGHT]
    counts = np.where(members.any(axis=1, keepdims=True), members, abs(weights).sum(axis=2))
    shares = np.array([counts[:, rows].sum(axis=1) for rows in model.site_rows]).T.copy()
    if len(model.sites) == 1:
        return np.ones_like(shares)
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), 1e-30)


def describe_member(effort: Effort, unit: int, member: np.ndarray) -> None:
    """All but the weights of a unit's `member`, which is [output, 5] of `Pools.units`."""
    above = LEVELS - member[:, THRESHOLD, None]
    rates_hz = member[:, ONSET_HZ, None] + member[:, GAIN_HZ, None] * above
    effort.rates_hz[:, unit] = np.maximum(rates_hz, SLOWEST_HZ)
    effort.recruited[:, unit] = (1 + np.tanh(above / (2 * RECRUITMENT_WIDTH))) / 2 * (LEVELS > 0)
    effort.hazards[:, unit] = _hazards(member[:, SPREAD, None])


def _hazards(spread: np.ndarray) -> np.ndarray:
    """Of log-normal ISIs, with a few of any length."""
    phase = (np.arange(PHASES) + 0.5) * PHASE_STEP
    regular = np.exp(-0.5 * (np.log(phase) / np.maximum(spread, PHASE_STEP)) ** 2) / phase
    regular *= (1 - IRREGULAR_SHARE) / (regular.sum(axis=-1, keepdims=True) * PHASE_STEP)
    later = np.cumsum(regular[..., ::-1], axis=-1)[..., ::-1] * PHASE_STEP
    irregular = IRREGULAR_SHARE * np.exp(-RECRUITED_HAZARD * np.maximum(phase - 1, 0))
    density = regular + RECRUITED_HAZARD * irregular * (phase > 1)
    return density / (later - regular * PHASE_STEP / 2 + irregular)
