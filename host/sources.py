"""The table of sources that `run --source KIND:WHAT` knows."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..edge.sources import LinkSource, Source
from ..protocol.amplifiers.address import KINDS
from ..protocol.errors import InputError
from ..protocol.files import check_output
from .recording import ReadOptions


@dataclass(frozen=True)
class Wanted:
    """What a source should deliver."""

    rate_hz: float
    channels: int
    amplitude_unit: str  # "" to leave the samples as they are
    options: ReadOptions | None = None  # the user's, if they apply to this source
    output: Path | None = None  # that the run will write, so it must not be the source


def _link(_: str, wanted: Wanted) -> LinkSource:
    given = wanted.options or ReadOptions()
    choices = {"channels": given.channels, "start": given.start_s, "stop": given.stop_s}
    for option, value in choices.items():
        if value:
            raise InputError(f"the link takes what is sent; give --{option} to 'myoedge stream'")
    return LinkSource(wanted.rate_hz, wanted.channels)


def _file(name: str, wanted: Wanted) -> Source:
    from ..edge.sources.replay import Replay
    from .readers import read_recording

    path = Path(name).expanduser() if name.startswith("~/") else Path(name)  # no shell did it
    recording = read_recording(path, **(wanted.options or ReadOptions())._asdict())
    if wanted.output:
        check_output(wanted.output, *recording.files)
    recording = recording.in_unit(wanted.amplitude_unit)
    form = recording.rate_hz, recording.channels
    return Replay(recording.name, *form, recording.blocks(), recording.start_s, recording.gaps)


def _amplifier(kind: str, place: str, wanted: Wanted) -> Source:
    from ..edge.sources.amplifiers.source import AmplifierSource
    from .amplifiers import connect
    from .recording.amplitude import conversion

    amplifier = connect(f"{kind}:{place}", wanted.options, wanted.channels, wanted.rate_hz)
    if wanted.options and not wanted.amplitude_unit:
        logging.getLogger(__name__).warning("The model names no unit: taking it as uV.")
    gain = amplifier.framing.count_uv * conversion("uV", wanted.amplitude_unit)
    return AmplifierSource(amplifier, gain, (wanted.options and wanted.options.stop_s) or math.inf)


# By kind: how it is written, and what opens it.
SOURCES: dict[str, tuple[str, Callable[[str, Wanted], Source | LinkSource]]] = {
    "link": ("link", _link),
    "file": ("file:REC", _file),
    **{kind: (f"{kind}:HOST", partial(_amplifier, kind)) for kind in KINDS},
}
SPELLINGS = ", ".join(spelling for spelling, _ in SOURCES.values())


def open_source(text: str, wanted: Wanted) -> Source | LinkSource:
    kind, _, what = text.partition(":")
    if kind not in SOURCES or bool(what) != (":" in SOURCES[kind][0]):
        raise InputError(f"{text!r} is not a source; give one of {SPELLINGS}")
    return SOURCES[kind][1](what, wanted)
