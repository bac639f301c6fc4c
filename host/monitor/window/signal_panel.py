"""The signal, with each spike drawn over it in its unit's colour."""

import math
from typing import Any

import numpy as np

from ..history import History
from .strokes import Strokes, ticks
from .theme import TRACE, Panel, new_plot, style_axis, time_axis, unit_colour

SPANS_S = (0.05, 0.1, 0.25, 0.5, 1.0, 2.0)
ZOOM_KEYS, FREEZE_KEY, PAGE_KEY = {"+": 1, "=": 1, "-": -1}, "f", "n"
LANES = 8  # channels that are shown at once
SPIKE_S = 0.005  # of signal that is coloured around a peak
MOST_BINS = 3000  # over all channels; drawing costs by the line
PEAK_DECAY = 0.995  # a frame, so the scale holds through a rest of some seconds
SCALE_WIDTH = 76  # in pixels
MARK = 0.06  # the height of a spike's tick, as a share of the plot


class SignalPanel(Panel):
    def __init__(self, history: History, own_scales: bool = False) -> None:
        """With `own_scales`, or several sites, each channel fills its lane."""
        self._plot = new_plot()
        super().__init__("signal", (self._plot, 1))
        self._history, channels = history, min(history.about["channels"], LANES)
        self._page, self._pages = 0, 1 + math.ceil(history.about["channels"] / LANES)
        self.channels: list[int] = []
        self._units = len(history.about["units"])
        self.strokes = Strokes(self._plot, [*map(unit_colour, history.about["units"]), TRACE])
        self._middles = -2.0 * np.arange(channels)  # each channel has a lane from -1 to 1
        self._top = 1 + 2 * channels * MARK
        self._plot.setYRange(1 - 2 * channels, self._top)
        self._peaks, self.span_s = np.zeros(history.about["channels"]), SPANS_S[3]
        self._is_on = _channels_of_units(history.about)
        self._own_scales = (own_scales and channels > 1) or len(history.about.get("sites", ())) > 1
        self._reaches: list[str] = []
        if self._own_scales:
            self._plot.showAxis("right")
            self._plot.getAxis("right").setWidth(SCALE_WIDTH)
            style_axis(self._plot.getAxis("right"))
        self.frozen = False
        time_axis(self._plot, self.span_s)

    def press(self, key: str) -> None:
        if key.lower() == FREEZE_KEY:
            self.frozen = not self.frozen
            self.note.setText("FROZEN: F goes on")
        elif key.lower() == PAGE_KEY:
            self._page = (self._page + 1) % self._pages
        elif key in ZOOM_KEYS:
            step = SPANS_S.index(self.span_s) - ZOOM_KEYS[key]
            self.span_s = SPANS_S[np.clip(step, 0, len(SPANS_S) - 1)]
            time_axis(self._plot, self.span_s)

    def refresh(self) -> None:
        if self.frozen:
            return
        history = self._history
        if (channels := self._chosen_channels()) != self.channels:
            self.channels, names = channels, zip(self._middles, channels, strict=True)
            self._plot.getAxis("left").setTicks([[(y, f"ch{n}") for y, n in names]])
        first, signal = history.signal(self.span_s, channels)
        now = first + len(signal)
        bins = min(self._plot.width(), MOST_BINS // signal.shape[1])
        samples, values = outline(first, signal, bins)
        times_s, lanes = (samples - now) / history.rate_hz, self._in_lanes(values)
        spikes = history.spikes(first)
        spikes = spikes[spikes["position"] < now]
        spikes_s = (spikes["position"] - now) / history.rate_hz
        # Of each line from a point to the next
        owners, is_on = (
            np.full((len(samples) - 1, len(channels)), self._units),
            self._is_on[:, channels],
        )
        for reach_s in (SPIKE_S / 2, SPIKE_S / 10):  # in an overlap, each keeps its own peak
            spans = np.searchsorted(times_s, [spikes_s - reach_s, spikes_s + reach_s]).T
            for (start, stop), unit in zip(spans.tolist(), spikes["unit"].tolist(), strict=True):
                owners[max(start - 1, 0) : stop, is_on[unit]] = unit
        ends = np.broadcast_arrays(times_s[:-1, None], lanes[:-1], times_s[1:, None], lanes[1:])
        self.strokes.draw(
            np.vstack([np.stack(ends, axis=-1).reshape(-1, 4), ticks(spikes_s, 1, self._top)]),
            np.concatenate([owners.ravel(), spikes["unit"]]),
        )

    def _chosen_channels(self) -> list[int]:
        """First those on which the units are largest, and then all, a page at a time."""
        count, lanes = self._history.about["channels"], len(self._middles)
        if self._page:
            first = min((self._page - 1) * lanes, count - lanes)
            return list(range(first, first + lanes))
        largest = [int(n) for _, n in sorted(self._history.shape_channels.copy().items())]
        wanted = dict.fromkeys([*(n for n in largest if 0 <= n < count), *range(count)])
        return sorted(list(wanted)[:lanes])

    def _in_lanes(self, values: np.ndarray) -> np.ndarray:
        """Without each channel's offset, on a scale that follows the peak in round steps."""
        known = values[np.isfinite(values[:, 0])]
        if len(known):
            values = values - (offsets := known.mean(axis=0))
            peaks = PEAK_DECAY * self._peaks[self.channels], np.abs(known - offsets).max(axis=0)
            self._peaks[self.channels] = np.maximum(*peaks)
        shown = self._peaks[self.channels]
        scales = [round_up(float(peak)) for peak in (shown if self._own_scales else [shown.max()])]
        unit = self._history.about["amplitude_unit"].replace("u", "µ")
        outline_only = "" if self._history.exact else "outline only: the link is too slow    "
        paging = "    N next channels" * (self._history.about["channels"] > LANES)
        reaches = [f"±{scale:g} {unit}" for scale in scales]
        if self._own_scales and reaches != self._reaches:
            self._reaches = reaches
            self._plot.getAxis("right").setTicks([list(zip(self._middles, reaches, strict=True))])
        shared = f"{reaches[0]}    " * (not self._own_scales)
        self.note.setText(f"{outline_only}{shared}+ − zoom    F freeze{paging}")
        return values / np.array(scales, values.dtype) + self._middles


def _channels_of_units(about: dict[str, Any]) -> np.ndarray:
    """[unit, channel]: it is in that unit's site. An earlier release's edge names no sites."""
    sites = about.get("sites") or [range(about["channels"])]
    is_in = np.array([np.isin(np.arange(about["channels"]), site) for site in sites])
    return is_in[np.array(about.get("unit_sites", [1] * len(about["units"])), int) - 1]


def outline(first: int, signal: np.ndarray, bins: int) -> tuple[np.ndarray, np.ndarray]:
    """The sample numbers and values to draw: each bin's two extremes, in the order of time."""
    size = len(signal) // max(bins, 1)
    if size <= 2:
        return first + np.arange(len(signal)), signal
    skipped = -first % size  # bins keep their samples as they scroll, or the trace would shimmer
    count = (len(signal) - skipped) // size
    binned = signal[skipped:][: count * size].reshape(count, size, -1).transpose(1, 0, 2).copy()
    low, high, rising = binned.min(axis=0), binned.max(axis=0), binned[-1] > binned[0]
    values = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=1)
    return first + skipped + np.arange(0.5, 2 * count) * size / 2, values.reshape(2 * count, -1)


def round_up(value: float) -> float:
    """To the next round figure."""
    if not 0 < value < math.inf:
        return 1.0
    decade = 10.0 ** math.floor(math.log10(value))
    return next(
        step * decade for step in (1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10, 12) if step * decade >= value
    )
