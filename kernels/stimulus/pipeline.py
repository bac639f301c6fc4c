"""Passes samples on, and holds them back for 2.5 ms only while a pulse may come."""

import math

import numpy as np

from ..jit import kernel, step
from ..lanes import WIDTH, above, load
from ..records import NEVER
from ..runs import clear, copy_run
from .clock import BEATS, count_beats, ends_event, is_due, note_event
from .shape import align, fit_examples, is_known_muap, learn_pulse, predict_pulse, take_slopes
from .state import COMPONENTS, EXAMPLES, HIGH, LOW, Canceller

SUSPECT_BEATS = 2  # from here pulses are learnt, so that there are examples by BEATS
CONFIRMING_STREAK = 4
ALIKE, ALIKE_IF_DUE = 0.9, 0.5  # share of a pulse's energy that the examples explain
LEAST_SIZE = 0.1  # of the last pulses' energy, for one that is off the beat
SIZE_GAIN = 0.2


@kernel
def cancel(canceller: Canceller, samples: np.ndarray) -> int:
    """Take finite float32 [sample, channel]. Returns how many rows of `cleaned` are filled."""
    head = canceller.head[0]
    head.block_first = head.released
    for index in range(len(samples)):
        now = head.taken
        head.taken += 1
        _take_sample(canceller, samples, index, now)
        if now == head.learning_from + head.span - 1:
            learn_pulse(canceller, head.learning_from)
        if ends_event(canceller, now):
            _judge_event(canceller)
        waits = head.confirmed or now < head.waiting_until
        _release_until(canceller, head.taken - waits * head.wait)
    return head.released - head.block_first


@kernel
def release(canceller: Canceller, count: int) -> int:
    """At the signal's end: add what is held back to the `count` rows that `cancel` gave."""
    head = canceller.head[0]
    head.block_first = head.released - count
    _release_until(canceller, head.taken)
    return head.released - head.block_first


@kernel
def interrupt(canceller: Canceller, lost: int) -> int:
    """Step over lost samples. Returns their count with those held back, which are dropped too."""
    head = canceller.head[0]
    head.taken += lost
    dropped, head.released, head.began = head.taken - head.released, head.taken, head.taken
    head.peak_at = head.learning_from = NEVER
    clear(canceller.artefact)
    return dropped


@kernel
def forget(canceller: Canceller) -> None:
    """Begin again, at sample 0."""
    canceller.head[0] = canceller.head[1]
    clear(canceller.artefact)
    clear(canceller.components)
    for lane in range(canceller.rails.shape[1]):
        canceller.rails[LOW, lane], canceller.rails[HIGH, lane] = math.inf, -math.inf


@kernel
def restamp(canceller: Canceller, spikes: np.ndarray, origin: int) -> None:
    """A spike that was decided on a cleaned sample also depended on those that it waited for."""
    head = canceller.head[0]
    for index in range(len(spikes)):
        decided = spikes[index].decided - origin
        if head.block_first <= decided < head.released:
            spikes[index].decided += canceller.lateness[decided - head.block_first]


@step
def _take_sample(canceller: Canceller, samples: np.ndarray, index: int, now: int) -> None:
    row, rails = canceller.raw[now & canceller.head[0].mask], canceller.rails
    copy_run(samples, index * len(row), row, 0, len(row))
    for column in range(0, len(row), WIDTH):
        values = load(row, (column,))
        inside = above(values, load(rails, (LOW, column))) & above(
            load(rails, (HIGH, column)), values
        )
        count = min(len(row) - column, WIDTH)
        if ~inside & ((1 << count) - 1):
            for channel in range(column, column + count):
                _note_extreme(canceller, channel, row[channel])


@step
def _note_extreme(canceller: Canceller, channel: int, value: float) -> None:
    rails, hits = canceller.rails, canceller.rail_hits
    for side, is_beyond in (
        (LOW, value <= rails[LOW, channel]),
        (HIGH, value >= rails[HIGH, channel]),
    ):
        if is_beyond:
            hits[side, channel] = (hits[side, channel] + 1) * (value == rails[side, channel])
            rails[side, channel] = value


@step
def _release_until(canceller: Canceller, stop: int) -> None:
    head, channels = canceller.head[0], canceller.raw.shape[1]
    while head.released < stop:
        place, row = head.released & head.mask, head.released - head.block_first
        copy_run(canceller.raw, place * channels, canceller.cleaned, row * channels, channels)
        canceller.touched[row] = False
        for channel in range(channels * (head.released < head.artefact_until)):
            canceller.touched[row] |= canceller.artefact[place, channel] != 0
            canceller.cleaned[row, channel] -= canceller.artefact[place, channel]
            canceller.artefact[place, channel] = 0
        canceller.lateness[row] = head.taken - 1 - head.released
        head.released += 1


@step
def _judge_event(canceller: Canceller) -> None:
    head = canceller.head[0]
    at, size = note_event(canceller)
    beats, period = count_beats(canceller)
    on_time = head.period > 0 and is_due(canceller, at)
    may_be_next = on_time or size > LEAST_SIZE * head.pulse_size or beats == BEATS
    is_likely = may_be_next if head.confirmed else beats >= SUSPECT_BEATS
    if not is_likely or at < head.pulse_at + head.span or not size < math.inf:
        return
    start = round(at) - head.reach
    start = align(canceller, start) if head.confirmed or on_time else start
    energy = take_slopes(canceller, start, EXAMPLES)
    is_alike = fit_examples(canceller, COMPONENTS) > (ALIKE_IF_DUE if on_time else ALIKE) * energy
    if (head.confirmed and beats < BEATS and not is_alike) or is_known_muap(canceller, energy):
        return
    if not (head.confirmed or on_time):
        head.example_count = head.streak = 0  # they were of another beat
    _take_pulse(canceller, start, beats, period)
    head.pulse_size += (size - head.pulse_size) * max(SIZE_GAIN, 1 / (head.example_count + 1))
    head.pulse_at = at
    if beats > SUSPECT_BEATS:
        head.waiting_until = round(at + period) + head.wait


@step
def _take_pulse(canceller: Canceller, start: int, beats: int, period: float) -> None:
    head = canceller.head[0]
    if (head.confirmed or beats == BEATS) and head.example_count and start > head.released:
        predict_pulse(canceller, start)
        head.pulses += 1
        head.streak += 1
        head.confirmed |= head.streak >= CONFIRMING_STREAK
    if beats == BEATS or not head.confirmed:
        head.period = period
    head.learning_from = start
