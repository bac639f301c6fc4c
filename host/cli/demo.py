"""Run the whole chain on this computer: samples over a serial link, spikes, and an emulated hand.

With no recording it simulates a muscle, and a surface array beside it. The window has five muscles,
whose fingers move one by one. With a recording, it takes the units' shapes from the .eaf file of
the same name (never its spikes), or else finds them itself.

Example:
  myoedge demo
  myoedge demo --gui
  myoedge demo R00108.hea --seconds 30
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

from ...edge.config.settings import RealtimeSettings
from ...kernels.numba_private import start_without_blas
from ...protocol.errors import InputError
from ..demo.chain import LENIENT, Chain
from ..demo.scene import Scene, five_finger_scene, recorded_scene, simulated_scene
from ..emulators import FIRMWARES
from ..monitor import Console
from ..monitor.display import require_display
from ..monitor.text import watch_text
from .common.arguments import positive
from .common.first_run import compile_ahead
from .common.interruption import until_interrupted
from .common.output import report
from .common.recording_options import add_recording_arguments, open_recording
from .common.run_summary import describe_run
from .common.surface_options import add_surface_options, surface_options

# With a real run's priority, where that is allowed, the latencies are a real run's too.
SETTINGS = replace(LENIENT, realtime=RealtimeSettings(lock_memory=False))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recording_arguments(parser, optional=True)
    add = parser.add_argument
    add("--seconds", metavar="N", type=positive, help="a shorter signal repeats (default: once)")
    add("--hand", choices=FIRMWARES, default="ability", help="to emulate (default: ability)")
    add("--gui", action="store_true", help="show it in the monitor's window, until that is closed")
    add("--fingers", action="store_true", help="simulate five muscles, as --gui does")
    add("--surface", metavar="REC", type=Path, help="a surface array, for conduction velocity")
    add("--spacing-mm", metavar="MM", type=positive, help="between that array's electrodes")
    add_surface_options(parser)


def main(args: argparse.Namespace) -> None:
    if args.gui:
        require_display(instead="the demo without --gui")
    scene = _scene(args)
    seconds = args.seconds or (math.inf if args.gui else scene.recording.duration_s)
    chain = Chain(scene, args.hand, seconds, SETTINGS, attended=args.gui)
    with chain, until_interrupted():
        (_show_window if args.gui else _show_text)(chain)
    facts = chain.summary()
    moved = f"Motion   the fingers moved through {facts['hand_travel']:.0%} of their range"
    report(args, facts, f"{describe_run(facts)}\n{moved}")


def _scene(args: argparse.Namespace) -> Scene:
    if (args.surface is None) != (args.spacing_mm is None):
        raise InputError("--surface and --spacing-mm go together; give both")
    if not args.recording and any((args.channels, args.start, args.stop, args.rate)):
        raise InputError("--channels, --start, --stop and --rate are for a recording; give one")
    if args.recording and args.fingers:
        raise InputError("--fingers is for the simulation; leave it out, or the recording")
    recording = open_recording(args) if args.recording else None
    with surface_options(args) as options:
        surface = open_recording(options, args.surface) if args.surface else None
    start_without_blas()
    compile_ahead(recording)
    simulated = five_finger_scene if args.gui or args.fingers else simulated_scene
    scene = recorded_scene(recording) if recording else simulated()
    return scene._replace(surface=surface, spacing_mm=args.spacing_mm) if surface else scene


def _show_window(chain: Chain) -> None:
    from ..monitor.window import MonitorWindow, run_window

    with Console(chain.client, arm=True) as console:
        window = MonitorWindow(console, chain.scene.recording.name)
        run_window(window, lambda: console.quitting or not chain.playing(0))


def _show_text(chain: Chain) -> None:
    with Console(chain.client).watching() as console:
        watch_text(console, lambda: not chain.playing(0), f"Playing {chain.scene.recording.name}")
