"""Describe a recording or a model. Every sample is read, so this also checks the file.

Example:
  myoedge info session.edf --channels 0-3
"""

import argparse
from pathlib import Path

import numpy as np

from ...protocol.model_file import is_model_file, load_model
from ..recording import Recording
from .common.model_summary import describe_model, model_facts
from .common.output import progress_bar, report, table
from .common.recording_options import add_recording_arguments, open_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)


def main(args: argparse.Namespace) -> None:
    if args.recording.suffix == ".model" or (
        args.recording.is_file() and is_model_file(args.recording)
    ):
        _describe_model(args, args.recording)
    else:
        _describe_recording(args, open_recording(args))


def _describe_recording(args: argparse.Namespace, recording: Recording) -> None:
    levels = _levels(recording)
    facts = {
        "kind": "recording",
        "name": recording.name,
        "rate_hz": recording.rate_hz,
        "channels": recording.channels,
        "samples": recording.samples,
        "start_s": recording.start_s,
        "duration_s": recording.duration_s,
        "amplitude_unit": recording.amplitude_unit,
        "channel_names": recording.channel_names,
        "gaps": recording.gaps,
        **levels,
    }
    lines = [
        f"{recording.name}: {recording.channels} channel(s) at {recording.rate_hz:.10g} Hz, "
        f"{recording.samples} samples ({recording.duration_s:g} s), "
        f"in {recording.amplitude_unit or 'no stated unit'}"
    ]
    if recording.gaps:
        lost_s = sum(stop - start for start, stop in recording.gaps) / recording.rate_hz
        lines.append(f"{len(recording.gaps)} gap(s), {lost_s:g} s in all")
    rows = (
        [name, *(f"{level[index]:.4g}" for level in levels.values())]
        for index, name in enumerate(recording.channel_names)
    )
    report(args, facts, "\n".join([*lines, "", table(("channel", *levels), rows)]))


def _levels(recording: Recording) -> dict[str, np.ndarray]:
    minimum, maximum = np.full(recording.channels, np.inf), np.full(recording.channels, -np.inf)
    energy, done = np.zeros(recording.channels), 0
    with progress_bar("Reading") as progress:
        for block in recording.blocks():
            columns = np.ascontiguousarray(block.T, float)
            minimum = np.minimum(minimum, columns.min(axis=1))
            maximum = np.maximum(maximum, columns.max(axis=1))
            energy += np.square(columns).sum(axis=1)
            progress((done := done + len(block)) / recording.samples)
    return {"minimum": minimum, "maximum": maximum, "rms": np.sqrt(energy / recording.samples)}


def _describe_model(args: argparse.Namespace, path: Path) -> None:
    model = load_model(path)
    report(args, model_facts(model, path), describe_model(model, path))
