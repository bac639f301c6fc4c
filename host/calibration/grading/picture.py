"""A picture to judge a calibration by: shapes, raster and residual."""

from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ....protocol.files import replacing
from ....protocol.sites import AnyModel
from ...extras import require
from ...processing.residual import subtract_spikes
from ...processing.snippets import cut
from ...recording import Recording

FORMATS = (".png", ".pdf", ".svg")
COLUMNS = 8
SHOWN_SPIKES = 30  # behind each shape
SHAPE_S = 0.008  # on each side of the peak
EXCERPT_S = 0.3


def check_picture_path(path: Path) -> None:
    """Before the work that it would show."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"cannot draw {path}; end its name in {', '.join(FORMATS)}")
    require("matplotlib", "plot")


def save_picture(recording: Recording, model: AnyModel, spikes: np.ndarray, path: Path) -> None:
    """The recording is held in memory, so give it the stretch that was calibrated on."""
    cleaned, left = subtract_spikes(recording, model, spikes, 0, recording.samples)
    count = len(model.units)
    rows, columns = -(-count // COLUMNS), max(min(count, COLUMNS), 4)
    heights = [1.9 * rows, 0.9 + 0.16 * count, 2.6]
    figure = require("matplotlib.figure", "plot").Figure((14, sum(heights)), layout="constrained")
    title = f"{recording.name}: {count} unit(s) explain {100 * model.explained:.0f} % of the signal"
    figure.suptitle(title, parse_math=False)
    top, middle, bottom = figure.subfigures(3, height_ratios=heights)
    palette = require("matplotlib", "plot").colormaps["tab10"]
    colours = {number: palette(index % 10) for index, number in enumerate(model.units["number"])}
    for index, unit in enumerate(model.units):
        times_s = spikes["time_s"][spikes["unit"] == unit["number"]]
        centres = (times_s - recording.start_s) * recording.rate_hz
        axes = top.add_subplot(rows, columns, index + 1)
        _draw_shape(axes, model, index, left, centres, colours[unit["number"]])
    _draw_raster(middle.subplots(), recording, spikes, colours)
    _draw_residual(bottom.subplots(), recording, spikes, cleaned, left, colours)
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def _draw_shape(
    axes: Any, model: AnyModel, index: int, left: np.ndarray, centres: np.ndarray, colour: Any
) -> None:
    """On its largest channel, over single spikes with the other units taken out."""
    unit, waveform = model.units[index], model.waveforms[index]
    channel, half = np.ptp(waveform, axis=1).argmax(), round(SHAPE_S * model.rate_hz)
    offsets = np.arange(-half, half + 1)
    shape, time_ms = waveform[channel, waveform.shape[1] // 2 + offsets], offsets / model.rate_hz
    if len(centres):
        singles = cut(left, centres[:: -(-len(centres) // SHOWN_SPIKES)], half)[..., channel]
        singles += shape - singles.mean(axis=1, keepdims=True)
        axes.plot(1e3 * time_ms, singles.T, color="0.6", linewidth=0.3, alpha=0.6)
    axes.plot(1e3 * time_ms, shape, color=colour)
    room = 0.3 * np.ptp(shape) + 1e-12
    axes.set(ylim=(shape.min() - room, shape.max() + room), xlabel="ms")
    if index % COLUMNS == 0:
        axes.set_ylabel(model.amplitude_unit)
    where = f", ch {channel}" if model.channels > 1 else ""
    title = f"{unit['number']}{where}: grade {unit['grade']:.2f}"
    axes.set_title(title + ("" if unit["trusted"] else ", doubtful"), fontsize=9)
    axes.tick_params(labelsize=7)


def _draw_raster(axes: Any, recording: Recording, spikes: np.ndarray, colours: dict) -> None:
    trains = [spikes["time_s"][spikes["unit"] == number] for number in colours]
    rows = np.arange(len(trains))
    axes.eventplot(
        trains, lineoffsets=rows, colors=list(colours.values()), linelengths=0.8, linewidths=0.8
    )
    axes.set_yticks(rows, [str(number) for number in colours], fontsize=8)
    axes.set(xlabel="s", ylabel="unit", ylim=(len(colours) - 0.5, -0.5))
    axes.set_xlim(recording.start_s, recording.start_s + recording.duration_s)


def _draw_residual(
    axes: Any,
    recording: Recording,
    spikes: np.ndarray,
    cleaned: np.ndarray,
    left: np.ndarray,
    colours: dict,
) -> None:
    """Around the middle spike, on the most active channel."""
    middle_s = spikes["time_s"][len(spikes) // 2] if len(spikes) else recording.start_s
    time_s = recording.start_s + np.arange(len(left)) / recording.rate_hz
    shown, channel = np.abs(time_s - middle_s) <= EXCERPT_S / 2, cleaned.std(axis=0).argmax()
    signal, rest = cleaned[shown, channel], left[shown, channel]
    axes.plot(time_s[shown], signal, color="0.15", linewidth=0.6, label="signal")
    drop = rest.max() - signal.min()
    axes.plot(time_s[shown], rest - drop, color="tab:red", linewidth=0.6, label="residual")
    for at_s, number, _ in spikes[np.abs(spikes["time_s"] - middle_s) <= EXCERPT_S / 2]:
        axes.text(at_s, signal.max(), str(number), color=colours[number], ha="center", va="bottom")
    axes.set(xlabel="s", xlim=time_s[shown][[0, -1]])
    axes.margins(y=0.12)
    axes.legend(loc="lower right", ncols=2, fontsize=8)
