"""Each finger's effort against its motion."""

import numpy as np

from ....protocol.hands import JOINTS
from ..history import History
from .theme import ACCENT, TEXT, Panel, new_curve, new_plot, time_axis

SPAN_S = 15.0
LANE = 1.25  # a closed finger fills 1 of it
NAME_WIDTH = 100


def finger_outputs(history: History) -> dict[int, str]:
    """Those that move one joint each, by their index."""
    return {n: name for n, name in enumerate(history.about.get("outputs", ())) if name in JOINTS}


class EffortPanel(Panel):
    def __init__(self, history: History) -> None:
        plot = new_plot()
        super().__init__("fingers", (plot, 1))
        self.note.setText("blue effort, white motion as measured")
        self._history, self._fingers = history, finger_outputs(history)
        self.curves = [(new_curve(plot, ACCENT), new_curve(plot, TEXT)) for _ in self._fingers]
        names = (name.replace("_", " ") for name in self._fingers.values())
        plot.getAxis("left").setTicks([[(0.5 - LANE * n, name) for n, name in enumerate(names)]])
        plot.getAxis("left").setWidth(NAME_WIDTH)
        plot.setYRange(1 - LANE * len(self._fingers), LANE)
        time_axis(plot, SPAN_S)

    def refresh(self) -> None:
        times_s, levels, joints = self._history.efforts()
        for lane, (output, name) in enumerate(self._fingers.items()):
            traces = levels[:, output], joints[:, JOINTS.index(name)]
            for curve, values in zip(self.curves[lane], traces, strict=True):
                curve.setData(times_s, np.clip(values, 0, 1.1) - LANE * lane, connect="finite")
