"""The force against which `units` and `report` give thresholds."""

import argparse

from ....protocol.errors import InputError
from ...readers import Target
from .recording_options import TARGET_HELP, open_target


def add_force_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", metavar="TARGET", help=TARGET_HELP)
    add("--column", metavar="NAME", help="of the target (default: the one that each unit follows)")


def open_force(args: argparse.Namespace) -> Target | None:
    if args.target is None:
        if args.column is not None:
            raise InputError("--column names a column of the target; give --target too")
        return None
    target = open_target(args, args.recording)
    if args.column is None:
        return target
    if args.column not in target.names:
        names = ", ".join(map(repr, target.names))
        raise InputError(f"the target has no column {args.column!r}; give --column one of {names}")
    index = target.names.index(args.column)
    chosen = Target(target.times_s, target.values[:, [index]], (args.column,))
    return chosen.in_units([target.units[index]])
