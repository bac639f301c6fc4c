"""Turn a recording into motor-unit spikes, as a table of time_s, unit and decided_s.

With --model every decision is causal, exactly as in a live run. Otherwise the recording is used
to calibrate first, and a long one is searched for further units throughout.

Example:
  myoedge decompose session.hea --model arm.model -o spikes.csv
"""

import argparse
import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...edge.decomposer.backends import paths_of_each
from ...kernels.cuda import BACKEND_NAMES
from ...kernels.decompose import DEFAULT_PATHS, MAX_PATHS
from ...protocol.errors import InputError
from ...protocol.sites import AnyModel, sites_to_name
from ..calibration import LONGEST_S
from ..decomposition import Decomposition, decompose, usual_paths
from ..decomposition.streaming import PIECE_SAMPLES
from ..export.spikes_csv import write_spikes_csv
from ..recording import Recording
from .common.arguments import integer
from .common.learning_options import add_learning_arguments, check_learning, save_learnt
from .common.model_options import add_model_arguments, open_model
from .common.output import progress_bar, report, table
from .common.recording_options import add_recording_arguments, open_recording

Progress = Callable[[float], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add_model_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT.csv", type=Path, required=True, help="the spikes")
    add_learning_arguments(parser)
    add(
        "--backend",
        choices=BACKEND_NAMES,
        default="auto",
        help="'auto', the default, takes the GPU if it passes its self-test and is faster",
    )
    add(
        "--paths",
        metavar="N",
        type=integer(1, MAX_PATHS),
        help=f"the most scenarios that the search keeps (default: {DEFAULT_PATHS}, or a session's)",
    )
    add(
        "--block",
        metavar="N",
        type=integer(1),
        default=PIECE_SAMPLES,
        help="samples fed at once; it never changes the spikes",
    )
    add(
        "--method",
        choices=("default", "thesis"),
        default="default",
        help="'thesis' is the published search: a slow baseline",
    )
    add(
        "--shape-filter",
        choices=("lms", "nlms", "kalman"),
        help="how the thesis' method adapts shapes (default: lms)",
    )


def main(args: argparse.Namespace) -> None:
    if args.shape_filter and args.method != "thesis":
        raise InputError("--shape-filter belongs to the thesis' method; add --method thesis")
    if args.method == "thesis" and args.backend not in ("auto", "cpu"):
        raise InputError("the thesis' method runs on the CPU only; leave out --backend")
    if args.method == "thesis" and (args.learn or args.save_model):
        raise InputError("the thesis' method does not learn; leave out --learn and --save-model")
    recording = open_recording(args)
    check_learning(args, args.learn or not args.model)
    model = open_model(args, recording)
    method = _as_published if args.method == "thesis" else _by_default
    with progress_bar("Decomposing") as progress:
        result, facts = method(args, recording, model, progress)
    spikes, quality, learnt = result.spikes, result.quality, result.learnt or model
    sites = result.unit_sites if sites_to_name(model) else {}
    write_spikes_csv(args.output, spikes, sites=sites)
    if args.save_model:
        save_learnt(learnt, model, args.save_model)

    numbers = list(quality.units)
    grades = {unit["number"]: unit["grade"] for unit in (*model.units, *learnt.units)}
    counts = {number: int(np.sum(spikes["unit"] == number)) for number in numbers}
    facts |= {"method": args.method, "signal_s": recording.duration_s, "output": args.output}
    facts |= {"spikes": len(spikes), "units": len(numbers), "spikes_by_unit": counts}
    facts |= {"fit": quality.fit, "quality": quality.units, "unit_sites": result.unit_sites}
    facts |= {"site_fits": quality.sites or (quality.fit,)}
    facts |= {"stimulus_pulses": quality.stimulus_pulses, "updates_s": result.updates_s}
    facts |= {"new_units": [number for number in numbers if number not in model.units["number"]]}
    if quality.warning:
        logging.getLogger(__name__).warning("%s", quality.warning)
    rows = (
        [
            number,
            *[sites.get(number)] * bool(sites),
            counts[number],
            _figure(grades.get(number, math.nan)),
            _figure(now),
        ]
        for number, now in quality.units.items()
    )
    header = "unit", *["site"] * bool(sites), "spikes", "grade", "quality"
    learning = f" {len(result.updates_s)} update(s) brought {len(facts['new_units'])} new unit(s)."
    pulses = f" {quality.stimulus_pulses} stimulus pulses were subtracted."
    text = (
        f"{table(header, rows)}\n\n"
        f"Fit to this signal: {quality.fit}.{pulses * bool(quality.stimulus_pulses)}"
        f"{learning * bool(result.updates_s)}\n"
        f"Wrote {len(spikes)} spikes to {args.output}: {recording.duration_s:g} s of signal in "
        f"{facts['cpu_s']:.3g} s on the {facts['backend']} back end"
    )
    report(args, facts, text)


def _figure(value: float) -> str:
    return "–" if math.isnan(value) else f"{value:.2f}"


def _by_default(
    args: argparse.Namespace, recording: Recording, model: AnyModel, progress: Progress
) -> tuple[Decomposition, dict[str, Any]]:
    paths = paths_of_each(args.paths or usual_paths(recording), len(model.sites))
    is_partly_seen = not (args.model or args.templates) and recording.duration_s > LONGEST_S
    result = decompose(
        recording,
        model,
        paths=paths,
        backend=args.backend,
        block=args.block,
        learn=bool(args.learn),
        hindsight=is_partly_seen and args.learn is None,
        progress=progress,
    )
    facts = {"cpu_s": result.cpu_s, "backend": result.backend, "paths": paths}
    return result, facts | asdict(result.health)


def _as_published(
    args: argparse.Namespace, recording: Recording, model: AnyModel, progress: Progress
) -> tuple[Decomposition, dict[str, Any]]:
    from ..thesis import decomposer as thesis

    paths = args.paths or thesis.DEFAULT_PATHS
    options: dict[str, Any] = {"paths": paths, "shape_filter": args.shape_filter or "lms"}
    # A first short piece loads the compiled code, which is no part of the processing time.
    beginning = recording.between(stop_s=recording.start_s + 0.1)
    with suppress(InputError):  # it may be flat; any other fault is raised again below
        thesis.decompose_as_published(beginning, model, **options)
    began = time.process_time()
    spikes = thesis.decompose_as_published(recording, model, progress=progress, **options)
    facts = {"cpu_s": time.process_time() - began, "backend": "cpu", **options}
    return replace(decompose(recording, model), spikes=spikes), facts  # its spikes have no odds
