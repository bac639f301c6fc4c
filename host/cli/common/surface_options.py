"""How to read a surface array, for the commands that take one beside their recording."""

import argparse
import re
from collections.abc import Iterator
from contextlib import contextmanager

from ....protocol.errors import InputError
from .arguments import positive


def add_surface_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--surface-channels", metavar="LIST", help="of that array, in order along the fibres")
    add("--surface-rate", metavar="HZ", type=positive, help="of that array, if it states none")


@contextmanager
def surface_options(args: argparse.Namespace) -> Iterator[argparse.Namespace]:
    """`args` as they apply to the array. A refusal in the block names the array's own options."""
    own = {"channels": args.surface_channels, "rate": args.surface_rate}
    unset = dict.fromkeys(("start", "stop", "amplitude_unit", "variable"))
    try:
        yield argparse.Namespace(**vars(args) | own | unset)
    except InputError as error:
        raise InputError(re.sub(r" --(rate|channels)\b", r" --surface-\1", str(error))) from error
