"""Notices steep events, and whether they keep a beat. No motor unit keeps one to a sample."""

import math

from ..jit import step
from ..lanes import WIDTH, load, multiply_add, splat, total
from ..records import NEVER
from .state import EVENTS, Canceller

STANDS_OUT = 100.0  # times the median steepness, which noise alone never reaches
MEDIAN_STEP = 1.002
BEATS = 4  # equal intervals that make a stimulator
# Events count as of one kind down to these shares of the newest one's energy: the first leaves out
# MUAPs nearly as steep, and the last lets pulses vary fourfold in size.
KINDS = (0.6, 0.25, 0.06)
MISSED_BEATS = 3


@step
def ends_event(canceller: Canceller, now: int) -> bool:
    """Note the newest sample. True once a peak of steepness has stayed the highest for a while."""
    head, raw, steepness = canceller.head[0], canceller.raw, 0.0
    if now - head.began >= 2 * head.lag:
        last, middle, first = now, now - head.lag, now - 2 * head.lag
        squares = splat(0)
        for column in range(0, raw.shape[1], WIDTH):
            outer = load(raw, (last & head.mask, column)) + load(raw, (first & head.mask, column))
            bend = multiply_add(splat(-2), load(raw, (middle & head.mask, column)), outer)
            bend = bend * load(canceller.in_use, (column,))
            squares = multiply_add(bend, bend, squares)
        steepness = total(squares)
    canceller.steepness[now & head.mask] = steepness
    if not 0 < head.usual_steepness < math.inf:
        head.usual_steepness = steepness
    elif steepness:
        head.usual_steepness *= MEDIAN_STEP if steepness > head.usual_steepness else 1 / MEDIAN_STEP
    head.peak = head.peak if head.peak_at != NEVER else STANDS_OUT * head.usual_steepness
    if steepness > head.peak and now - head.began > 2 * head.wait:
        head.peak, head.peak_at = steepness, now
    return now == head.peak_at + head.reach


@step
def note_event(canceller: Canceller) -> tuple[float, float]:
    """Its middle, between samples, and its energy."""
    head, size, moment = canceller.head[0], 0.0, 0.0
    for offset in range(-head.reach, head.reach + 1):
        steepness = canceller.steepness[(head.peak_at + offset) & head.mask]
        size, moment = size + steepness, moment + offset * steepness
    most = head.reach // 2 - 1  # `align` may add one
    offset_of_middle = min(max(moment / size, -most), most) if size < math.inf else 0.0
    event = canceller.events[head.event_count % EVENTS]
    event.at, event.size = head.peak_at + offset_of_middle, size
    head.event_count += 1
    head.peak_at = NEVER
    return event.at, size


@step
def count_beats(canceller: Canceller) -> tuple[int, float]:
    """How many equal intervals lead up to the newest event, up to BEATS, and their length."""
    best = (0, 0.0)
    for share in KINDS:
        found = _beats_of_kind(canceller, share)
        best = found if found[0] > best[0] else best
    return best


@step
def is_due(canceller: Canceller, at: float) -> bool:
    head = canceller.head[0]
    periods = round((at - head.pulse_at) / head.period)
    on_time = abs(at - head.pulse_at - periods * head.period) <= head.tolerance
    return on_time and 1 <= periods <= MISSED_BEATS


@step
def _beats_of_kind(canceller: Canceller, share: float) -> tuple[int, float]:
    head, events = canceller.head[0], canceller.events
    newest = events[(head.event_count - 1) % EVENTS]
    beats, period, later = 0, 0.0, newest.at
    for back in range(2, min(head.event_count, EVENTS) + 1):
        event = events[(head.event_count - back) % EVENTS]
        interval = later - event.at
        if beats == BEATS or interval > (period + head.tolerance if beats else head.longest_period):
            break
        if event.size >= share * newest.size:
            if interval < (period - head.tolerance if beats else head.shortest_period):
                break
            beats, later = beats + 1, event.at
            period = (newest.at - later) / beats
    return beats, period
