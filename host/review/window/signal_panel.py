"""The signal with its reconstruction over it, the residual below, and each spike's number above."""

from collections.abc import Callable

import numpy as np

from ...monitor.window.signal_panel import outline, round_up
from ...monitor.window.strokes import ticks
from ...monitor.window.theme import ACCENT, DIM, RULE, TEXT, TRACE, Panel, unit_colour
from ...processing.averaging import HALF_S
from ..controller import Controller
from ..traces import Stretch
from .canvas import Canvas, Pointer, faded, segments

Act = Callable[[Callable[[], object]], None]
NUMBER_ROWS, ROW_PIXELS, NUMBER_PIXELS = 3, 14, 18
OWN_S = 0.003  # on each side of a spike, the reconstruction has its colour
DRAG_PIXELS, SNAP_PIXELS = 4, 6
MOST_NUMBERS = 120
ZOOM_STEP = 1.5
DIVIDE, HEADING = 0.44, 0.06  # of the height: where the residual begins, and the room for its name
LANE_POWER = 0.7  # under 1, so that the largest MUAPs reach into the next lane
VISIBLE_SHARE = 0.2  # of its peak
NAME_LETTERS = 4


class SignalPanel(Panel):
    def __init__(self, controller: Controller, act: Act) -> None:
        self.canvas = Canvas()
        super().__init__("signal, reconstruction and residual", (self.canvas, 1))
        self.note.setText("click chooses, double click adds, drag a number to move its spike")
        self._controller, self._view = controller, controller.view
        self._traces = controller.editor.traces
        self.numbers: list[tuple[float, float, np.ndarray]] = []  # x, y and the spike
        self._grip: Pointer | None = None  # where a drag began
        self._holds_spike, self._dragged_s, self._unit_before = False, 0.0, self._view.unit
        self.canvas.pressed.connect(lambda at: act(lambda: self._press(at)))
        self.canvas.dragged.connect(lambda at: act(lambda: self._drag(at)))
        self.canvas.released.connect(lambda _: act(self._release))
        self.canvas.double_clicked.connect(lambda at: act(lambda: self._add(at)))
        self.canvas.wheeled.connect(lambda by: act(lambda: self._view.zoom(ZOOM_STEP**-by)))

    def redraw(self) -> None:
        view, canvas, channels = self._view, self.canvas, self._view.channels
        stretch = self._traces.stretch(*view.limits_s, whitened=view.whitened, channels=channels)
        lanes = (np.arange(len(channels)) + 0.5) / len(channels)
        upper, lower = 1 - (1 - DIVIDE) * lanes, (DIVIDE - HEADING) * (1 - lanes)
        top = 1 / max(1 - NUMBER_ROWS * ROW_PIXELS / max(canvas.height(), 1), 0.5)
        names = [self._name(channel) for channel in channels] * 2
        canvas.begin(view.limits_s, (0, top), list(zip([*upper, *lower], names, strict=True)))
        low, high = self._extent(stretch)
        gain = (1 - DIVIDE) / len(channels) ** LANE_POWER / (high - low)
        upper -= gain * (high + low) / 2 * (len(channels) == 1)
        self._draw_ground(gain, round_up((high - low) / 4))
        canvas.curves(*self._outline(stretch, gain * stretch.residual + lower), TEXT)
        canvas.curves(*self._outline(stretch, gain * stretch.signal + upper), faded(TEXT, 0.7))
        spikes = self._traces.trains.between(*np.add(view.limits_s, (-HALF_S, HALF_S)))
        spikes = spikes[np.argsort(self._traces.templates.centres_s(spikes), kind="stable")]
        x, y = self._outline(stretch, gain * stretch.reconstruction + upper)
        self._draw_reconstruction(spikes[np.isin(spikes["unit"], self._visible_units())], x, y)
        self._draw_numbers(spikes, top)

    def _name(self, channel: int) -> str:
        name = self._traces.recording.channel_names[channel]
        return name if len(name) <= NAME_LETTERS else f"ch{channel}"

    def _extent(self, stretch: Stretch) -> tuple[float, float]:
        """By the MUAPs, so that it holds still, unless the signal is much larger."""
        templates = self._traces.templates
        shapes = templates.whitened if self._view.whitened else templates.waveforms
        parts = [shape[:, self._view.channels] for shape in shapes.values()]
        parts += [0.8 * stretch.signal, 0.8 * stretch.reconstruction]
        low, high = min(part.min() for part in parts), max(part.max() for part in parts)
        return (float(low), float(high)) if low < high else (-1.0, 1.0)

    def _visible_units(self) -> list[int]:
        """On an array, most lie on other channels."""
        return [
            unit
            for unit, core in self._traces.templates.cores.items()
            if np.abs(core[:, self._view.channels]).max() > VISIBLE_SHARE * np.abs(core).max()
        ]

    def _draw_ground(self, gain: float, bar: float) -> None:
        view, canvas, (across, _) = self._view, self.canvas, self.canvas.pixel
        canvas.band(view.limits_s, (0, DIVIDE), faded(RULE, 0.3))
        for gap_s in self._traces.gaps_between(*view.limits_s):
            canvas.band(gap_s, (0, 1), RULE)
            canvas.text(np.clip(gap_s, *view.limits_s).mean(), DIVIDE, "gap", DIM)
        canvas.lines(ticks(np.array([view.cursor_s + self._dragged_s]), 0, 1), faded(ACCENT, 0.6))
        left_s, right_s = np.add(view.limits_s, (6 * across, -6 * across))
        canvas.text(left_s, DIVIDE - HEADING / 2, "residual", DIM, anchor=0)
        unit = "noise SD" if view.whitened else self._traces.recording.amplitude_unit
        canvas.lines(
            ticks(np.array([right_s]), DIVIDE - gain * bar / 2, DIVIDE + gain * bar / 2), DIM, 2
        )
        canvas.text(
            right_s, DIVIDE - HEADING / 2, f"{bar:g} {unit.replace('u', 'µ')}  ", DIM, anchor=1
        )

    def _outline(self, stretch: Stretch, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        samples, values = outline(0, values, self.canvas.width())
        return stretch.start_s + samples / stretch.rate_hz, values

    def _draw_reconstruction(self, spikes: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
        if not len(spikes):
            return
        centres_s, lines = self._traces.templates.centres_s(spikes), segments(x, y)
        nearest = ((centres_s[1:] + centres_s[:-1]) / 2).searchsorted(x[:-1])
        is_own = np.abs(x[:-1] - centres_s[nearest]) < OWN_S
        self.canvas.lines(lines[~is_own].reshape(-1, 4), faded(TRACE, 0.7))
        for unit in np.unique(spikes["unit"]).tolist():
            own = is_own & (spikes["unit"][nearest] == unit)
            self.canvas.lines(lines[own].reshape(-1, 4), unit_colour(unit), 1.4)

    def _draw_numbers(self, spikes: np.ndarray, top: float) -> None:
        """Each in the highest row that has room."""
        canvas, (across, upward) = self.canvas, self.canvas.pixel
        ends_s, self.numbers = np.full(NUMBER_ROWS, -np.inf), []
        if len(spikes) > MOST_NUMBERS:
            spikes = spikes[spikes["unit"] == self._view.unit]
        for index, x in enumerate(self._traces.templates.centres_s(spikes).tolist()):
            spike, free = spikes[[index]], ends_s < x - NUMBER_PIXELS * across
            ends_s[row := free.argmax() if free.any() else ends_s.argmin()] = x
            y, colour = top - (row + 0.5) * ROW_PIXELS * upward, unit_colour(spike["unit"][0])
            half_x, half_y = NUMBER_PIXELS * across / 2, ROW_PIXELS * upward / 2
            if is_chosen := spike.tobytes() == self._view.spike.tobytes():
                x += self._dragged_s
                canvas.band((x - half_x, x + half_x), (y - half_y, y + half_y), faded(colour, 0.6))
            name = f"{spike['unit'][0]}{'*' * bool(spike['edited'][0])}"
            canvas.text(x, y, name, TEXT if is_chosen else colour)
            canvas.lines(ticks(np.array([x]), y - half_y, 1 - half_y), faded(colour, 0.5))
            self.numbers.append((x, y, spike))

    def _press(self, at: Pointer) -> None:
        (across, upward), view = self.canvas.pixel, self._view
        reach_s = NUMBER_PIXELS * across / 2
        near = [each for each in self.numbers if abs(each[0] - at.x) <= reach_s]
        self._unit_before = view.unit
        self._grip, self._holds_spike = at, bool(near) and at.y > 1
        if self._holds_spike:
            nearest = min(
                near, key=lambda n: np.hypot((n[0] - at.x) / across, (n[1] - at.y) / upward)
            )
            view.choose_spike(nearest[2], scroll=False)
        else:
            view.point_at(at.x)
            if len(spike := view.spike_near(at.x, DRAG_PIXELS * across)):
                view.choose_spike(spike, scroll=False)

    def _drag(self, at: Pointer) -> None:
        if self._grip is None:
            return
        moved = at.pixels - self._grip.pixels
        if self._holds_spike:
            self._dragged_s = moved * self.canvas.pixel[0] * (abs(moved) >= DRAG_PIXELS)
        else:
            self._view.pan(-moved * self.canvas.pixel[0])
            self._grip = at

    def _release(self) -> None:
        by_s, self._dragged_s, self._grip = self._dragged_s, 0.0, None
        if by_s:
            self._controller.move(by_s, SNAP_PIXELS * self.canvas.pixel[0])

    def _add(self, at: Pointer) -> None:
        """The first of the two clicks may have chosen another unit's spike."""
        self._view.choose_unit(self._unit_before)
        self._view.point_at(at.x)
        self._controller.add()
