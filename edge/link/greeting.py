"""Checks a sender's greeting against what the edge was planned for."""

import math

import numpy as np
from numba.extending import register_jitable

from ...kernels.jit import step
from ...kernels.records import Record, record_type
from ...protocol.link.budget import LONGEST_BLOCK_S, baud_needed
from ...protocol.link.codes import AMPLITUDE_UNITS, VERSION, Stream, Verdict
from ...protocol.model import RATE_TOLERANCE
from ...protocol.sites import AnyModel
from ..sources import LinkSource

register_jitable(baud_needed)

FULL_SCALE = 32767
FEWEST_COUNTS = 4  # across the largest shape; coarser samples cannot be decomposed
LEAST_REACH = 0.25  # of the largest shape; a range below that would clip every unit
_VOLTS = np.array([{"V": 1, "mV": 1e-3, "uV": 1e-6}.get(name, 0) for name in AMPLITUDE_UNITS])

STREAM = record_type(
    # What the edge expects. It takes no stream that has no channels.
    rate_hz="f8",
    channels="i8",
    volts="f8",  # of its amplitude unit; 0 if that is unknown
    peak="f8",  # of the largest shape; 0 if there is no model to go by
    # What was agreed
    session="f8",
    sample_bytes="i8",  # 0 until a greeting is accepted
    gain="f8",  # from the sender's counts to the edge's unit
    next_first="f8",  # by the sender's count; NaN at the start of a session
)


def expect(stream: Record, source: LinkSource, model: AnyModel | None = None) -> None:
    stream["rate_hz"], stream["channels"] = source.rate_hz, source.channels
    if model is not None:
        stream["volts"] = _VOLTS[AMPLITUDE_UNITS.index(model.amplitude_unit)]
        stream["peak"] = max(np.abs(site.model.waveforms).max() for site in model.sites)


@step
def consider(streams: np.ndarray, hello: Record, baud: int) -> tuple[Verdict, float]:
    """Take the stream up if it suits. Returns the verdict, and the edge's own figure."""
    if hello.version != VERSION:
        return Verdict.WRONG_VERSION, float(VERSION)
    if hello.stream == Stream.NONE.value:
        return Verdict.ACCEPTED, 0.0
    if not 0 < hello.stream < len(streams) or not streams[int(hello.stream)].channels:
        return Verdict.WRONG_STREAM, 0.0
    stream = streams[int(hello.stream)]
    stream.sample_bytes = 0
    verdict, expected = _check_form(stream, hello)
    if verdict != Verdict.ACCEPTED:
        return verdict, expected
    volts = _VOLTS[int(hello.amplitude_unit)]
    conversion = volts / stream.volts if volts and stream.volts else 1.0
    if not _gain_suits(stream, hello.gain * conversion, hello.sample_bytes):
        return Verdict.WRONG_GAIN, 4 * stream.peak / FULL_SCALE / conversion
    if _baud_with(streams, hello) > baud:
        return Verdict.TOO_FAST_FOR_BAUD, float(baud)
    if hello.session != stream.session or not stream.gain:
        stream.session, stream.next_first = hello.session, math.nan
    stream.sample_bytes, stream.gain = hello.sample_bytes, hello.gain * conversion
    return Verdict.ACCEPTED, 0.0


@step
def _check_form(stream: Record, hello: Record) -> tuple[Verdict, float]:
    if not abs(hello.rate_hz / stream.rate_hz - 1) <= RATE_TOLERANCE:
        return Verdict.WRONG_RATE, stream.rate_hz
    if hello.channels != stream.channels:
        return Verdict.WRONG_CHANNELS, float(stream.channels)
    known_width = hello.sample_bytes == 2 or hello.sample_bytes == 4
    if not (known_width and 0 <= hello.amplitude_unit < len(_VOLTS)):
        return Verdict.WRONG_FORMAT, 0.0
    return Verdict.ACCEPTED, 0.0


@step
def _baud_with(streams: np.ndarray, hello: Record) -> float:
    """What the sender needs for this stream and for those that it has already."""
    needed = baud_needed(hello.rate_hz, hello.channels, hello.sample_bytes, LONGEST_BLOCK_S)
    for index in range(len(streams)):
        other = streams[index]
        if other.sample_bytes and other.session == hello.session:
            needed += baud_needed(
                other.rate_hz, other.channels, other.sample_bytes, LONGEST_BLOCK_S
            )
    return needed


@step
def _gain_suits(stream: Record, gain: float, sample_bytes: float) -> bool:
    if not 0 < gain < math.inf:
        return False
    if sample_bytes == 4 or not stream.peak:
        return True
    return LEAST_REACH * stream.peak / FULL_SCALE <= gain <= stream.peak / FEWEST_COUNTS
