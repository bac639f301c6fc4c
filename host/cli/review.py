"""Inspect and correct spikes in a window.

N goes to the next doubtful place, and R resolves it; the window shows the other keys. Closing it
saves. The spikes that you give are not changed, unless a review wrote them.

Example:
  myoedge review trial.hea --spikes trial.csv
  myoedge review trial.hea --spikes trial.eaf --model trial.model -o corrected.csv
"""

import argparse
import logging
from pathlib import Path

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.model_file import load_model
from ..monitor.display import require_display
from ..recording import Recording
from ..recording.file_checks import check_file
from ..review import Controller, Document, Editor, default_output
from .common.output import report
from .common.recording_options import add_recording_arguments, open_recording

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("--spikes", metavar="FILE", type=Path, required=True, help="CSV, .eaf or a session")
    add("--model", metavar="MODEL", type=Path, help="for its filters, and units with few spikes")
    add("-o", "--output", metavar="OUT.csv", type=Path, help="default: FILE.reviewed.csv")


def main(args: argparse.Namespace) -> None:
    check_file(args.spikes)
    args.output = args.output or default_output(args.spikes)
    if args.output.suffix.lower() != ".csv":
        raise InputError(f"a review is saved as CSV, not as {args.output}; give -o OUT.csv")
    check_output(args.output, args.model)
    recording, model = open_recording(args), load_model(args.model) if args.model else None
    require_display("a desktop, or ssh -X")
    from ..review.window import ReviewWindow, only_window_on, run_review

    with only_window_on(args.output):
        document = Document.open(args.spikes, args.output, args.time_unit, args.decimal)
        _check_overlap(args, recording, document)
        run_review(ReviewWindow(Controller(Editor(recording, document, model))))
        if document.unsaved:
            document.save()
    _report(args, document)


def _check_overlap(args: argparse.Namespace, recording: Recording, document: Document) -> None:
    start_s, stop_s = recording.start_s, recording.start_s + recording.duration_s
    trains = map(document.trains.times, document.trains.counts)
    spans = [times.searchsorted((start_s, stop_s)) for times in trains]
    if spans and all(first == last for first, last in spans):
        logger.warning("No spike of %s lies between %g and %g s", args.spikes, start_s, stop_s)


def _report(args: argparse.Namespace, document: Document) -> None:
    spikes, written = document.trains.between(), document.output.exists()
    edited = int(spikes["edited"].sum())
    facts = {"output": document.output if written else None, "spikes": len(spikes)}
    facts |= {
        "units": len(document.trains.counts),
        "edited": edited,
        "recovered": document.recovered,
    }
    text = f"{document.output}: {len(spikes)} spikes of {facts['units']} units"
    text += f", {edited} marked as edited"
    report(args, facts, text if written else "Nothing was edited, and nothing written")
