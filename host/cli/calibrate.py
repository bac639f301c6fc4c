"""Find a recording's motor units, or take them from given shapes or spikes, and save a model.

Give it 10 to 30 s of a light contraction that covers the efforts to be used. With a wire in
each of several muscles, it finds which channels belong together, and calibrates each such site
where its own muscle is active.

Example:
  myoedge calibrate session.hea --plot units.png -o arm.model
  myoedge calibrate session.hea --spikes corrected.csv -o arm.model
  myoedge calibrate fingers.hea --sites each -o arm.model
  myoedge calibrate tomorrow.hea --from arm.model -o arm.model
"""

import argparse
import time
from pathlib import Path

from ...protocol.files import check_output
from ...protocol.model_file import load_model, save_model
from ..calibration import active_stretch, calibrate, check_picture_path, save_picture
from ..decomposition import decompose
from ..readers import read_spikes, read_templates
from .common.first_run import compile_ahead
from .common.model_options import TEMPLATES_HELP
from .common.model_summary import describe_model, model_facts
from .common.output import progress_bar, report
from .common.recording_options import add_recording_arguments, open_recording
from .common.site_options import add_sites_argument, chosen_sites


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_mutually_exclusive_group().add_argument
    add("--templates", metavar="FILE", type=Path, help=TEMPLATES_HELP)
    add("--spikes", metavar="FILE", type=Path, help="the units' spikes: CSV, .eaf or a session")
    add(
        "--from",
        dest="previous",
        metavar="MODEL",
        type=Path,
        help="update this model: its units keep their numbers, and new ones are added",
    )
    add_sites_argument(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="MODEL", type=Path, required=True, help="the model to write")
    add("--plot", metavar="FILE", type=Path, help="draw shapes, raster and residual (.png, .pdf)")


def main(args: argparse.Namespace) -> None:
    recording = open_recording(args)
    check_output(args.output, args.templates, args.spikes)
    if args.plot:
        check_picture_path(args.plot)
        check_output(args.plot, args.output, args.previous, args.spikes, *recording.files)
    previous = load_model(args.previous) if args.previous else None
    templates, numbers = read_templates(args.templates, recording) if args.templates else [None] * 2
    spikes = args.spikes and read_spikes(
        args.spikes, time_unit=args.time_unit, decimal=args.decimal
    )
    sites = chosen_sites(args.sites, recording.channels)
    compile_ahead(recording)
    began = time.process_time()
    with progress_bar("Calibrating") as progress:
        model = calibrate(
            recording,
            templates,
            numbers,
            previous=previous,
            spikes=spikes,
            sites=sites,
            progress=progress,
        )
    facts = {"cpu_s": time.process_time() - began, "signal_s": recording.duration_s}
    save_model(model, args.output)
    if args.plot:
        stretch = active_stretch(recording)
        save_picture(stretch, model, decompose(stretch, model).spikes, args.plot)
    report(args, model_facts(model, args.output) | facts, describe_model(model, args.output))
