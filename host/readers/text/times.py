"""Time columns: how they are named, and the sampling rate that they imply."""

import logging
import math
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....protocol.errors import InputError
from ..timeline import MAX_GAPS, Timeline

logger = logging.getLogger(__name__)

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0}
MIN_SIGNAL_RATE_HZ = 100  # a time column that implies less cannot be in seconds
LONG_STEP = 1.5  # in mean steps; one lost row makes 2
ROUNDED_SHARE = 0.01  # uneven steps that are this common come from rounding, not from lost rows
MOST_JUMPS = 0.03  # of all steps; more make no even signal
PIECE_TIMES = 1 << 18

_UNITS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millisec(ond)?s?",
    "us": r"[uμ]s|[uμ]secs?|microsec(ond)?s?",
    "min": r"mins?|minutes?",
}
_TIME_NAME = re.compile(r"t|(.*[\s_])?(times?|timestamps?|onset|zeit|temps|tiempo|tempo)([\s_].*)?")


def time_unit(text: str) -> str:
    """The key of `SECONDS` that `text` spells, or "" if it is no unit of time."""
    return next((unit for unit, form in _UNITS.items() if re.fullmatch(form, text.casefold())), "")


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name.casefold()))


class Clock(NamedTuple):
    rate_hz: float
    margin_hz: float = 0.0  # how far the rounding of the times leaves the rate open
    timeline: Timeline | None = None  # if they jump


ReadTimes = Callable[[int, int], np.ndarray]


def clock_from_times(path: Path, read: ReadTimes, count: int, unit: str) -> Clock:
    """Times must be evenly spaced, but for jumps forward, which are gaps."""
    first, last = (float(read(at, at + 1)[0]) for at in (0, count - 1))
    if not math.isfinite(last - first):
        raise InputError(f"{path}: the first or last time is blank or NaN; mend it, or give --rate")
    if count < 2 or last == first:
        raise InputError(f"{path}: the time column does not advance; give the rate with --rate")
    step, rows, jumps = (last - first) / (count - 1), np.empty(0, int), np.empty(0)
    try:
        rounding = _check_even(path, _pieces(read, count), count, step)
    except InputError:
        rows, jumps = _jumps(read, count)
        if not 0 < len(rows) <= min(MAX_GAPS, max(MOST_JUMPS * count, 1)):
            raise
        step = (last - first - jumps.sum()) / (count - 1 - len(rows))
        lost = np.cumsum([0, *(jumps - step)])

        def closed_up(start: int, stop: int) -> np.ndarray:
            return read(start, stop) - lost[np.searchsorted(rows, np.arange(start, stop), "right")]

        rounding = _check_even(path, _pieces(closed_up, count), count, step)
    seconds = SECONDS[unit or _likely_unit(path, step)]
    rate_hz = 1 / (step * seconds)
    margin_hz = rate_hz * (2 * rounding * math.sqrt(len(rows) + 1) / (step * (count - 1)) + 1e-9)
    rounded = (round(rate_hz, digits) for digits in range(-2, 7))
    rate_hz = next((hz for hz in rounded if abs(hz - rate_hz) <= margin_hz), rate_hz)
    if not len(rows):
        return Clock(rate_hz, margin_hz)
    logger.warning("%s: its times jump %d time(s); taking those as gaps", path.name, len(rows))
    places = np.cumsum([0, *(np.diff(rows, prepend=0) - 1 + np.rint(jumps * seconds * rate_hz))])
    return Clock(rate_hz, margin_hz, Timeline.of(path, np.diff([0, *rows, count]), places))


def _pieces(read: ReadTimes, count: int, overlap: int = 0) -> Iterator[np.ndarray]:
    for start in range(0, count, PIECE_TIMES):
        yield np.asarray(read(start, min(start + PIECE_TIMES + overlap, count)), float)


def _jumps(read: ReadTimes, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows that come later than rounding could make them, and their steps."""
    steps = np.diff(next(_pieces(read, count)))
    if not (steps > 0).any():
        return np.empty(0, int), np.empty(0)
    usual = np.median(steps[steps > 0])
    is_rounded = np.mean((steps == 0) | (steps > LONG_STEP * usual)) > MOST_JUMPS
    limit, rows, jumps = (LONG_STEP + is_rounded) * usual, [], []
    for index, piece in enumerate(_pieces(read, count, overlap=1)):
        steps = np.diff(piece)
        rows.append(index * PIECE_TIMES + 1 + np.flatnonzero(steps > limit))
        jumps.append(steps[steps > limit])
    return np.concatenate(rows), np.concatenate(jumps)


def _check_even(path: Path, pieces: Iterable[np.ndarray], count: int, step: float) -> float:
    """Refuse lost or disordered rows. Returns how far the times stray from an even grid."""
    stray, uneven, smallest, worst, seen = 0.0, 0, math.inf, (0.0, 0.0), 0
    times = np.empty(0)
    for piece in pieces:
        if not seen:
            origin = piece[0]
        times = np.concatenate([times[-1:], piece])
        steps = np.diff(times)
        if not (steps >= 0).all():
            raise _uneven(
                path, "goes back, as for a new trial, or is blank", times[np.argmin(steps >= 0)]
            )
        stray = max(stray, np.abs(piece - origin - step * (seen + np.arange(len(piece)))).max())
        uneven += int(np.count_nonzero((steps > LONG_STEP * step) | (steps == 0)))
        smallest = steps[steps > 0].min(initial=smallest)
        if len(steps):
            worst = max(worst, (steps.max(), times[steps.argmax()]))
        seen += len(piece)
    rounded = uneven > max(ROUNDED_SHARE * count, 2) and worst[0] < 2.5 * smallest
    if (uneven and not rounded) or stray > 2 * worst[0]:
        raise _uneven(path, "is uneven", worst[1])
    return float(stray)


def _uneven(path: Path, fault: str, time: float) -> InputError:
    return InputError(
        f"{path}: the time column {fault} after {time:g}; mend those rows, "
        "or give --rate to take the rows as evenly spaced"
    )


def _likely_unit(path: Path, step: float) -> str:
    if 1 / step >= MIN_SIGNAL_RATE_HZ * (1 - 1e-6):
        return "s"
    if step >= 1 - 1e-6:
        raise InputError(
            f"{path}: the time column names no unit, and its step of {step:g} may be samples, "
            "ms or µs; give --time-unit or --rate"
        )
    logger.warning("%s: taking the time column as ms, by its step (see --time-unit)", path.name)
    return "ms"
