"""Finds the command, runs it, and turns bad input into one line and exit status 2."""

import argparse
import importlib
import logging
import sys
from collections.abc import Sequence
from typing import NoReturn

from ...kernels import CompilerError
from ...protocol.errors import InputError

# A command's module is imported only when it is chosen, so that `run` never loads Qt or SciPy.
# It has a docstring that ends in an example, `add_arguments(parser)` and `main(args)`.
COMMANDS = {
    "demo": "run the whole chain with an emulated hand",
    "simulate": "write a recording with known spikes",
    "info": "describe a recording or a model",
    "calibrate": "find the motor units of a recording",
    "edit": "drop, merge or trust units of a model",
    "decompose": "turn a recording into spikes",
    "review": "inspect and correct spikes in a window",
    "units": "give each unit's rates, MUAP and thresholds",
    "score": "compare spikes with a reference",
    "train": "fit the mapping from spikes to motion",
    "guide": "record, calibrate and train, step by step",
    "delay": "track delay and conduction velocity",
    "run": "run the edge: samples in, hand commands out",
    "stream": "send samples to the edge",
    "monitor": "watch, command and record the edge",
    "hand-sim": "emulate a hand on a serial port",
    "export": "write spikes for other tools",
    "report": "write an HTML report",
    "deploy": "install on a Jetson over ssh",
    "doctor": "check this machine",
}
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130
EXIT_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> NoReturn:
        from importlib.metadata import version

        print("myoedge", version("myoedge"))
        parser.exit()


class _OnceForEachFile(logging.Filter):
    """A file that holds both the signal and the target is opened twice."""

    def __init__(self) -> None:
        super().__init__("myoedge.host.readers")
        self._said: set[str] = set()

    def filter(self, record: logging.LogRecord) -> bool:
        if not super().filter(record):
            return True
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    _log_to_stderr()
    try:
        args = _parser(chosen=arguments[0]).parse_args(arguments)
        return args.main(args) or 0
    except (InputError, CompilerError) as error:
        return _refuse(str(error))
    except BrokenPipeError:
        return EXIT_BROKEN_PIPE
    except OSError as error:
        return _refuse(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED


def _parser(chosen: str) -> argparse.ArgumentParser:
    formatter = argparse.RawDescriptionHelpFormatter
    parser = _Parser(
        prog="myoedge",
        description="Intramuscular EMG to motor-unit spikes to a prosthetic hand.\n"
        "Research software, not a medical device.",
        epilog="Example:\n  myoedge demo",
        formatter_class=formatter,
    )
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, formatter_class=formatter)
        if name == chosen:
            module = importlib.import_module(f".{name.replace('-', '_')}", __package__)
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument("--json", action="store_true", help="report as one JSON object")
            command.set_defaults(main=module.main)
    return parser


def _log_to_stderr() -> None:
    logger = logging.getLogger("myoedge")
    logger.handlers = [logging.StreamHandler()]
    logger.handlers[0].addFilter(_OnceForEachFile())
    logger.setLevel(logging.INFO)


def _refuse(message: str) -> int:
    print("myoedge:", " ".join(message.splitlines()), file=sys.stderr)
    return EXIT_BAD_INPUT
