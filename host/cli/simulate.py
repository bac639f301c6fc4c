"""Write a synthetic recording with known spikes.

The files are STEM.hea and .dat (WFDB), .truth.csv, .templates.npy and .force.csv. With --wires
the fingers follow the routine of 'guide --fingers', and then move one by one and in mixes.

Example:
  myoedge simulate -o trial --units 12 --channels 4 --seconds 60
  myoedge simulate -o hand --wires 5 --seconds 110
"""

import argparse
from dataclasses import fields
from pathlib import Path

from ...protocol.errors import InputError
from ..simulation import Settings, save_simulation, simulate
from ..simulation.settings import FIRINGS, LIMITS
from .common.arguments import integer, number
from .common.output import progress_bar, report

OPTIONS = (  # option, field of Settings, placeholder, help
    ("--seconds", "seconds", "S", "length"),
    ("--units", "units", "N", "motor units near the electrode"),
    ("--channels", "channels", "N", "electrodes"),
    ("--wires", "wires", "N", "whole muscles, each with so many units and channels, and a finger"),
    ("--crosstalk", "crosstalk", "X", "with wires, the size of the next muscle's units on each"),
    ("--rate", "rate_hz", "HZ", "sampling rate"),
    ("--seed", "seed", "N", "the same seed gives the same files"),
    ("--noise", "noise_mv", "MV", "white noise, RMS; the units are 0.3 to 1.2 mV"),
    ("--noise-change", "noise_change", "X", "multiply the noise by this from half time on"),
    ("--background", "background_units", "N", "distant units, left out of the truth"),
    ("--jitter", "jitter", "X", "relative spread of spike amplitudes"),
    ("--hum", "hum_mv", "MV", "mains hum"),
    ("--mains", "mains_hz", "HZ", "mains frequency"),
    ("--wander", "wander_mv", "MV", "baseline wander"),
    ("--drift", "drift", "X", "change of the shapes from start to end, relative to their size"),
    ("--rest-every", "rest_every_s", "S", "end each such period with a long rest; 0 for none"),
    ("--rest", "rest_s", "S", "length of a long rest"),
    ("--artefacts", "artefacts_per_minute", "N", "movement artefacts per minute"),
    ("--surge", "surge_mv", "MV", "a surge of mains hum with each artefact"),
    ("--burst", "burst_mv", "MV", "a burst of white noise with each artefact, RMS"),
    ("--fingers", "fingers", "N", "with 2, every other unit follows a second force"),
    ("--swing", "swing", "X", "turn the shapes to and fro with a joint, relative to their size"),
    ("--change-at", "change_at", "X", "the share of the length from which the options below apply"),
    ("--harder", "harder", "X", "the force is this many times what it was"),
    ("--shift", "shift", "X", "turn the shapes, relative to their size; 1.4 makes them new"),
    ("--fade", "fade", "X", "multiply the shapes by this"),
    ("--stimulation", "stimulation_hz", "HZ", "a stimulator's pulses while the hand grasps"),
    ("--stimulation-size", "stimulation_mv", "MV", "of those pulses, give or take 30 percent"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", metavar="STEM", type=Path, required=True, help="start of the file names"
    )
    parser.add_argument(
        "--firing",
        choices=FIRINGS,
        default=Settings.firing,
        help="recruited by repeated grips, or steady Weibull trains (default %(default)s)",
    )
    for option, field, placeholder, text in OPTIONS:
        default = getattr(Settings, field)
        parser.add_argument(
            option,
            dest=field,
            metavar=placeholder,
            type=(integer if isinstance(default, int) else number)(*LIMITS[field]),
            default=default,
            help=f"{text} (default %(default)g)",
        )


def main(args: argparse.Namespace) -> None:
    if args.output.is_dir():
        raise InputError(f"{args.output} is a folder; give a stem such as {args.output / 'trial'}")
    stem = args.output.with_suffix("") if args.output.suffix == ".hea" else args.output
    simulation = simulate(**{field.name: getattr(args, field.name) for field in fields(Settings)})
    with progress_bar("Simulating") as progress:
        paths = save_simulation(simulation, stem, progress)
    recording = simulation.recording
    facts = {
        "files": paths,
        "rate_hz": recording.rate_hz,
        "channels": recording.channels,
        "samples": recording.samples,
        "units": len(simulation.templates),
        "spikes": len(simulation.spikes),
    }
    summary = (
        f"{len(simulation.spikes)} spikes of {facts['units']} unit(s) in "
        f"{recording.duration_s:g} s, on {recording.channels} channel(s) "
        f"at {recording.rate_hz:g} Hz"
    )
    report(args, facts, "\n".join([summary, *(f"  {path}" for path in paths)]))
