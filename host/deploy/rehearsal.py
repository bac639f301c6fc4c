"""Starts the edge on stand-ins for its ports, so that every kernel is compiled and cached.

The old release may still hold the real ports.
"""

import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import numpy as np

from ...edge.config.file import overridden, read_settings
from ...edge.config.settings import ANY_CPU, Settings
from ...edge.learning.schedule import WINDOW_S
from ...edge.plan import Plan
from ...edge.runtime import SUPERVISE_S, Runtime
from ...edge.sources import LinkSource, Source, fed
from ...edge.sources.amplifiers import source as amplifier
from ...edge.sources.replay import Replay
from ...protocol.amplifiers.address import Address, is_amplifier, is_lsl
from ...protocol.errors import InputError
from ...protocol.link.budget import MAX_BAUD
from ...protocol.model_file import load_model
from ...protocol.sites import AnyModel
from ..calibration import Learner
from ..demo.scene import simulated_scene
from ..emulators.lines import PseudoTerminal
from ..learning.process import LearnerProcess
from ..link.line import terminal_path
from ..lsl.finding import StreamName
from ..sources import Wanted, open_source

TURNS = 10
_EVERY_STAGE = {
    "learn": True,
    "link": {"port": "any", "baud": MAX_BAUD},
    "surface": {"source": "link", "spacing_mm": 5.0},
}


def rehearse(model: AnyModel | None, settings: Settings) -> None:
    """As configured, and then with all else that a change of the configuration could ask for."""
    with ExitStack() as stack:
        if model:
            _run(_plan(model, _unplugged(settings, stack)))
        model = model or simulated_scene().model  # the compiled code is the same for every model
        everything = _unplugged(overridden(Settings(backend="cpu"), _EVERY_STAGE), stack)
        array = LinkSource(everything.surface.rate_hz, everything.surface.channels)
        _run(Plan(model, everything, _silence(model), array, learner=LearnerProcess))
    _recalibrate_once()
    amplifier.compile_ahead()
    fed.compile_ahead()


def _recalibrate_once() -> None:
    scene = simulated_scene()
    Learner(scene.model).revise(scene.recording.between(stop_s=WINDOW_S).read())


def _run(plan: Plan) -> None:
    with Runtime(plan) as runtime:
        runtime.start()
        while runtime.loop_thread.is_alive() and runtime.parts.run_state.turn["number"][0] < TURNS:
            time.sleep(SUPERVISE_S)
    if failed := {"exception", "backend_error"} & set(runtime.log.summary()["faults"]):
        raise RuntimeError(f"the loop met a fault: {', '.join(sorted(failed))}")


def _unplugged(settings: Settings, stack: ExitStack) -> Settings:
    changes: dict[str, Any] = {"realtime": {"priority": 0, "cpu": ANY_CPU, "lock_memory": False}}
    for name, section in (("link", settings.link), ("hand", settings.hand)):
        if section.port:
            path = stack.enter_context(terminal_path())
            stack.enter_context(closing(PseudoTerminal(path)))
            changes[name] = {"port": str(path)}
    return overridden(settings, changes)


def _plan(model: AnyModel, settings: Settings) -> Plan:
    array = settings.surface
    source = _source(settings.source, Wanted(model.rate_hz, model.channels, model.amplitude_unit))
    wanted = Wanted(array.rate_hz, array.channels, "")
    surface = _source(array.source, wanted) if array.source else None
    return Plan(model, settings, source, surface, learner=LearnerProcess)


def _source(text: str, wanted: Wanted) -> Source | LinkSource:
    if not is_amplifier(text):
        return open_source(text, wanted)
    (StreamName if is_lsl(text) else Address).parse(text)  # the old release may be reading it
    return _silence(wanted)


def _silence(form: AnyModel | Wanted) -> Source:
    samples = np.zeros((round(form.rate_hz), form.channels), np.float32)
    return Replay("silence", form.rate_hz, form.channels, [samples])


def rehearse_configuration(config: Path, new_model: Path | None) -> str:
    """Returns where the configuration looks for its model."""
    settings = read_settings(config)
    for name in ("model", "source"):
        if not getattr(settings, name):
            raise InputError(f"the configuration names no {name}; set it above the first section")
    place = Path(settings.model)
    if new_model and (place.parent != config.parent or place.suffix == ".toml"):
        raise InputError(
            f"the configuration wants its model at {place}, where the installer does not write; "
            'set model = "myoedge.model"'
        )
    known = new_model or (place if place.exists() else None)
    rehearse(load_model(known) if known else None, settings)
    return settings.model
