"""What `--target` names: a table or a channel, and for thresholds one of its columns."""

import argparse
from pathlib import Path

from ....protocol.amplifiers.address import is_amplifier
from ....protocol.errors import InputError
from ....protocol.files import check_output
from ...readers import Target, read_channel_target, read_target
from ...readers.formats import TABLE_SUFFIXES

TARGET_HELP = "force or motion over time: a table, a channel of the recording, or REC:CHANNEL"


def open_target(args: argparse.Namespace, recording: Path | None) -> Target:
    """Read `args.target`. A file of that name comes before a channel of `recording`."""
    text = str(args.target)
    places = [(Path(text[:at]), text[at + 1 :]) for at, mark in enumerate(text) if mark == ":"]
    places = [(path, name) for path, name in places if path.name and path.exists()]
    if recording and not is_amplifier(recording) and Path(text).suffix not in TABLE_SUFFIXES:
        places.append((recording, text))
    path, channels = (Path(text), None) if Path(text).is_file() or not places else places[0]
    if output := getattr(args, "output", None):
        check_output(Path(output), path)
    options = {"time_unit": args.time_unit, "decimal": args.decimal}
    if channels is None:
        return read_target(path, **options)
    if recording in (None, path):  # else the other options describe another file
        options |= {"rate_hz": args.rate, "amplitude_unit": args.amplitude_unit}
        options |= {name: getattr(args, name) for name in ("variable", "dtype", "channel_count")}
    return read_channel_target(path, channels, **options)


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
