"""From electrode to trained model: follow a target for 39 s while the muscle is recorded.

Name an amplifier that this computer can reach; neither a model nor an edge is needed. With --link
the samples come from an edge that already runs. A file in place of either is a rehearsal. The
samples and the target are kept beside the model, as NAME.session and NAME.target.csv.
With --force, what a sensor measures is shown, trained on, and kept as NAME.force.csv.
With a wire in each finger's muscle, --fingers takes 10 s for each, and up to 18 s more.

Example:
  myoedge guide quattrocento:169.254.1.10/IN1.1 --force AUX1 -o arm.model
  myoedge guide intan:localhost/A-000 -o arm.model
  myoedge guide intan:localhost/A-000,A-001,A-002 --fingers index,middle,thumb -o hand.model
  myoedge guide --link /dev/ttyACM0 -o tuesday.model
"""

import argparse
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...protocol.errors import InputError
from ...protocol.files import check_output
from ...protocol.model_file import save_model
from ...protocol.sites import AnyModel, name_site
from ..calibration import calibrate, check_form
from ..guide.feeds import EdgeFeed, Feed, FileFeed
from ..guide.force import ForceTrace, open_sensor
from ..guide.take import Take
from ..guide.target import STANDARD_TARGET, finger_target, write_target
from ..link import LinkClient
from ..monitor.display import require_display
from ..readers import Target, read_recording
from ..recording import Recording
from ..session import SUFFIX
from ..session.recorder import check_free
from ..training import Training, train_and_compare
from ..training.outputs import name_outputs
from ..training.training import POOR_R2, sample_target
from .common.arguments import positive
from .common.link_options import add_baud_option, open_signal
from .common.model_summary import site_facts
from .common.output import progress_bar, report
from .common.recording_options import add_recording_arguments
from .common.target_options import open_target
from .common.training_summary import training_facts

LONGEST_TARGET_S = 1800
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, optional=True)
    add = parser.add_argument
    add("--link", metavar="PORT", help="take the samples from the edge on this serial port")
    add_baud_option(parser)
    one_of = parser.add_mutually_exclusive_group().add_argument
    one_of("--fingers", metavar="LIST", help="lead through these, and then mixes: index,middle,…")
    one_of("--target", metavar="FILE", type=Path, help="a target of your own, as for 'train'")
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
    facts: dict[str, Any] = {"outputs": [], "confused": []}
    if trained := _train(recording, model, measured or target):
        model = replace(model, mapping=trained[0].mapping)
        facts = training_facts(model, *trained)
    save_model(model, args.output)
    facts |= {"model": args.output, "session": session, "target": table, "units": len(model.units)}
    facts |= {"trusted": model.units["trusted"].sum(), "force": forces if measured else None}
    facts["sites"] = site_facts(model)
    report(args, facts, "\n".join(_describe(model, facts)))


def _describe(model: AnyModel, facts: dict[str, Any]) -> Iterator[str]:
    units, trusted, path = facts["units"], facts["trusted"], facts["model"]
    yield f"Found {units} units, of which {trusted} are trusted to drive the hand."
    for output in facts["outputs"]:
        sites = [name_site(number, model.sites[number - 1].channels) for number in output["sites"]]
        where = f", from {' and '.join(sites) or 'no site'}" * (len(model.sites) > 1)
        yield f"They predict {output['name']} with R² {output['r2']:.2f} on held-out data{where}."
    for first, second in facts["confused"]:
        yield f"They do not tell {first} from {second}."
    yield f"Wrote {path}. Give it to 'myoedge deploy' or 'myoedge run --learn' as --model."


def _target(args: argparse.Namespace) -> Target:
    if args.fingers is not None:
        return finger_target(args.fingers)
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


def _train(
    recording: Recording, model: AnyModel, target: Target
) -> tuple[Training, list[tuple[str, str]]] | None:
    """None if it fails or fits poorly. The units are still worth keeping then."""
    try:
        with progress_bar("Training") as progress:
            training, confused = train_and_compare(recording, model, target, progress)
    except InputError as error:
        _log.warning("The model is left untrained: %s.", error)
        return None
    if any(score.r2 >= POOR_R2 for score in training.scores) or confused:
        return training, confused
    _log.warning(
        "The spikes do not follow the target, so the model is left untrained: the hand will "
        "follow their summed rate. Repeat the routine for a trained one."
    )
    return None
