"""From a fault's cause to the safe command, false faults, and a grasp's force, in virtual time."""

import random
from typing import Any

import numpy as np
from harness import LOWER, ONCE, Figure, Sample, Seeds, most, part, total

from myoedge.edge.loop import TICK_S
from myoedge.host.emulators import FIRMWARES
from myoedge.protocol.link.codes import Action, State
from support.causes import CAUSES, time_to_safe_s
from support.edge_rig import edge_rig
from support.hand_rig import Rig
from support.pacing import PACES, Feed

SETUPS = {f"{hand}, {pace}": (hand, pace) for hand in FIRMWARES for pace in PACES}
BURSTS = {row: setup for row, setup in SETUPS.items() if setup[1] != next(iter(PACES))}
GROUPS = {  # a title, and its causes
    "stale": ("Samples stop", ("no samples",)),
    "electrode": ("Flat or saturated", ("flat", "saturated")),
    "lost": ("Lost samples or NaN", ("lost samples", "NaN")),
    "hand": ("Silent hand, until it is only read", ("silent hand",)),
    "stop": ('"Stop"', ("stop",)),
}
TRIALS = 40
JITTER_S, RUN_S = 0.02, 120
PAUSES_S = (0.012, 0.04, 0.074, 0.08, 0.15, 0.24, 0.5)
CLOSING_SPEEDS = {f"{speed:g}": speed for speed in (0.15, 0.3, 0.6, 1.5)}


@part(
    "Hand and samples",
    dict.fromkeys(SETUPS, Seeds(1)),
    figures={key: Figure(title, 0, most(key), LOWER, 4) for key, (title, _) in GROUPS.items()}
    | {"worst": Figure("Worst", 0, most("worst"))},
)
def safe_state(row: str, seed: int) -> Sample:
    """Milliseconds from a fault's cause to the safe command."""
    (hand, pace), chance = SETUPS[row], random.Random(seed)
    with edge_rig(hand) as rig:
        Feed(rig, pace)
        rig.arm()
        worst_ms = {
            key: 1000 * max(_trial_s(rig, name, chance) for name in causes * TRIALS)
            for key, (_, causes) in GROUPS.items()
        }
    return worst_ms | {"worst": max(worst_ms.values())}


def _trial_s(rig: Any, cause: str, chance: random.Random) -> float:
    """Each is at another moment of the bursts and of the hand's cycle."""
    distort = rig.distort
    rig.run(chance.uniform(0, 0.04))
    took_s = time_to_safe_s(rig, CAUSES[cause][0])
    rig.distort, rig.sending, rig.hand_answers = distort, True, True
    _arm_again(rig)
    return took_s


@part(
    "Hand and samples",
    dict.fromkeys(BURSTS, Seeds(1)),
    figures={
        "minutes": Figure("Minutes", 0, total("minutes")),
        "pauses": Figure("Pauses", 0, total("pauses")),
        "false": Figure("False faults", 0, total("false"), LOWER),
    },
)
def false_faults(row: str, seed: int) -> Sample:
    """Faults under late bursts and pauses, of which only a long pause may be one."""
    (hand, pace), chance, pauses, wrong = BURSTS[row], random.Random(seed), 0, 0
    with edge_rig(hand) as rig:
        feed, end_s = Feed(rig, pace, JITTER_S), rig.now_s + RUN_S
        rig.arm()
        while rig.now_s < end_s:
            pause_s, pauses = chance.choice(PAUSES_S), pauses + 1
            feed.pause(pause_s)
            rig.run(chance.uniform(0.2, 1))
            is_long = pause_s > rig.runtime.plan.settings.faults.late_s
            wrong += len(set(rig.faults) - ({"missed_deadlines"} if is_long else set()))
            _arm_again(rig)
    return {"minutes": RUN_S / 60, "pauses": pauses, "false": wrong}


def _arm_again(rig: Any) -> None:
    rig.heard.clear()
    while rig.report["state"] != State.ARMED:
        rig.run(10 * TICK_S)
        rig.command(Action.CLEAR)
        rig.command(Action.ARM)


@part(
    "`closing_speed_per_s`",
    dict.fromkeys(CLOSING_SPEEDS, ONCE),
    figures={
        "closing": Figure("Closing halfway, s", 1, better=LOWER, least_share=0.05),
        "opening": Figure("Opening halfway, s", 1, better=LOWER, least_share=0.05),
        "dfx": Figure("Peak of a DFX, g", better=LOWER, least_share=0.02),
        "ftp": Figure("Peak of an FTP, g", better=LOWER, least_share=0.02),
    },
)
def grasp(row: str, _: str) -> Sample:
    """An emulated Inspire hand's speed, and its force on a rigid block."""

    def armed(start: float, target: float) -> Rig:
        rig = Rig("inspire", hand={"closing_speed_per_s": CLOSING_SPEEDS[row]})
        rig.firmware.position[:] = start
        return rig.arm(target)

    sample = {"closing": _halfway_s(armed(0, 1)), "opening": _halfway_s(armed(1, 0))}
    for series in ("dfx", "ftp"):
        rig = armed(0, 1)
        rig.firmware.series, rig.firmware.obstacle[:] = series, np.linspace(0.5, 0.55, 6)
        sample[series] = rig.run(6).firmware.peak_force_g.max()
    return sample


def _halfway_s(rig: Rig) -> float:
    start, turns = rig.firmware.position[0], range(1, round(60 / TICK_S))
    return TICK_S * next(
        n for n in turns if abs(rig.run(TICK_S).firmware.position[0] - start) >= 0.5
    )
