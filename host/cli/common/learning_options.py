"""The options of a command that can learn."""

import argparse
import logging
from pathlib import Path

from ....protocol.errors import InputError
from ....protocol.files import check_writable
from ....protocol.model_file import is_model_file, save_model
from ....protocol.sites import AnyModel

_log = logging.getLogger(__name__)


def add_learning_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--learn",
        action=argparse.BooleanOptionalAction,
        help="find new units and moved ones on the way; the model's file stays as it is",
    )
    parser.add_argument(
        "--save-model", metavar="OUT.model", type=Path, help="save the learnt model at the end"
    )


def check_learning(args: argparse.Namespace, learns: bool) -> None:
    """Whoever names a model has asked to replace it. No other file is replaced."""
    if not args.save_model:
        return
    if not learns:
        raise InputError("--save-model saves what was learnt; add --learn")
    if args.output and args.save_model.resolve() == args.output.resolve():
        raise InputError("--save-model and --output are the same file; give each its own")
    check_writable(args.save_model)
    if args.save_model.is_file() and not is_model_file(args.save_model):
        raise InputError(f"{args.save_model} exists and is no model; choose another name")


def save_learnt(learnt: AnyModel, given: AnyModel, path: Path) -> None:
    save_model(learnt, path)
    if given.mapping and not learnt.mapping:
        _log.warning("None of the trained units is left in %s; run 'myoedge train' on it.", path)
