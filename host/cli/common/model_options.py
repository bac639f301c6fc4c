"""The ways to name the units of a recording: a model, templates, or nothing at all."""

import argparse
from pathlib import Path

from ....protocol.files import check_output
from ....protocol.model_file import load_model
from ....protocol.sites import AnyModel
from ...calibration import calibrate
from ...readers import read_templates
from ...recording import Recording
from .first_run import compile_ahead
from .output import progress_bar

TEMPLATES_HELP = "the units' shapes: .eaf, or .npy as [unit, channel, sample], unfiltered"


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--model", metavar="MODEL", type=Path, help="from calibrate (default: calibrate first)")
    add("--templates", metavar="FILE", type=Path, help=TEMPLATES_HELP)


def open_model(args: argparse.Namespace, recording: Recording) -> AnyModel:
    """Load `args.model`, or calibrate on the recording, with `args.templates` if there are any."""
    check_output(args.output, args.model, args.templates)
    if args.model:
        model = load_model(args.model)
        model.check_signal(recording.name, recording.rate_hz, recording.channels)
        compile_ahead()
        return model
    templates, numbers = read_templates(args.templates, recording) if args.templates else [None] * 2
    compile_ahead(recording)
    with progress_bar("Calibrating") as progress:
        return calibrate(recording, templates, numbers, progress=progress)
