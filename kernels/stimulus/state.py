"""The canceller's memory. Times are in samples, and a pulse's *core* is its steep part."""

from typing import NamedTuple

import numpy as np

from ..lanes import WIDTH, padded
from ..records import NEVER, new_records, record_type
from ..references import by_reference

RATES_HZ = (1.8, 125.0)  # of a stimulator; the top takes in spikes from the mains
REACH_S = 0.001  # a core runs from this long before a pulse's middle to half of it after
TAIL_S = 0.007  # and its tail ends this long after the middle
SLOPE_S = 0.0001  # slopes are taken over this, so that a high rate does not measure only noise
JITTER_S = 0.00005  # of a clock, beyond the sample grid's
EXAMPLES = 96  # the pulses from which the next is predicted
COMPONENTS = 6
EVENTS = 2048  # four periods of the slowest stimulator, in the densest signal

HEAD = record_type(
    **dict.fromkeys(("lag", "reach", "core", "span", "wait", "mask"), "i8"),
    **dict.fromkeys(("shortest_period", "longest_period", "tolerance"), "f8"),
    taken="i8",  # samples, with those that were lost
    released="i8",
    began="i8",  # the first sample since a gap
    block_first="i8",  # the number of `cleaned[0]`
    usual_steepness="f8",  # a running median
    peak_at="i8",  # the steepest sample of the event under way, or NEVER
    peak="f8",
    event_count="i8",
    example_count="i8",
    learning_from="i8",  # the start of the pulse that becomes an example once whole, or NEVER
    streak="i8",  # pulses that have kept the beat
    confirmed="?",  # so many that the shape alone now tells one
    pulse_at="f8",  # the middle of the last
    pulse_size="f8",
    period="f8",
    waiting_until="i8",  # samples are held back until then, since a pulse may come
    artefact_until="i8",  # nothing is to be subtracted from then on
    pulses="i8",  # subtracted so far
)
EVENT = record_type(at="f8", size="f8")
LOW, HIGH = 0, 1


@by_reference
class Canceller(NamedTuple):
    head: np.ndarray  # the second record is the first as it began
    raw: np.ndarray  # ring of [sample, channel]
    artefact: np.ndarray  # the same ring: what is to be subtracted
    steepness: np.ndarray  # the same ring
    rails: np.ndarray  # [LOW or HIGH, channel]: the extremes so far, in whole registers
    rail_hits: np.ndarray  # how often each came again
    in_use: np.ndarray  # 1 for each channel, and 0 up to a whole register
    events: np.ndarray  # ring
    spared: np.ndarray  # [unit, flat]: the slopes of the known MUAPs
    spared_norms: np.ndarray  # [unit, sample]: of the core that starts one sample later
    examples: np.ndarray  # ring of [sample, channel]
    slopes: np.ndarray  # [example, flat] of their cores; the last row is the new pulse's
    muscle: np.ndarray  # [example]: the energy of as many slopes at the end of its tail
    gram: np.ndarray  # of the examples' slopes
    components: np.ndarray  # [rank, example]: its largest eigenvectors
    energies: np.ndarray  # [rank]: their eigenvalues
    products: np.ndarray  # [example]; scratch
    weights: np.ndarray  # [example]
    taper: np.ndarray  # [sample]
    cleaned: np.ndarray  # [sample, channel]: the result of the last call
    lateness: np.ndarray  # [sample]: how long each of those was held back
    touched: np.ndarray  # [sample]: whether anything was subtracted from it


def longest_wait(rate_hz: float) -> int:
    """The most samples that are ever held back."""
    return 5 * _reach(rate_hz) // 2 + 1


def _reach(rate_hz: float) -> int:
    return max(round(REACH_S * rate_hz), 5)


def new_canceller(
    rate_hz: float, channels: int, longest_block: int, muaps: np.ndarray | None = None
) -> Canceller:
    """What looks like one of `muaps`, as [unit, channel, sample], is never taken for a pulse."""
    lag, reach = max(round(SLOPE_S * rate_hz), 1), _reach(rate_hz)
    core, span = reach + reach // 2 + 1, reach + round(TAIL_S * rate_hz)
    wait, ring = longest_wait(rate_hz), 1 << (2 * span).bit_length()
    head = new_records(HEAD, 2, lag=lag, reach=reach, core=core, span=span, wait=wait)
    head["mask"] = ring - 1
    head["longest_period"], head["shortest_period"] = (rate_hz / hz for hz in RATES_HZ)
    head["tolerance"] = 1.2 + JITTER_S * rate_hz
    head["peak_at"] = head["learning_from"] = head["pulse_at"] = head["waiting_until"] = NEVER
    known = np.zeros((0, channels, 0)) if muaps is None else muaps
    known = np.pad(known.transpose(0, 2, 1), ((0, 0), (core, core), (0, 0)), "constant")
    slopes = np.ascontiguousarray(known[:, lag:] - known[:, :-lag], float)
    energies = np.cumsum(np.sum(slopes**2, axis=2), axis=1)
    fading = np.clip(2 * (span - np.arange(span)) / (span - core), 0, 1)
    return Canceller(
        head=head,
        raw=np.zeros((ring + WIDTH, channels), np.float32)[:ring],  # a register reads past a row
        artefact=np.zeros((ring, channels), np.float32),
        steepness=np.zeros(ring),
        rails=np.repeat(np.array([[np.inf], [-np.inf]], np.float32), padded(channels), axis=1),
        rail_hits=np.zeros((2, channels), np.int64),
        in_use=(np.arange(padded(channels)) < channels).astype(np.float32),
        events=new_records(EVENT, EVENTS),
        spared=slopes.reshape(len(slopes), slopes.shape[1] * channels),
        spared_norms=np.sqrt(energies[:, core:] - energies[:, :-core]),
        examples=np.zeros((EXAMPLES, span, channels), np.float32),
        slopes=np.zeros((EXAMPLES + 1, core * channels)),
        muscle=np.zeros(EXAMPLES),
        gram=np.zeros((EXAMPLES, EXAMPLES)),
        components=np.zeros((COMPONENTS, EXAMPLES)),
        energies=np.zeros(COMPONENTS),
        products=np.zeros(EXAMPLES),
        weights=np.zeros(EXAMPLES),
        taper=np.sin(np.pi / 2 * fading) ** 2,
        cleaned=np.zeros((longest_block + wait, channels), np.float32),
        lateness=np.zeros(longest_block + wait, np.int64),
        touched=np.zeros(longest_block + wait, bool),
    )
