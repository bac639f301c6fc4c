"""LabChart's MATLAB export: every channel's blocks in one vector, and tables of their places."""

from collections.abc import Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from ....protocol.errors import InputError
from ...recording.amplitude import conversion, voltage_unit
from ...recording.file_checks import check_channel_count
from ..contents import Channel, Contents, Hints, fetch_from_parts, fetch_in_turn
from ..timeline import Timeline, block_places
from .details import arrays_of
from .stored import StoredArray, Variables, texts_of

DAY_S = 86400
REQUIRED = {"data", "datastart", "dataend"}
UNSTATED = {"unittextmap": 0, "scaleoffset": 0, "scaleunits": 1}  # only 16 bits have a scale


def recognise(path: Path, variables: Variables, hints: Hints) -> Contents | None:
    arrays = arrays_of(variables)
    if not set(arrays) >= REQUIRED or hints.variable not in (None, "data"):
        return None
    data, titles = arrays["data"], texts_of(variables, "titles")
    table = _tables(arrays, len(titles))
    check_channel_count(path, len(table["datastart"]))
    firsts, rates_hz = table["datastart"].astype(int) - 1, table["samplerate"]
    lengths = np.where(firsts < 0, 0, table["dataend"].astype(int) - firsts)
    if lengths.min() < 0 or (firsts + lengths).max() > data.samples or not lengths.any():
        raise ValueError("datastart and dataend do not lie in data")
    starts_s = _starts_s(path, arrays, lengths, rates_hz)
    texts = texts_of(variables, "unittext")
    timeline = cache(lambda own, rate_hz: Timeline.of(path, own, starts_s * rate_hz))
    channels, owners = [], []
    for row in np.flatnonzero(lengths.any(axis=1)):
        name, held = titles[row] if titles else "", lengths[row] > 0
        rate_hz = float(rates_hz[row, held][0])
        units = [
            texts[n - 1] if 0 < n <= len(texts) else ""
            for n in table["unittextmap"][row].astype(int)
        ]
        unit = units[held.argmax()]
        quantities = {bool(voltage_unit(units[b])) or units[b] for b in np.flatnonzero(held)}
        if (rates_hz[row, held] != rate_hz).any() or len(quantities) > 1:
            raise InputError(
                f"{path}: the blocks of channel {name!r} differ in their rate or unit; "
                "export them one by one"
            )
        factors = [conversion(voltage_unit(own), voltage_unit(unit)) for own in units]
        scales = table["scaleunits"][row] * factors
        blocks = zip(firsts[row], table["scaleoffset"][row], scales, strict=True)
        parts = [partial(_block, data, *block) for block in blocks]
        owners.append((fetch_in_turn(parts, lengths[row]), 0))
        own = timeline(tuple(lengths[row]), rate_hz)
        samples = int(lengths[row].sum())
        channels.append(Channel(name, samples, rate_hz, unit, timeline=own, may_be_invalid=True))
    return Contents(channels, fetch_from_parts(owners))


def _tables(arrays: dict[str, StoredArray], channels: int) -> dict[str, np.ndarray]:
    """As [channel, block]."""
    like = arrays["datastart"]
    rows, columns = like.shape
    tables = {name: np.full(like.shape, value, float) for name, value in UNSTATED.items()} | {
        name: np.asarray(array.open()[0:rows, 0:columns], float)
        for name, array in arrays.items()
        if array.shape == like.shape and name != "data"
    }
    if like.channels == 1:  # a vector is either one channel's blocks, or one block's channels
        return {name: table.reshape(channels or like.samples, -1) for name, table in tables.items()}
    return {name: table.T if like.is_transposed else table for name, table in tables.items()}


def _starts_s(
    path: Path, arrays: dict[str, StoredArray], lengths: np.ndarray, rates_hz: np.ndarray
) -> np.ndarray:
    fastest_hz = rates_hz[lengths > 0].max()
    durations = np.ceil(lengths * fastest_hz / np.where(lengths, rates_hz, 1)).max(axis=0)
    days = arrays["blocktimes"].whole()[:, 0] if "blocktimes" in arrays else np.empty(0)
    stated_s = days * DAY_S if len(days) == len(durations) else durations * np.nan
    return block_places(path, durations.tolist(), stated_s, fastest_hz) / fastest_hz


def _block(
    data: StoredArray,
    first: int,
    offset: float,
    scale: float,
    _: Sequence[int],
    start: int,
    stop: int,
) -> np.ndarray:
    return (data.fetch([0], first + start, first + stop) + offset) * scale
