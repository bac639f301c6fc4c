"""The real window against the real runtime, over pseudo-terminals."""

import signal
from contextlib import ExitStack
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from myoedge.host.link import LinkClient
from myoedge.host.monitor import Console
from myoedge.host.session import read_session
from myoedge.host.session.recorder import Recorder
from support.cable import Cable, edge_on, endless_muscle
from support.windows import Qt, QTest, drive, pixels_of


@pytest.fixture
def bench(tmp_path):
    from myoedge.host.monitor.window import MonitorWindow

    with ExitStack() as stack:
        cable = stack.enter_context(Cable(tmp_path))
        client = stack.enter_context(LinkClient(str(cable.laptop_end), cable.baud))
        edge = stack.enter_context(ExitStack())
        console = stack.enter_context(Console(client, Recorder(tmp_path / "run.session")))
        yield MonitorWindow(console, "test"), cable, edge


def shows(window, title):
    return lambda: window.banner.title.text() == title


def repeating(window, act, condition):
    """Again and again, since a busy machine may make a fault, or a silence that refuses a key."""

    def is_met():
        if window.frames % 5 == 0:
            act()
        return condition()

    return is_met


def arming(window):
    def press():
        QTest.keyClick(window, "c" if window.console.view.state == "fault" else "a")

    return repeating(window, press, shows(window, "ARMED"))


def test_it_draws_the_run_and_obeys_keys_and_buttons(bench):
    from PySide6.QtGui import QColor

    from myoedge.host.monitor.window.theme import LEVELS, unit_colour

    window, cable, edge = bench
    view = window.console.view

    def script():
        yield shows(window, "NO EDGE YET")
        runtime, hand = edge.enter_context(edge_on(cable, endless_muscle()))
        yield shows(window, "DISARMED")
        # Until the model has fitted, a longer caption covers more of the colour.
        yield lambda: arming(window)() and "follows the muscle" in window.banner.detail.text()
        assert pixels_of(window.banner, QColor(LEVELS["armed"][0])) > 30_000
        yield lambda: arming(window)() and hand.position[0] > 0.3
        yield lambda: window.plots.hand.joints["measured"][0] > 0.3
        for panel in (window.plots.signal, window.plots.firing):
            yield lambda panel=panel: all(pixels_of(panel, unit_colour(u)) > 20 for u in (1, 2))
        yield lambda: len(window.plots.history.shapes) == 4
        yield lambda: window.figures.by_label["spike to hand, 99 %"].text().endswith(" ms")
        click = partial(QTest.mouseClick, window.buttons.by_key["2"], Qt.MouseButton.LeftButton)
        yield repeating(window, click, lambda: view.status.grip == 1)
        QTest.keyClick(window, "d")
        yield lambda: view.state != "armed"
        QTest.mousePress(window.buttons.by_key[" "], Qt.MouseButton.LeftButton)
        yield lambda: "operator stop" in window.banner.detail.text().lower()
        assert runtime.parts.run_state.report["state"] == 2
        arm = partial(QTest.keyClick, window, "a")
        yield repeating(window, arm, lambda: "Cannot arm: it is not safe" in window.warning.text())

    drive(window, script())


def test_a_mark_is_shown_and_kept_on_the_sessions_clock(bench, tmp_path):
    window, cable, edge = bench
    recorder, path = window.console.recorder, tmp_path / "run.session"

    def script():
        QTest.keyClick(window, "m")
        yield lambda: "Cannot mark: the edge is silent" in window.warning.text()
        edge.enter_context(edge_on(cable, endless_muscle()))
        yield lambda: recorder.writing and recorder.sample > recorder.first + 3000
        mark = partial(QTest.keyClick, window, "m")
        yield repeating(window, mark, lambda: window.warning.text().startswith("Mark"))
        yield lambda: "mark 1" in window.log.text() and read_session(path).marks
        first = read_session(path).marks[0]
        assert first.text == "1"
        assert 0.25 < first.time_s <= (window.console.history.now - recorder.first) / 10_000

    drive(window, script())


def test_it_fits_a_small_screen(bench, monkeypatch):
    from PySide6.QtCore import QSize

    window, cable, edge = bench
    beside_task_bar = SimpleNamespace(availableSize=lambda: QSize(1366, 720))
    monkeypatch.setattr(type(window), "screen", lambda _: beside_task_bar)
    window = type(window)(window.console, "small")

    def script():
        edge.enter_context(edge_on(cable, endless_muscle()))
        yield lambda: window.log.text()
        assert window.log.height() >= window.log.sizeHint().height()
        assert window.log.geometry().bottom() < window.height() < 720 - 32  # a title bar

    drive(window, script())


def test_the_stop_key_works_whatever_has_the_focus(bench):
    from PySide6.QtWidgets import QDialog, QLineEdit, QMenu

    window, cable, edge = bench
    view = window.console.view

    def stopped():
        return "operator_stop" in view.fault_names(view.status.faults)

    def script():
        edge.enter_context(edge_on(cable, endless_muscle()))
        yield lambda: window.plots
        dialog, menu = QDialog(window, modal=True), QMenu(window)
        field = QLineEdit(dialog)
        plain, shifted = Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier
        for widget, key, modifier in [
            (window.buttons.by_key["d"], Qt.Key.Key_Space, plain),
            (window.plots.signal.strokes.getViewWidget(), Qt.Key.Key_Escape, plain),
            (field, Qt.Key.Key_Space, shifted),
            (menu, Qt.Key.Key_Escape, plain),
        ]:
            yield lambda: arming(window)() and not stopped()
            widget.window().show()
            widget.setFocus()
            QTest.keyClick(widget, key, modifier)
            yield stopped
            dialog.hide()
            menu.hide()
        assert not field.text()

    drive(window, script())


def test_a_lost_link_is_shown_and_a_stop_is_kept_for_its_return(bench, tmp_path):
    window, cable, edge = bench
    console = window.console

    def script():
        runtime, _ = edge.enter_context(edge_on(cable, endless_muscle()))
        yield lambda: console.recorder.sample > console.recorder.first + 3000
        yield arming(window)
        cable.pull()
        yield shows(window, "LINK LOST")
        assert window.plots.graphicsEffect().opacity() < 0.5
        QTest.keyClick(window, Qt.Key.Key_Space)
        QTest.keyClick(window, "c")
        yield lambda: "STOP is not confirmed" in window.banner.detail.text()
        away = runtime.parts.run_state.report["sample"][0] + 15_000
        yield lambda: runtime.parts.run_state.report["sample"][0] > away
        cable.plug()
        yield lambda: "operator stop" in window.banner.detail.text().lower()
        assert window.plots.graphicsEffect() is None
        yield lambda: read_session(tmp_path / "run.session").samples.gaps

        before = window.plots
        edge.close()
        edge.enter_context(edge_on(cable, endless_muscle()))
        yield lambda: window.plots is not before and shows(window, "DISARMED")()
        yield (tmp_path / "run-2.session").exists

    drive(window, script())


def test_an_error_in_a_frame_closes_the_window(bench, monkeypatch):
    window = bench[0]
    monkeypatch.setattr(window, "refresh", lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        drive(window, (lambda: False for _ in "."))
    assert not window.isVisible()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_closes_the_window(bench, monkeypatch, number):
    from myoedge.host.monitor.window import run_window

    window, frames = bench[0], iter(range(20))
    monkeypatch.setattr(window, "refresh", partial(signal.raise_signal, number))
    before = signal.signal(number, signal.default_int_handler)  # a background job ignores SIGINT
    try:
        with pytest.raises(KeyboardInterrupt):
            run_window(window, lambda: next(frames, None) is None)
    finally:
        signal.signal(number, before)


def test_the_demo_runs_in_the_window_and_a_stop_stands(cli, monkeypatch):
    from myoedge.host.cli import demo
    from myoedge.host.demo.scene import Scene
    from myoedge.host.monitor.window import MonitorWindow
    from myoedge.host.recording import Recording
    from support.edge_rig import RATE_HZ, muscle

    refresh, stopped_frames = MonitorWindow.refresh, []

    def watch(window):
        refresh(window)
        if stopped_frames or window.console.view.state in ("armed", "fault"):
            if not stopped_frames:
                QTest.keyClick(window, Qt.Key.Key_Space)
            stopped_frames.append(window.console.view.state)
            if stopped_frames.count("fault") == 20:
                QTest.keyClick(window, "q")

    scene = Scene(Recording.from_array(muscle()[0], RATE_HZ, "mV"), muscle()[1])
    monkeypatch.setattr(demo, "_scene", lambda _: scene)
    monkeypatch.setattr(MonitorWindow, "refresh", watch)
    assert "operator_stop" in cli("demo", "--gui", "--json").json["faults"]
    assert set(stopped_frames[stopped_frames.index("fault") :]) == {"fault"}


def test_a_wide_array_shows_its_units_channels_and_then_pages_of_all(bench):
    from myoedge.host.monitor.history import History
    from myoedge.host.monitor.window.signal_panel import SignalPanel

    about = {"rate_hz": 1e4, "channels": 20, "units": [1, 2], "amplitude_unit": "mV"}
    history = History(about | {"paths": 64})
    history.now, history.shape_channels = 9000, {0: 17, 1: 11}
    panel, pages = SignalPanel(history), []
    for _ in range(5):
        panel.refresh()
        pages.append(panel.channels)
        panel.press("n")
    assert pages[0] == pages[4] == [0, 1, 2, 3, 4, 5, 11, 17]
    assert pages[1:4] == [list(range(first, first + 8)) for first in (0, 8, 12)]


@pytest.mark.slow
def test_the_demo_moves_five_fingers_one_by_one_and_shows_each_site():
    from myoedge.host.demo.chain import Chain
    from myoedge.host.demo.scene import five_finger_scene
    from myoedge.host.monitor.window import MonitorWindow

    with Chain(five_finger_scene(), "ability", 60) as chain, Console(chain.client) as console:
        window = MonitorWindow(console, "demo")

        def has_moved_alone(finger):
            _, levels, joints = console.history.efforts()
            both = np.minimum(levels, joints[:, :5])
            return ((both[:, finger] > 0.6) & (np.sort(joints)[:, -2] < 0.3)).any()

        def script():
            yield lambda: window.plots
            for finger in range(5):
                yield partial(has_moved_alone, finger)
            yield lambda: [each.text() for each in window.sites.by_label.values()] == ["good"] * 5
            assert "site 5: ch 4, thumb flexion" in window.sites.by_label
            assert all(curve.yData.max() > -4.5 for curve in window.plots.efforts.curves[4])

        drive(window, script())
