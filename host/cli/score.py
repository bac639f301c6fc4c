"""Compare spikes with a reference: same unit, within 1 ms. All scores are percentages.

A unit's agreement is its rate of agreement: hits over hits, misses and extras.
Each file is a table of time_s and unit, an EMGLAB .eaf or .ann file, or a Spike2 .smr file with
sorted units.

Example:
  myoedge score spikes.csv trial.truth.csv
"""

import argparse
import math
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ..readers import read_spikes
from ..scoring import Score, UnitScore, score
from .common.arguments import number, positive
from .common.output import report, table
from .common.recording_options import add_text_options

HEADER = ("unit", "found as", "offset ms", "hits", "missed", "extra")
PERCENTAGES = ("agreement", "sensitivity", "predictivity", "specificity", "accuracy")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("found", metavar="FOUND", type=Path, help="the spikes to judge")
    add("reference", metavar="REFERENCE", type=Path, help="the true spikes")
    add("--start", metavar="S", type=number(0), default=-math.inf, help="score from this second")
    add("--stop", metavar="S", type=positive, default=math.inf, help="score up to this second")
    add_text_options(parser)


def main(args: argparse.Namespace) -> None:
    found, reference = _read(args.found, args), _read(args.reference, args)
    if not len(reference):
        raise InputError(
            f"{args.reference} has no spikes to score by; check it, --start and --stop"
        )
    result = score(found, reference)
    report(args, asdict(result), _describe(result))


def _read(path: Path, args: argparse.Namespace) -> np.ndarray:
    spikes = read_spikes(path, time_unit=args.time_unit, decimal=args.decimal)
    return spikes[(spikes["time_s"] >= args.start) & (spikes["time_s"] < args.stop)]


def _describe(result: Score) -> str:
    lines = [
        f"Sensitivity    {result.sensitivity:6.2f} %",
        f"Predictivity   {result.predictivity:6.2f} %"
        f" ({result.paired_predictivity:.2f} % over paired units)",
        f"Superposition  {result.superposition:6.2f} % of the reference's spikes",
        f"{result.units_above_90} of {result.reference_units} unit(s) agree to 90 % or more",
        "",
        table((*HEADER, *PERCENTAGES), map(_row, result.units)),
    ]
    if result.unpaired_units:
        lines += ["", "Found, with no partner: " + ", ".join(map(str, result.unpaired_units))]
    return "\n".join(lines)


def _row(unit: UnitScore) -> list[object]:
    pairing = (
        ("-", "-") if unit.found_unit is None else (unit.found_unit, f"{1e3 * unit.offset_s:+.2f}")
    )
    percentages = (f"{getattr(unit, name):.1f}" for name in PERCENTAGES)
    return [unit.reference_unit, *pairing, unit.hits, unit.missed, unit.extra, *percentages]
