"""From electrode to trained model: follow a target for 39 s while the muscle is recorded.

Name an amplifier that this computer can reach; neither a model nor an edge is needed. With --link
the samples come from an edge that already runs. A file in place of either is a rehearsal. The
samples and the target are kept beside the model, as NAME.session and NAME.target.csv.
With --force, what a sensor measures is shown, trained on, and kept as NAME.force.csv.

Example:
  myoedge guide quattrocento:169.254.1.10/IN1.1 --force AUX1 -o arm.model
  myoedge guide intan:localhost/A-000 -o arm.model
  myoedge guide --link /dev/ttyACM0 -o tuesday.model
"""

import argparse
import logging
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.model import Model
from ...protocol.model_file import save_model
from ..calibration import calibrate, check_form
from ..guide.feeds import EdgeFeed, Feed, FileFeed
from ..guide.force import ForceTrace, open_sensor
from ..guide.take import Take
from ..guide.target import STANDARD_TARGET, write_target
from ..link import LinkClient
from ..monitor.display import require_display
from ..readers import Target, read_recording
from ..recording import Recording
from ..session import SUFFIX
from ..session.recorder import check_free
from ..training import Training, train
from ..training.outputs import name_outputs
from ..training.training import POOR_R2, sample_target
from .common.arguments import positive
from .common.link_options import add_baud_option, open_signal
from .common.output import progress_bar, report
from .common.recording_options import add_recording_arguments
from .common.target_options import open_target

LONGEST_TARGET_S = 1800
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, optional=True)
    add = parser.add_argument
    add("--link", metavar="PORT", help="take the samples from the edge on this serial port")
    add_baud_option(parser)
    add("--target", metavar="FILE", type=Path, help="a target of your own, as for 'myoedge train'")
    add("--force", metavar="S", help="a sensor: lsl:NAME, an amplifier, or a channel of REC's")
    add("--force-full", metavar="X", type=positive, help="its change at the target's top")
    add("--text", action="store_true", help="show the target in this terminal, with no window")
    add("--overwrite", action="store_true", help="replace the files of an earlier attempt")
    add("-o", "--output", metavar="MODEL", type=Path, required=True, help="the trained model")


def main(args: argparse.Namespace) -> None:
    if (args.recording is None) == (args.link is None):
        raise InputError("name an amplifier, such as intan:localhost, or give --link; not both")
    if args.force_full and not args.force:
        raise InputError("--force-full scales a measured force; give --force too")
    if not args.text:
        require_display()
    target = _target(args)
    check_free(args.output, args.overwrite)
    session, table, forces = map(args.output.with_suffix, (SUFFIX, ".target.csv", ".force.csv"))
    forces_kept = [forces] if args.force else []
    if session == args.output:
        raise InputError(f"{session} is where the samples go; end the model's name in .model")
    for path in (session, table, *forces_kept):
        check_free(path, args.overwrite)
    for path in (args.output, session, *forces_kept):
        check_output(path, args.recording, args.target)
    force = _record(args, target, session)
    write_target(table, target, name_outputs(target.names))
    _log.info("Kept the samples in %s, and the target in %s.", session, table)
    recording = read_recording(session)
    measured = force and _keep_force(force, target, forces, recording.duration_s)
    with progress_bar("Finding the units") as progress:
        model = calibrate(recording, progress=progress)
    training = _train(recording, model, measured or target)
    save_model(replace(model, mapping=training.mapping) if training else model, args.output)
    scores = training.scores if training else ()
    facts = {"model": args.output, "session": session, "target": table, "units": len(model.units)}
    facts |= {"trusted": model.units["trusted"].sum(), "outputs": [s._asdict() for s in scores]}
    facts["force"] = forces if measured else None
    lines = [
        f"Found {facts['units']} units, of which {facts['trusted']} are trusted to drive the hand.",
        *(
            f"They predict {score.name} with R² {score.r2:.2f} on held-out data."
            for score in scores
        ),
        f"Wrote {args.output}. Give it to 'myoedge deploy' or 'myoedge run --learn' as --model.",
    ]
    report(args, facts, "\n".join(lines))


def _target(args: argparse.Namespace) -> Target:
    if args.target is None:
        return STANDARD_TARGET
    target = open_target(args, args.recording)
    if target.times_s[-1] > LONGEST_TARGET_S:
        raise InputError(f"{args.target} lasts over {LONGEST_TARGET_S} s; give a shorter target")
    name_outputs(target.names)  # these two refuse a wrong target before anyone follows it
    sample_target(target, [0, target.times_s[-1]])
    return target


def _record(args: argparse.Namespace, target: Target, path: Path) -> ForceTrace | None:
    with ExitStack() as stack:
        feed = _open_feed(args, stack)
        check_form(feed.name, feed.rate_hz, feed.channels)
        sensor = args.force and open_sensor(args.force, len(target.names), feed, stack)
        force = ForceTrace(sensor, target.times_s[-1], args.force_full) if sensor else None
        take = Take(feed, target, path, args.overwrite, force)
        if args.text:
            from ..guide.text import show_text

            show_text(stack.enter_context(take))
        else:
            from ..guide.window import GuideWindow
            from ..monitor.window import run_window

            run_window(GuideWindow(take), stack.enter_context(take).finished)
        cancelled = take.cancelled or not take.finished()  # or its window was closed
    if cancelled:
        _log.info("Cancelled, so there is no model.")
        raise KeyboardInterrupt
    return force


def _keep_force(force: ForceTrace, shown: Target, path: Path, duration_s: float) -> Target | None:
    """What to train on, unless the sensor failed."""
    measured = Target(*force.measured(), shown.names)
    write_target(path, measured, name_outputs(shown.names))
    _log.info("Kept the force in %s.", path)
    if flaw := force.flaw(duration_s):
        _log.warning("Training on the target as it was shown, since %s.", flaw)
    return None if flaw else measured


def _open_feed(args: argparse.Namespace, stack: ExitStack) -> Feed:
    if args.link:
        return EdgeFeed(stack.enter_context(LinkClient(args.link, args.baud)), args.link)
    signal = open_signal(args.recording, args, stack)
    return FileFeed(signal) if isinstance(signal, Recording) else signal


def _train(recording: Recording, model: Model, target: Target) -> Training | None:
    """None if it fails or fits poorly. The units are still worth keeping then."""
    try:
        with progress_bar("Training") as progress:
            training = train(recording, model, target, progress=progress)
    except InputError as error:
        _log.warning("The model is left untrained: %s.", error)
        return None
    if any(score.r2 >= POOR_R2 for score in training.scores):
        return training
    _log.warning(
        "The spikes do not follow the target, so the model is left untrained: the hand will "
        "follow their summed rate. Repeat the routine for a trained one."
    )
    return None
