"""Track the delay from each channel to the next; it is positive when the next one lags.

With --spacing-mm the channels are a surface array, in order along the muscle fibres, and it reports
their conduction velocity and its trend. It finds bad channels and the innervation zone by itself.

Example:
  myoedge delay pair.wav -o delay.csv
  myoedge delay biceps.edf --channels 0-7 --spacing-mm 5 --plot velocity.png
"""

import argparse
import math
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.delay.velocity import MONTAGES
from ...protocol.errors import InputError
from ...protocol.files import check_output
from ..delay import METHODS, DelayEstimate, DelaySettings, estimate_delay
from ..delay.checks import check_shape
from ..delay.methods import DEFAULT_METHOD
from ..delay.plot import check_plot, write_plot
from ..delay.table import write_table
from ..delay.velocity import VelocityEstimate, estimate_velocity, min_channels
from ..recording import Recording
from ..terminal import printable
from .common.arguments import integer, number
from .common.output import report
from .common.recording_options import add_recording_arguments, open_recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="OUT.csv", type=Path, help="one row for each sample")
    methods = "; ".join(f"{name}: {summary}" for name, summary in METHODS.items())
    add("--method", choices=METHODS, default=DEFAULT_METHOD, metavar="M", help=methods)
    add("--plot", metavar="FILE", type=Path, help="draw it, as .png, .svg or .pdf")
    add = parser.add_argument_group("conduction velocity").add_argument
    add("--spacing-mm", metavar="MM", type=number(), help="from one electrode to the next")
    add("--montage", choices=MONTAGES, help="monopolar (default), or already differentials")
    add = parser.add_argument_group("the method's options, in samples").add_argument
    add(
        "--max-delay",
        metavar="N",
        type=number(),
        default=DelaySettings.max_delay_samples,
        help="the longest delay to look for, of either sign (default: %(default)g)",
    )
    add("--window", metavar="N", type=integer(), help="over which the delay counts as constant")
    add("--scales", metavar="LIST", type=_scales, help="half supports of the filters, such as 8,16")
    add("--degree", metavar="N", type=int, help="em: fit a polynomial; 0 is constant, 1 a Doppler")


def main(args: argparse.Namespace) -> None:
    settings = DelaySettings(args.max_delay, args.window, args.scales)
    if args.montage and args.spacing_mm is None:
        raise InputError("--montage is for conduction velocity; give --spacing-mm too")
    if args.degree is not None and args.method != "em":
        raise InputError(f"{args.method} fits no polynomial; give --method em, or no --degree")
    recording = open_recording(args)
    if args.plot:
        check_plot(args.plot)
        check_output(args.plot, *recording.files)
        if args.output and args.output.resolve() == args.plot.resolve():
            raise InputError(f"--plot and -o are both {args.plot}; give two names")
    estimate, array = _estimate(args, recording, settings)
    if args.output:
        more = {"velocity_m_s": array.velocity_m_s} if array else {}
        write_table(args.output, estimate, recording.start_s, **more)
    if args.plot:
        write_plot(args.plot, printable(recording.name), recording.start_s, estimate, array)
    facts = {"method": args.method, "rate_hz": recording.rate_hz, **_delay_facts(estimate)}
    if array:
        facts |= _velocity_facts(array, recording.channel_names)
    report(args, facts, _describe_velocity(facts) if array else _describe_delay(facts))


def _estimate(
    args: argparse.Namespace, recording: Recording, settings: DelaySettings
) -> tuple[DelayEstimate, VelocityEstimate | None]:
    shape, rate_hz = (recording.name, recording.samples, recording.channels), recording.rate_hz
    if args.spacing_mm is None:
        check_shape(*shape)
        return estimate_delay(recording.read(), rate_hz, args.method, settings), None
    montage = args.montage or "monopolar"
    check_shape(*shape, min_channels(montage))
    array = estimate_velocity(
        recording.read(), rate_hz, args.spacing_mm, args.method, settings, montage=montage
    )
    return array.delay, array


def _scales(text: str) -> tuple[int, ...]:
    return tuple(map(integer(), text.split(",")))


def _delay_facts(estimate: DelayEstimate) -> dict[str, Any]:
    valid = estimate.valid
    return {
        "samples": len(valid),
        "valid_share": valid.mean(),
        "delay_samples": np.median(estimate.delay_samples[valid]) if valid.any() else np.nan,
        "sd_samples": np.median(estimate.sd_samples[valid]) if valid.any() else np.nan,
        "details": estimate.details,
    }


def _describe_delay(facts: dict[str, Any]) -> str:
    if not facts["valid_share"]:
        return (
            "No delay was found: the channels are silent, unalike, or too far apart in time. "
            "For sparse spikes, give --method multiscale."
        )
    delay, sd = facts["delay_samples"], facts["sd_samples"]
    lines = [
        f"Delay     {delay:.3f} ± {sd:.3f} samples, {1000 * delay / facts['rate_hz']:.4g} ms"
        f" (medians, by {facts['method']})",
        f"Valid     {facts['valid_share']:.1%} of {facts['samples']} samples",
        *(f"{name:9} {value:.6g}" for name, value in facts["details"].items()),
    ]
    return "\n".join(lines)


def _velocity_facts(array: VelocityEstimate, names: tuple[str, ...]) -> dict[str, Any]:
    return {
        "velocity_m_s": array.median_m_s,
        "initial_m_s": array.initial_m_s,
        "slope_m_s2": array.slope_m_s2,
        "fatigue": array.fatigue,
        "used_channels": [names[channel] for channel in array.used_channels],
        "bad_channels": [names[channel] for channel in array.bad_channels],
        "innervation_zones": [names[round(zone)] for zone in array.innervation_zones],
    }


def _describe_velocity(facts: dict[str, Any]) -> str:
    lines = [
        "No travelling wave was found. Check that the muscle is active, that --channels gives "
        "them in order along the fibres, and --spacing-mm."
    ]
    if facts["valid_share"]:
        lines = [f"Velocity  {facts['velocity_m_s']:.2f} m/s (median)", _describe_delay(facts)]
    if math.isfinite(facts["fatigue"]):
        lines.append(
            f"Fatigue   {facts['fatigue']:.1%}: {facts['slope_m_s2']:+.4f} m/s per second, "
            f"from {facts['initial_m_s']:.2f} m/s"
        )
    channels = {
        "Channels  ": facts["used_channels"],
        "Bad       ": facts["bad_channels"],
        "Zone      innervation near ": facts["innervation_zones"],
    }
    lines += [label + ", ".join(names) for label, names in channels.items() if names]
    return "\n".join(lines)
