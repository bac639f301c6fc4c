"""Correct a model: merge units, drop them, or say which ones drive the hand.

Example:
  myoedge edit arm.model --merge 3,5 --drop 7 --trust 4 -o arm.model
"""

import argparse
import logging
from pathlib import Path

from ...protocol.errors import InputError
from ...protocol.model_file import load_model, save_model
from ..calibration import drop_units, merge_units, trust_units
from .common.arguments import integer
from .common.model_summary import describe_model, model_facts
from .common.output import report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", type=Path, help="the model to correct")
    for option, action, text in (
        ("--merge", "append", "make these one unit, with the first one's number; may be repeated"),
        ("--drop", "extend", "stop reporting these; their spikes are still subtracted"),
        ("--trust", "extend", "let these drive the hand"),
        ("--doubt", "extend", "keep these from driving the hand"),
    ):
        parser.add_argument(
            option, metavar="N,N", type=_numbers, action=action, default=[], help=text
        )
    parser.add_argument(
        "-o", "--output", metavar="MODEL", type=Path, required=True, help="may be the same file"
    )


def main(args: argparse.Namespace) -> None:
    if not (args.merge or args.drop or args.trust or args.doubt):
        raise InputError("nothing to change; give --merge, --drop, --trust or --doubt")
    model = original = load_model(args.model)
    for numbers in args.merge:
        model = merge_units(model, numbers)
    model = trust_units(trust_units(model, args.trust), args.doubt, trusted=False)
    model = drop_units(model, args.drop)
    save_model(model, args.output)
    if original.mapping:
        logging.getLogger(__name__).warning("The mapping predates this; run 'myoedge train' again.")
    report(args, model_facts(model, args.output), describe_model(model, args.output))


def _numbers(text: str) -> list[int]:
    return [integer()(part) for part in text.split(",")]
