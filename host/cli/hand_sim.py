"""Answer on a serial port as a hand does, until interrupted.

Without a port it makes a pseudo-terminal, and prints its path as the first line (on stderr with
--json). Give that path to `myoedge run --hand KIND:PATH`.

Example:
  myoedge hand-sim inspire
  myoedge hand-sim ability:/dev/ttyUSB1 --seconds 60
"""

import argparse
import math
import sys
import time

import numpy as np

from ...protocol.errors import InputError
from ...protocol.hands import JOINTS
from ..emulators import FIRMWARES, HandEmulator
from .common.arguments import positive
from .common.interruption import until_interrupted
from .common.output import report, table

REFRESH_S = 0.05


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "hand",
        nargs="?",
        default="ability",
        metavar="KIND[:PORT]",
        help=f"{', '.join(FIRMWARES)} (default: ability, on a new pseudo-terminal)",
    )
    parser.add_argument("--seconds", type=positive, default=math.inf, help="stop after this long")


def main(args: argparse.Namespace) -> None:
    kind, _, port = args.hand.partition(":")
    with HandEmulator(kind, port or None) as hand:
        peak = _watch(hand, args)
        position = hand.position
    if hand.error:
        raise InputError(f"lost {hand.path} ({hand.error}); check its cable")
    requests, commands = hand.firmware.requests, hand.firmware.command_count
    facts = {"hand": kind, "port": hand.path, "requests": requests, "commands": commands}
    rows = zip(JOINTS, position.round(2), peak.round(2), strict=True)
    report(
        args,
        {**facts, "joints": JOINTS, "position": position, "peak": peak},
        f"{requests} requests, {commands} of them to move\n"
        + table(("joint", "closure", "peak"), rows),
    )


def _watch(hand: HandEmulator, args: argparse.Namespace) -> np.ndarray:
    """Show the hand until it is time to stop, and return how far each joint ever closed."""
    peak, end_s = hand.position, time.monotonic() + args.seconds
    with until_interrupted():
        print(hand.path, file=sys.stderr if args.json else sys.stdout, flush=True)
        while time.monotonic() < end_s and not hand.error:
            time.sleep(REFRESH_S)
            position = hand.position
            peak = np.maximum(peak, position)
            _show("  ".join(map("{} {:.2f}".format, JOINTS, position)).replace("thumb_", ""))
    _show("")
    return peak


def _show(line: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\x1b[K{line}", end="", file=sys.stderr, flush=True)
