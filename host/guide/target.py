"""What the user is asked to follow."""

import csv
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import replacing
from ...protocol.hands import JOINTS
from ...protocol.mapping import FORCE
from ..fingers import knots, teaching_moves
from ..readers import Target

# Seconds and effort. The first hold sets the scale, the light ones keep the early units apart,
# and the slow ramp recruits them one by one. It all fits the 40 s that calibration looks at.
_KNOTS = np.array(
    [
        *((0, 0), (3, 0), (5, 1), (8, 1), (10, 0)),
        *((12, 0), (13.5, 0.4), (16.5, 0.4), (18, 0)),
        *((20, 0), (22, 0.7), (25, 0.7), (27, 0)),
        *((29, 0), (33, 1), (37, 0), (39, 0)),
    ]
)
STANDARD_TARGET = Target(_KNOTS[:, 0], _KNOTS[:, 1:], (FORCE,))
LEAD_S = 0.3  # an instruction comes this early, which is about a reaction time
STEADY_PER_S = 0.05
REST = 0.05


def finger_target(text: str) -> Target:
    """For the fingers that `--fingers` lists."""
    words = (word.strip().lower().replace(" ", "_") for word in text.split(","))
    names = tuple("thumb_flexion" if word == "thumb" else word for word in words)
    if not len(set(names) & set(JOINTS)) == len(names):
        raise InputError(
            f"--fingers takes different ones of {', '.join(JOINTS)} (or thumb), not {text[:60]!r}"
        )
    return Target(*knots(teaching_moves(len(names))), names)


def spoken(name: str) -> str:
    return name.removesuffix("_flexion").replace("_", " ")


def efforts(target: Target, times_s: np.ndarray | float) -> np.ndarray:
    """[column, time], from 0 at each column's first value to 1 at its farthest from that."""
    moves = np.abs(target.values - target.values[0]).T
    return np.array(
        [np.interp(times_s, target.times_s, each / (each.max() or 1)) for each in moves]
    )


def instruction(target: Target, time_s: float) -> str:
    now, soon = efforts(target, time_s + np.array([0, 2 * LEAD_S])).T
    column = int(np.argmax(now + soon))
    slope = (soon[column] - now[column]) / (2 * LEAD_S)
    asked = [spoken(name) for name, x in zip(target.names, now + soon, strict=True) if x > REST]
    what = "all" if len(asked) == len(target.names) > 2 else ", ".join(asked)
    what = f" {what or spoken(target.names[column])}" * (len(target.names) > 1)
    if abs(slope) > STEADY_PER_S:
        return ("Contract" if slope > 0 else "Ease off") + what
    return "Rest" if now[column] < REST else f"Hold{what}"


def write_target(path: Path, target: Target, outputs: tuple[str, ...]) -> None:
    """For `train`, under the names of the `outputs` that its columns move."""
    with replacing(path) as scratch, scratch.open("w", newline="") as file:
        rows = np.column_stack([target.times_s, target.values]).tolist()
        csv.writer(file).writerows([("time_s", *outputs), *rows])
