"""Run the edge: samples in, spikes out, and commands to a hand. Linux only.

It starts disarmed, and runs until it is interrupted or its file ends. Options override the
configuration file. To try the monitor on this computer, --link pty:PATH makes a pseudo-terminal
for it at PATH. With --link pty alone, the path is printed first (on stderr with --json).

Example:
  myoedge run --model arm.model --source file:trial.hea --hand ability:/dev/ttyUSB0 --arm
  myoedge run --model arm.model --source link --link /dev/ttyGS0 --config myoedge.toml
  myoedge run --model arm.model --source file:trial.hea --link pty:/tmp/edge
  myoedge run --model arm.model --source lsl:EMG --lsl-out
"""

import argparse
import logging
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...edge.config.file import overridden, read_settings
from ...edge.config.settings import Settings
from ...edge.decomposer.backends import BACKEND_NAMES
from ...edge.plan import Plan
from ...edge.runtime import Chore, Runtime
from ...edge.sources import LinkSource, Source
from ...edge.sources.amplifiers.source import SecondInput
from ...edge.system.sensors import reporting_sensors
from ...edge.system.systemd import open_notifier
from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS
from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.link.budget import DEFAULT_BAUD, MAX_BAUD, MIN_BAUD
from ...protocol.model_file import load_model
from ..emulators.lines import PseudoTerminal
from ..learning.process import LearnerProcess
from ..link.line import terminal_path
from ..lsl.publisher import RunPublisher
from ..sources import SPELLINGS, Wanted, open_array, open_source
from .common.arguments import integer, positive
from .common.learning_options import add_learning_arguments, check_learning, save_learnt
from .common.lsl_options import add_lsl_options, published_name
from .common.output import report, table
from .common.recording_options import add_recording_options, read_options
from .common.run_spikes import saving_spikes
from .common.run_summary import describe_run
from .common.surface_options import add_surface_options, surface_options

EXIT_FAILED = 1
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, baud, paths = parser.add_argument, integer(MIN_BAUD, MAX_BAUD), integer(1, MAX_PATHS)
    add("--model", metavar="M", help="from 'myoedge calibrate'")
    add("--source", metavar="S", help=f"where samples come from: {SPELLINGS}")
    add("--hand", metavar="KIND:PORT", help="ability, alpes or inspire (default: no hand)")
    add("--link", metavar="PORT", help="the serial port to the laptop, or pty[:PATH]")
    add("--baud", metavar="N", type=baud, help=f"of the link (default: {DEFAULT_BAUD})")
    add("--arm", action="store_true", help="arm once, as soon as it is safe; never after a fault")
    add("--config", metavar="F", type=Path, help="a TOML file of settings")
    add("--backend", choices=BACKEND_NAMES, help="(default: auto)")
    add("--paths", metavar="N", type=paths, help=f"scenarios to keep (default: {DEFAULT_PATHS})")
    add("--surface", metavar="S", help="the source of a surface array, for conduction velocity")
    add("--spacing-mm", metavar="MM", type=positive, help="between that array's electrodes")
    add_surface_options(parser)
    add("-o", "--output", metavar="OUT.csv", type=Path, help="save the spikes when the run ends")
    add("--memory", action="store_true", help="list the memory of each part at the start")
    add_learning_arguments(parser)
    add_lsl_options(parser)
    add_recording_options(parser)


def main(args: argparse.Namespace) -> int:
    plan = _plan(args)
    with ExitStack() as stack:
        terminal = _terminal_path(plan.settings.link.port, stack)
        if terminal:
            plan = replace(plan, open_link=lambda: PseudoTerminal(terminal))
        saving = args.output and saving_spikes(args.output, plan, lambda: runtime.parts)
        consumers = [stack.enter_context(saving)] if saving else []
        chores: list[Chore] = []
        if notify := open_notifier():
            chores.append(lambda runtime: notify(runtime.parts.run_state))
        if name := published_name(args):
            publisher = RunPublisher(name, plan)
            consumers.append(publisher.keep)
            chores.append(publisher.poll)
        on_spikes = (lambda rows: [consume(rows) for consume in consumers]) if consumers else None
        runtime: Runtime = stack.enter_context(Runtime(plan, on_spikes, chores))
        stack.enter_context(reporting_sensors(runtime.parts.run_state))
        stack.enter_context(runtime.stopping_on_signals())
        if terminal:
            print(terminal, file=sys.stderr if args.json else sys.stdout, flush=True)
        _log.info("%s", _describe_memory(runtime, args.memory))
        runtime.start()
        runtime.wait()
    if args.save_model and runtime.updater:
        save_learnt(runtime.updater.model, plan.model, args.save_model)
    facts = runtime.log.summary() | {"memory_bytes": runtime.memory}
    report(args, facts, describe_run(facts))
    return EXIT_FAILED if {"exception", "backend_error"} & set(facts["faults"]) else 0


def _plan(args: argparse.Namespace) -> Plan:
    settings = overridden(
        read_settings(args.config) if args.config else Settings(), _overrides(args)
    )
    for name in ("model", "source"):
        if not getattr(settings, name):
            raise InputError(f"there is no {name}; give --{name}, or set it in the --config file")
    if args.output:
        check_output(args.output, Path(settings.model), args.config)
    check_learning(args, settings.learn)
    model = load_model(Path(settings.model))
    form = model.rate_hz, model.channels, model.amplitude_unit
    source = open_source(settings.source, Wanted(*form, read_options(args), args.output))
    return Plan(model, settings, source, _surface(settings, args, source), args.arm, LearnerProcess)


def _surface(
    settings: Settings, args: argparse.Namespace, needle: Source | LinkSource
) -> Source | LinkSource | SecondInput | None:
    array = settings.surface
    is_readable = array.source not in ("", "link")
    if args.surface_channels and not is_readable:
        raise InputError("--surface-channels chooses from a file or an amplifier; give --surface")
    with surface_options(args) as options:
        reading = read_options(options) if is_readable else None
        wanted = Wanted(array.rate_hz, array.channels, "", reading, args.output)
        return open_array(array.source, wanted, settings.source, needle) if array.source else None


def _overrides(args: argparse.Namespace) -> dict[str, Any]:
    def given(**values: Any) -> dict[str, Any]:
        return {name: value for name, value in values.items() if value is not None}

    kind, _, port = (args.hand or "").partition(":")
    return given(
        model=args.model,
        source=args.source,
        backend=args.backend,
        paths=args.paths,
        learn=args.learn,
        link=given(port=args.link, baud=args.baud),
        hand=None if args.hand is None else {"kind": kind, "port": port},
        surface=given(source=args.surface, spacing_mm=args.spacing_mm, rate_hz=args.surface_rate),
    )


def _terminal_path(port: str, stack: ExitStack) -> Path | None:
    """Where the link's pseudo-terminal goes, if it is to be one."""
    kind, _, name = port.partition(":")
    if kind != "pty":
        return None
    if not name:
        return stack.enter_context(terminal_path())
    path = Path(name).expanduser()
    if path.exists() or not path.parent.is_dir():
        raise InputError(f"cannot make {path}; give --link pty: a new name in a folder that exists")
    if path.is_symlink() and path.readlink().is_relative_to("/dev/pts"):  # of a run that was killed
        path.unlink()
    return path


def _describe_memory(runtime: Runtime, by_part: bool) -> str:
    total, capacity = sum(runtime.memory.values()), len(runtime.parts.rings[0].numbers)
    line = (
        f"Memory: {total / 2**20:.1f} MiB, with a ring of {capacity} samples. "
        f"Back end: {runtime.parts.backend.name}."
    )
    rows = [(name, f"{size / 1024:.1f}") for name, size in runtime.memory.items()]
    return f"{table(('memory', 'KiB'), rows)}\n{line}" if by_part else line
