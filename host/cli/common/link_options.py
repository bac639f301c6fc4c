"""For the commands that hold the laptop's end of the link, or take a signal as it comes."""

import argparse
from contextlib import ExitStack
from pathlib import Path

from ....protocol.amplifiers.address import is_amplifier
from ....protocol.link.budget import DEFAULT_BAUD, MAX_BAUD, MIN_BAUD
from ...amplifiers import LiveSignal
from ...recording import Recording
from .arguments import integer
from .recording_options import open_recording, read_options
from .surface_options import surface_options


def add_baud_option(parser: argparse.ArgumentParser) -> None:
    baud = integer(MIN_BAUD, MAX_BAUD)
    parser.add_argument(
        "--baud", metavar="N", type=baud, default=DEFAULT_BAUD, help="(default: %(default)s)"
    )


def open_signal(path: Path, args: argparse.Namespace, stack: ExitStack) -> Recording | LiveSignal:
    if is_amplifier(path):
        return stack.enter_context(LiveSignal(path, read_options(args)))
    return open_recording(args, path)


def open_surface(args: argparse.Namespace, stack: ExitStack) -> Recording | LiveSignal:
    with surface_options(args) as options:
        return open_signal(args.surface, options, stack)
