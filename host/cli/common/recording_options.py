"""The options that every command with a recording shares."""

import argparse
from pathlib import Path

from ....protocol.amplifiers.address import is_amplifier
from ....protocol.errors import InputError
from ....protocol.files import check_output
from ...readers import Target, read_channel_target, read_recording, read_target
from ...readers.formats import TABLE_SUFFIXES
from ...readers.formats.binary import TYPE_HELP
from ...recording import ReadOptions, Recording
from ...recording.amplitude import VOLTS, voltage_unit
from .arguments import number, positive
from .output import progress_bar

TARGET_HELP = "force or motion over time: a table, a channel of the recording, or REC:CHANNEL"


def add_recording_arguments(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    """Add the positional REC, as `args.recording`, and its options."""
    parser.add_argument(
        "recording",
        metavar="REC",
        type=Path,
        nargs="?" if optional else None,
        help="a recording: WFDB, EDF, audio, MATLAB, NumPy, text, OTB, Intan, Spike2, Open Ephys, "
        "NWB, XDF, BIOPAC, raw binary or a session; "
        "or an amplifier, as intan:HOST or quattrocento:HOST",
    )
    add_recording_options(parser)


def add_recording_options(parser: argparse.ArgumentParser) -> None:
    """Add the options alone, for a command that names its recording in another way."""
    add = parser.add_argument_group("reading the recording").add_argument
    add("--channels", metavar="LIST", help="indices from 0, ranges or names, such as 0,2-3")
    add("--start", metavar="S", type=number(0), help="skip what lies before this second")
    add("--stop", metavar="S", type=positive, help="skip what lies after this second")
    add("--rate", metavar="HZ", type=positive, help="the sampling rate, if the file has none")
    add(
        "--amplitude-unit",
        type=lambda text: voltage_unit(text) or text,
        choices=VOLTS,
        help="the unit of the samples, if the file has none",
    )
    add("--variable", metavar="NAME", help="the signal's array, NWB series or XDF stream")
    add("--dtype", metavar="TYPE", help=f"the numbers of raw binary, {TYPE_HELP}")
    add("--channel-count", metavar="N", type=int, help="the interleaved channels of raw binary")
    add_text_options(parser)


def add_text_options(parser: argparse.ArgumentParser) -> None:
    """Add `args.time_unit` and `args.decimal`, which settle ambiguous text files."""
    add = parser.add_argument_group("text files that leave it open").add_argument
    add("--time-unit", choices=("s", "ms", "us"), help="the unit of the time column")
    add("--decimal", choices=("point", "comma"), help="the decimal mark")


def read_options(args: argparse.Namespace) -> ReadOptions:
    stretch = args.channels, args.start, args.stop, args.rate
    return ReadOptions(*stretch, *(getattr(args, name) for name in ReadOptions._fields[4:]))


def open_recording(args: argparse.Namespace, path: Path | None = None) -> Recording:
    """Open `args.recording`, or `path`, and make sure that `args.output` will not replace it."""
    if is_amplifier(path or args.recording):
        return _record(args, path or args.recording)
    recording = read_recording(path or args.recording, **read_options(args)._asdict())
    if output := getattr(args, "output", None):
        check_output(Path(output), *recording.files)
    return recording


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
    if channels is None:
        return read_target(path, time_unit=args.time_unit, decimal=args.decimal)
    options = read_options(args)._asdict()
    names = ("time_unit", "decimal") if recording and path != recording else ReadOptions._fields[3:]
    return read_channel_target(path, channels, **{name: options[name] for name in names})


def _record(args: argparse.Namespace, source: Path) -> Recording:
    from ...amplifiers import LiveSignal

    if not args.stop:
        raise InputError(f"{source.as_posix()} has no end; give the seconds to take with --stop")
    if output := getattr(args, "output", None):
        check_output(Path(output))
    with LiveSignal(source, read_options(args)) as live, progress_bar("Recording") as progress:
        return live.record(args.stop, progress)
