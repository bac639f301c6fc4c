"""The routine that teaches a hand its fingers: each alone, and then some mixes."""

from collections.abc import Sequence

import numpy as np

FINGERS = ("index", "middle", "ring", "little", "thumb_flexion")
FIRST_REST_S = 2.0
# Seconds and effort. The firm hold sets a finger's scale, and the light one parts its early units.
ALONE = ((1.5, 1), (3.5, 1), (4.5, 0), (5.5, 0), (6.25, 0.5), (8.25, 0.5), (9, 0), (10, 0))
TOGETHER = ((0.75, 0.7), (2.25, 0.7), (3, 0), (4, 0))

Move = tuple[Sequence[tuple[float, float]], np.ndarray]  # its course, and how much of each finger


def one_by_one(count: int, course: Sequence[tuple[float, float]]) -> list[Move]:
    return [(course, alone) for alone in np.eye(count)]


def mixes(count: int) -> list[Move]:
    """The first two, every other one, the rest, and all."""
    rows = np.arange(count)
    chosen = dict.fromkeys(
        tuple(each) for each in (rows < 2, rows % 2 == 0, rows % 2 == 1, rows >= 0)
    )
    return [(TOGETHER, np.array(each, float)) for each in chosen if sum(each) > 1]


def teaching_moves(count: int) -> list[Move]:
    return one_by_one(count, ALONE) + mixes(count)


def knots(moves: Sequence[Move]) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the efforts [time, finger] between which they run straight."""
    times_s, efforts = [0.0, FIRST_REST_S], [0 * moves[0][1]] * 2
    for course, shares in moves:
        start_s = times_s[-1]
        times_s += [start_s + after_s for after_s, _ in course]
        efforts += [level * shares for _, level in course]
    return np.array(times_s), np.array(efforts)
