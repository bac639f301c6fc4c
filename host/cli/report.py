"""Write one HTML page: units, shapes, raster, rates, intervals and residual.

For a session that `monitor` recorded, it adds the run's latency and faults. Give that run's
--model to see the same units. --target adds thresholds, and the force over the raster.

Example:
  myoedge report trial.hea --model arm.model -o trial.html
"""

import argparse
import logging
from pathlib import Path

import numpy as np

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ..decomposition import decompose
from ..report.page import write_report, write_run_report
from ..session import Session, is_session, read_session
from .common.model_options import add_model_arguments, open_model
from .common.output import progress_bar, report
from .common.recording_options import add_recording_arguments, open_recording
from .common.target_options import add_force_arguments, open_force

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add_model_arguments(parser)
    add_force_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="OUT.html", type=Path, required=True, help="the page"
    )


def main(args: argparse.Namespace) -> None:
    session = read_session(args.recording) if is_session(args.recording) else None
    if session and not len(session.statuses):
        session = None  # `guide` records with no edge
    if session and not session.samples.count:
        return _report_run(args, session, "it holds no samples")
    recording, target = open_recording(args), open_force(args)
    try:
        model = open_model(args, recording)
    except InputError as error:
        if not session or args.model or args.templates:
            raise
        return _report_run(args, session, str(error))
    with progress_bar("Decomposing") as progress:
        result = decompose(recording, model, progress=progress)
    spikes, quality, note = result.spikes, result.quality, _origin(args)
    if result.updates_s and result.learnt:
        model = result.learnt
        note += " It learnt on the way; units that it lost are left out."
        spikes = spikes[np.isin(spikes["unit"], model.units["number"])]
    if quality.warning:
        _log.warning("%s", quality.warning)
    with progress_bar("Drawing") as progress:
        write_report(
            args.output,
            recording,
            model,
            spikes,
            quality=quality,
            session=session,
            target=target,
            note=note,
            progress=progress,
        )
    return _announce(args, len(model.units), len(spikes))


def _origin(args: argparse.Namespace) -> str:
    if args.model:
        return f"Decomposed with the model {args.model.name}."
    start = f", from the templates in {args.templates.name}" if args.templates else ""
    return f"Calibrated on this recording{start}."


def _report_run(args: argparse.Namespace, session: Session, obstacle: str) -> None:
    """A run that failed early is the one whose faults are most wanted."""
    check_output(args.output, args.recording, args.model, args.templates)
    note = f"Only the live run is shown: {obstacle}."
    _log.warning("%s", note)
    write_run_report(args.output, args.recording.name, session, note)
    _announce(args, len(session.description["units"]), len(session.spikes))


def _announce(args: argparse.Namespace, units: int, spikes: int) -> None:
    facts = {"output": args.output, "units": units, "spikes": spikes}
    report(args, facts, f"Wrote {args.output}: {spikes} spikes of {units} unit(s)")
