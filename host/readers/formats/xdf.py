"""The regular streams of a Lab Streaming Layer recording, through pyxdf."""

import logging
import math
import tempfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy.ndimage import minimum_filter1d

from ...extras import quietly, require
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints
from ..raw import RawMatrix, check_room
from ..selection import is_emg_name
from ..streams import Stream, contents_of_streams
from ..timeline import Timeline

logger = logging.getLogger(__name__)

MOST_DRIFT = 0.01  # no converter's clock is further off
FITTED_STAMPS = 100_000
JITTER_S = 1.0  # the stamps after a late one have caught up within this


def open_contents(path: Path, hints: Hints) -> Contents:
    loaded, spilled = _load(path)
    regular = [
        each
        for each in loaded
        if each["info"]["stream_id"] in spilled and len(each["time_stamps"]) > 1
        if float(_text(each["info"], "nominal_srate")) > 0
    ]
    if any("footer" not in each for each in regular):
        logger.warning("%s was not closed by its recorder: taking what it holds", path.name)
    origin_s = min((each["time_stamps"][0] for each in regular), default=0)
    streams = [
        _stream(path, each, spilled[each["info"]["stream_id"]], origin_s) for each in regular
    ]
    return contents_of_streams(path, streams, hints)


def _load(path: Path) -> tuple[list[dict[str, Any]], dict[int, IO[bytes]]]:
    """The numbers go to temporary files, by stream. Only their stamps are held in memory."""
    check_room(path, path.stat().st_size)
    spilled: dict[int, IO[bytes]] = {}

    def spill(values: Any, stamps: np.ndarray, about: Any, number: int) -> tuple[Any, Any, Any]:
        if not isinstance(values, np.ndarray):
            return values, stamps, about
        if number not in spilled:
            spilled[number] = tempfile.TemporaryFile()  # noqa: SIM115
        spilled[number].write(values.tobytes())
        return values[:, :0].copy(), stamps, about

    load_xdf = require("pyxdf", "formats").load_xdf
    with quietly("pyxdf"):
        return load_xdf(path, on_chunk=spill, dejitter_timestamps=False)[0], spilled


def _timeline(path: Path, stamps: np.ndarray, rate_hz: float) -> tuple[Timeline, float]:
    """With the share by which the stream's clock is slow, if that shows beside the jitter.

    Jitter makes stamps late for a moment. Lost samples make all later ones late.
    """
    lag = (stamps - stamps[0]) * rate_hz - np.arange(len(stamps))
    reach = min(math.ceil(JITTER_S * rate_hz), len(lag))
    lasting = minimum_filter1d(lag, 2 * reach + 1, origin=-reach, mode="nearest")
    steps, unclear = np.diff(lasting), 2 * (lag - lasting).max() + 0.5
    firsts = 1 + np.flatnonzero(steps > unclear)
    lengths, lost = np.diff([0, *firsts, len(lag)]), np.cumsum([0, *np.rint(steps[firsts - 1])])
    fitted = np.arange(0, len(lag), max(len(lag) // FITTED_STAMPS, 1))
    drift = np.polyfit(fitted, (lag - np.repeat(lost, lengths))[fitted], 1)[0]
    timeline = Timeline.of(path, lengths, np.add([0, *firsts], lost))
    return timeline, drift if abs(drift) * len(lag) > unclear or abs(drift) > MOST_DRIFT else 0


def _stream(path: Path, stream: dict[str, Any], file: IO[bytes], origin_s: float) -> Stream:
    info, dtype = stream["info"], stream["time_series"].dtype
    name, kind, count = _text(info, "name"), _text(info, "type"), int(_text(info, "channel_count"))
    check_channel_count(path, count)
    rate_hz = float(_text(info, "nominal_srate"))
    timeline, drift = _timeline(path, stream["time_stamps"], rate_hz)
    if abs(drift) > MOST_DRIFT:
        logger.warning(
            "%s: the stamps of %r give %.6g Hz, so samples may be lost; taking its %g Hz",
            *(path.name, name, rate_hz / (1 + drift), rate_hz),
        )
    else:
        rate_hz = float(rate_hz / (1 + drift))
    described: list[Any] = _child(_child(info, "desc"), "channels").get("channel", [])
    if len(described) != count:
        described = [None] * count
    channels = [
        Channel(
            _text(entry, "label") or (name if count == 1 else f"{name} {index}"),
            int(timeline.firsts[-1]),
            rate_hz,
            _text(entry, "unit"),
            device=f"{name}, {kind}" if is_emg_name(kind) and not is_emg_name(name) else name,
            start_s=float(stream["time_stamps"][0] - origin_s),
            timeline=timeline,
            may_be_invalid=dtype.kind == "f",
        )
        for index, entry in enumerate(described)
    ]
    return Stream(name, channels, RawMatrix(file, dtype, count).fetch)


def _child(element: Any, name: str) -> Any:
    """pyxdf gives every XML element as a list, and an empty one as None."""
    return ((element or {}).get(name) or [None])[0] or {}


def _text(element: Any, name: str) -> str:
    return str(_child(element, name) or "").strip()
