"""Install this myoedge on a Jetson over ssh, and start its service, disarmed.

It is safe to repeat. Models and configuration are kept, and if an upgrade fails the previous
version goes on running. Exit status 3 means installed, but not yet ready for use.

Example:
  myoedge deploy lab@jetson.local --model arm.model --free-console
  myoedge deploy --offline 6 --model arm.model -o bundle.tar
"""

import argparse
import logging
import tempfile
from pathlib import Path

from ...edge.config.file import read_settings
from ...protocol.errors import InputError
from ...protocol.files import check_output, replacing
from ...protocol.model_file import load_model
from ..deploy.bundle import FOLDER, write_bundle
from ..deploy.jetpacks import JETPACKS
from ..deploy.remote import Remote
from .common.arguments import integer
from .common.output import report

EXIT_NOT_READY = 3
_FOR_THE_INSTALLER = ("free_console", "power_mode", "dry_run", "uninstall")
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("destination", metavar="USER@HOST", nargs="?", help="as for ssh; the user needs sudo")
    add("--model", metavar="M", type=Path, help="the model to run (default: keep the board's)")
    add("--config", metavar="F", type=Path, help="its settings (default: keep the board's)")
    add("--free-console", action="store_true", help="remove the USB cable's login prompt")
    add("--power-mode", metavar="N", type=integer(0, 99), help="select this mode of nvpmodel")
    add("--dry-run", action="store_true", help="say what would be done, and change nothing")
    add("--uninstall", action="store_true", help="remove all but the models and configuration")
    add(
        "--offline",
        metavar="JETPACK",
        type=int,
        choices=JETPACKS,
        help="for a board without internet: download here what JetPack 6 or 7 needs",
    )
    add("-o", "--output", metavar="BUNDLE.tar", type=Path, help="save it all, instead of sending")
    add("--port", metavar="N", type=integer(1, 65535), help="of the board's ssh server")
    add("--ssh-config", metavar="F", type=Path, help="in place of ~/.ssh/config")


def main(args: argparse.Namespace) -> int:
    _check(args)
    if args.output:
        with replacing(args.output) as scratch:
            _bundle(scratch, args)
        text = f"Unpack {args.output} on the board, and run: sudo {FOLDER}/install.sh"
        report(args, {"bundle": args.output, "bytes": args.output.stat().st_size}, text)
        return 0
    remote = Remote(args.destination, args.port, args.ssh_config)
    with tempfile.TemporaryDirectory() as folder:
        _bundle(Path(folder, "bundle.tar"), args)
        status = remote.install(Path(folder, "bundle.tar"), _installer_options(args))
    success = "unchanged" if args.dry_run else "removed" if args.uninstall else "installed"
    outcome = {0: success, EXIT_NOT_READY: "not ready"}.get(status, "failed")
    facts = {"destination": args.destination, "outcome": outcome}
    report(args, facts, f"{args.destination}: {outcome}")
    return status


def _check(args: argparse.Namespace) -> None:
    """All that can be refused before a download or a login."""
    if (args.destination is None) == (args.output is None):
        raise InputError("give either USER@HOST, or -o to save a bundle")
    if args.output and (options := _installer_options(args)):
        raise InputError(f"a bundle does not hold {options[0]}; give that to its install.sh")
    extras = (args.model, args.config, args.offline, args.free_console, args.power_mode is not None)
    if args.uninstall and any(extras):
        raise InputError("--uninstall installs nothing; leave out the other options")
    if args.output:
        check_output(args.output, args.model, args.config)
    if args.model:
        load_model(args.model)
    if args.config:
        read_settings(args.config)


def _bundle(path: Path, args: argparse.Namespace) -> None:
    if args.offline:
        _log.info("Downloading the wheels for JetPack %d.", args.offline)
    write_bundle(path, args.model, args.config, args.offline)


def _installer_options(args: argparse.Namespace) -> list[str]:
    given = {f"--{name.replace('_', '-')}": getattr(args, name) for name in _FOR_THE_INSTALLER}
    return [
        option if value is True else f"{option}={value}"
        for option, value in given.items()
        if value is not None and value is not False
    ]
