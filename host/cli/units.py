"""Give each unit's discharge rates and ISI CoV; with --recording its MUAP and silhouette; and
with --target the force and the rate at which it is recruited and derecruited.

Pauses and doublets are left out of the rates. Thresholds are in the target's unit, as medians
over the contractions. What cannot be measured is a dash, a blank in CSV, and null in JSON.

Example:
  myoedge units spikes.csv --recording trial.hea --target trial.force.csv -o units.csv
"""

import argparse
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ..properties import UnitProperties, unit_properties
from ..properties.tables import FIRING, MUAP, RECRUITMENT, SITE, Column, write_properties_csv
from ..readers import read_spikes, read_unit_sites
from .common.output import progress_bar, report, table
from .common.recording_options import add_recording_options, open_recording
from .common.target_options import add_force_arguments, open_force


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spikes", metavar="SPIKES", type=Path, help="a table of time_s and unit, .eaf or .ann")
    add("--recording", metavar="REC", type=Path, help="the recording that the spikes are from")
    add_force_arguments(parser)
    add("-o", "--output", metavar="OUT.csv", type=Path, help="also write a row for each unit")
    add_recording_options(parser)


def main(args: argparse.Namespace) -> None:
    if args.output:
        check_output(args.output, args.spikes)
    spikes = read_spikes(args.spikes, time_unit=args.time_unit, decimal=args.decimal)
    sites = read_unit_sites(args.spikes, time_unit=args.time_unit, decimal=args.decimal)
    recording = open_recording(args) if args.recording else None
    target = open_force(args)
    with progress_bar("Measuring") as progress:
        units = unit_properties(
            spikes,
            recording,
            target,
            sites=sites,
            start_s=args.start,
            stop_s=args.stop,
            progress=progress,
        )
    if not units:
        raise InputError(f"{args.spikes} has no spikes to measure; check it, --start and --stop")
    parts = [_table(units, (*FIRING, *MUAP) if recording else FIRING)]
    if target:
        parts.append(_table(units, RECRUITMENT))
    if args.output:
        write_properties_csv(args.output, units)
        parts.append(f"Wrote {args.output}")
    facts = {"units": [asdict(unit) for unit in units], "output": args.output}
    report(args, facts, "\n\n".join(parts))


def _table(units: Sequence[UnitProperties], columns: Sequence[Column]) -> str:
    columns = [SITE, *columns] if any(unit.site for unit in units) else columns
    rows = ([unit.number, *(column.cell(unit) for column in columns)] for unit in units)
    return table(["Unit", *(column.title for column in columns)], rows)
