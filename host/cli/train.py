"""Fit the mapping from spikes to motion, and store it with the model.

The target is a table with a time column, counted from the start of the recording, and either one
column of force or up to six that are titled with joints or grips. It may also be channels of the
recording. The reported error is on stretches of the recording that the fit did not see.

Example:
  myoedge train trial.hea --model site.model --target trial.force.csv -o trained.model
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.mapping import OUTPUT_NAMES
from ...protocol.model_file import load_model, save_model
from ..readers.targets import Target
from ..training import Training, train_and_compare
from .common.output import progress_bar, report, table
from .common.recording_options import add_recording_arguments, open_recording
from .common.target_options import TARGET_HELP, open_target
from .common.training_summary import training_facts


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--model", metavar="M", type=Path, required=True, help="from 'myoedge calibrate'")
    add("--target", metavar="F", type=Path, required=True, help=TARGET_HELP)
    add("--outputs", metavar="LIST", help=f"what each column moves: {', '.join(OUTPUT_NAMES)}")
    add("-o", "--output", metavar="MODEL", type=Path, required=True, help="the trained model")


def main(args: argparse.Namespace) -> None:
    check_output(args.output, args.model)
    model, target, recording = load_model(args.model), _read_target(args), open_recording(args)
    with progress_bar("Decomposing") as progress:
        training, confused = train_and_compare(recording, model, target, progress)
    model = replace(model, mapping=training.mapping)
    save_model(model, args.output)
    facts: dict[str, Any] = {
        "model": args.output,
        "signal_s": training.seconds,
        "units": training.mapping.units,
        "smoothing_s": training.mapping.smoothing_s,
        **training_facts(model, training, confused),
    }
    sites = {each["name"]: each["sites"] for each in facts["outputs"] if len(model.sites) > 1}
    report(args, facts, f"{_describe(training, sites)}\nWrote {args.output}")


def _read_target(args: argparse.Namespace) -> Target:
    target = open_target(args, args.recording)
    if args.outputs is None:
        return target
    names = tuple(name.strip() for name in args.outputs.split(","))
    if not len(set(names) & set(OUTPUT_NAMES)) == len(names) == len(target.names):
        raise InputError(
            f"--outputs needs {len(target.names)} different name(s), one for each column of "
            f"{args.target}, from {', '.join(OUTPUT_NAMES)}"
        )
    return target._replace(names=names)


def _describe(training: Training, sites: dict[str, list[int]]) -> str:
    rows = [[name, *(f"{figure:.3g}" for figure in figures)] for name, *figures in training.scores]
    for row in rows if sites else ():
        row.append(",".join(map(str, sites[row[0]])) or "none")
    return (
        f"Fitted {len(training.mapping.units)} units on {training.seconds:.1f} s. "
        "Errors are on held-out data, in the target's unit.\n"
        + table(
            ("output", "open at", "closed at", "RMS error", "R²", *["sites"] * bool(sites)), rows
        )
    )
