"""Which motion each column of a target stands for, and how its values become effort levels."""

import re
from collections.abc import Sequence

import numpy as np

from ...protocol.errors import InputError
from ...protocol.hands import JOINTS
from ...protocol.mapping import FORCE, OUTPUT_NAMES

MIN_QUIET_ROWS = 15  # 0.3 s without firing is enough to measure the sensor's zero
PEAK_PERCENTILE = 99.5  # not the maximum, which may be a knock on the sensor
CLOSURE_SLACK = 0.05  # noise takes a recorded closure this far outside 0..1
ASKED, STILL = 0.4, 0.1  # levels
LEAK = 0.25  # of the level that another output is asked for


def name_outputs(columns: Sequence[str]) -> tuple[str, ...]:
    """Titles may carry a unit, as in 'Thumb flexion (deg)'. A lone column of any title is force."""
    named = [_output_named(title) for title in columns]
    if len(columns) == 1:
        return (named[0] or FORCE,)
    if list(columns) == [f"target{joint + 1}" for joint in range(len(JOINTS))]:  # it had no titles
        return JOINTS
    for title, name in zip(columns, named, strict=True):
        if not name or named.count(name) > 1:
            raise InputError(
                f"cannot tell what the target's column {title!r} should move; title each column, "
                f"or name it with --outputs, as a different one of {', '.join(OUTPUT_NAMES)}"
            )
    return tuple(named)


def rest_and_span(name: str, values: np.ndarray, quiet: np.ndarray) -> tuple[float, float]:
    """The value at level 0, and what level 1 adds to it, which is negative for a sensor that falls.

    `quiet` marks the rows in which no unit fires.
    """
    rest = float(np.median(values[quiet])) if quiet.sum() >= MIN_QUIET_ROWS else 0.0
    low, high = np.percentile(values - rest, [100 - PEAK_PERCENTILE, PEAK_PERCENTILE])
    is_closure = name != FORCE and abs(values - 0.5).max() <= 0.5 + CLOSURE_SLACK
    if is_closure and high >= -low:
        return rest, 1.0
    return rest, float(high if high >= -low else low) or 1.0


def confused_pairs(wanted: np.ndarray, moved: np.ndarray) -> list[tuple[int, int]]:
    """Of which one moves when only the other should. Both are levels, as [time, output]."""
    count = wanted.shape[1]
    leaks = np.zeros((count, count))
    for asked in range(count):
        alone = (wanted[:, asked] > ASKED) & (np.delete(wanted, asked, axis=1) < STILL).all(axis=1)
        if alone.sum() >= MIN_QUIET_ROWS:
            leaks[asked] = moved[alone].clip(0, 1).mean(axis=0) / wanted[alone, asked].mean()
    pairs = np.argwhere(np.triu(np.maximum(leaks, leaks.T) > LEAK, 1))
    return [(first, second) for first, second in pairs.tolist()]


def _output_named(title: str) -> str:
    words = "_".join(re.findall("[a-z]+", title.lower())) + "_"
    return next((name for name in OUTPUT_NAMES if words.startswith(name + "_")), "")
