"""Write spikes for another tool. The suffix of the output chooses the format.

  .eaf  EMGLAB; --model adds the templates
  .tsv  BIDS events, with a .json sidecar
  .npz  SpikeInterface
  .csv  openhdemg; needs --recording
  .mat  MATLAB; --model adds the shapes
  .nwb  NWB units; --model adds the shapes

Formats that count in samples take the rate from --recording, --rate or --model.

Example:
  myoedge export spikes.csv --model arm.model -o session.eaf
"""

import argparse
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.model_file import load_model
from ..export import export_spikes
from ..export.bids import sidecar_path
from ..export.formats import FORMATS, format_name
from ..readers import read_spikes, read_unit_sites
from .common.output import report
from .common.recording_options import add_recording_options, open_recording
from .common.target_options import TARGET_HELP, open_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "spikes", metavar="SPIKES", type=Path, help="a table of time_s and unit, .eaf, .ann or .smr"
    )
    add("-o", "--output", metavar="FILE", type=Path, required=True, help="the file to write")
    add("--format", choices=FORMATS, help="the format, whatever the suffix")
    add("--recording", metavar="REC", type=Path, help="the recording that the spikes are from")
    add("--model", metavar="MODEL", type=Path, help="the model that found them")
    add("--target", metavar="F", type=Path, help=f"for openhdemg, {TARGET_HELP}")
    add_recording_options(parser)


def main(args: argparse.Namespace) -> None:
    name = format_name(args.output, args.format)
    if args.target and name != "openhdemg":
        raise InputError("only openhdemg's file holds a target; drop --target")
    files = [args.output, sidecar_path(args.output)] if name == "bids" else [args.output]
    for file in files:
        check_output(file, args.spikes, args.model, args.target)
    spikes = read_spikes(args.spikes, time_unit=args.time_unit, decimal=args.decimal)
    times_s = spikes["time_s"]
    spikes = spikes[(times_s >= (args.start or -np.inf)) & (times_s < (args.stop or np.inf))]
    recording = open_recording(args) if args.recording else None
    export_spikes(
        args.output,
        spikes,
        name,
        rate_hz=args.rate,
        recording=recording,
        model=load_model(args.model) if args.model else None,
        target=open_target(args, args.recording) if args.target else None,
        sites=read_unit_sites(args.spikes, time_unit=args.time_unit, decimal=args.decimal),
    )
    units = len(np.unique(spikes["unit"]))
    facts = {"format": name, "files": files, "spikes": len(spikes), "units": units}
    text = f"Wrote {len(spikes)} spikes of {units} unit(s) to {' and '.join(map(str, files))}"
    if name == "openhdemg" and recording:
        facts["rate_hz"] = recording.rate_hz
        call = f"emg_from_customcsv({str(args.output)!r}, fsamp={recording.rate_hz:.10g})"
        text += f"\nThe file cannot hold the rate. Open it with {call}"
    report(args, facts, text)
