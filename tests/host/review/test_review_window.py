"""The real window, with real keys and clicks."""

import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import Recording, read_spikes, score
from myoedge.host.export.spikes_csv import write_spikes_csv
from myoedge.host.review import Controller, Document, Editor
from myoedge.host.review.trains import marked
from support.muscles import muscle
from support.reviews import differences, lone_spike
from support.waiting import PATIENCE_S
from support.windows import Qt, QTest, pixels_of

LEFT, CTRL, SHIFT = Qt.LeftButton, Qt.ControlModifier, Qt.ShiftModifier
KILLED_AFTER_AN_EDIT = """
import os, signal, sys
from myoedge.host.cli.main import main
from myoedge.host.review.window import ReviewWindow

def refresh(window):
    window.controller.poll(60)
    window.press("Right")
    window.press("D")
    os.kill(os.getpid(), signal.SIGKILL)

ReviewWindow.refresh = refresh
main(sys.argv[1:])
"""


def settle(window):
    controller = window.controller
    while controller.job or controller.fitting:
        assert (controller.fitting or controller.job).is_done(PATIENCE_S)
        window.refresh()
    window.refresh()


def press(window, key, modifier=Qt.NoModifier):
    QTest.keyClick(window.menu if window.menu.isVisible() else window, key, modifier)
    settle(window)
    return window.notice.text()


def mouse(window, event, canvas, x, y):
    event(canvas, LEFT, pos=canvas.place_of(x, y).toPoint())
    settle(window)


@pytest.fixture
def show(tmp_path):
    from myoedge.host.review.window import ReviewWindow

    windows = []

    def show(recording, spikes):
        document = Document(marked(spikes), tmp_path / f"{len(windows)}.csv")
        windows.append(window := ReviewWindow(Controller(Editor(recording, document, None))))
        window.resize(1350, 680)
        window.show()
        QTest.qWait(1)
        settle(window)
        return window, window.controller.view, document.trains

    yield show
    for window in windows:
        window.close()


def test_keys_find_and_mend_a_missed_spike_and_the_residual_follows(show):
    from PySide6.QtGui import QColor

    from myoedge.host.monitor.window.theme import TEXT, unit_colour

    truth = muscle().spikes
    time_s, unit, _ = truth[index := lone_spike(truth, 4)].tolist()
    window, view, trains = show(muscle().recording(), np.delete(truth, index))
    assert (window.width(), window.height()) == (1350, 680)
    assert pixels_of(window.rates, unit_colour(unit)) > 20
    mouse(window, QTest.mouseClick, window.rates.overview, time_s - 0.05, 0.5)
    assert press(window, "n").startswith("Double interval at")
    assert (view.cursor_s, view.unit) == (pytest.approx(time_s, abs=0.002), unit)
    before, stretch = window.signal.grab().toImage(), window.controller.editor.traces.stretch
    left = np.abs(stretch(time_s - 0.002, time_s + 0.002).residual).max()
    assert press(window, "r") == f"Resolved: added unit {unit}"
    assert window.signal.grab().toImage() != before
    assert np.abs(stretch(time_s - 0.002, time_s + 0.002).residual).max() < left / 2
    assert pixels_of(window.overlay, QColor(TEXT)) > 20
    assert press(window, "r") == "Nothing explains this place better"
    assert press(window, "z", CTRL).startswith("Undone")
    assert np.abs(stretch(time_s - 0.002, time_s + 0.002).residual).max() == left
    QTest.mouseClick(window.buttons["Redo"], LEFT)
    press(window, "s", CTRL)
    assert not any(map(len, differences(read_spikes(window.controller.document.output), truth)))
    for box in window.boxes.values():
        QTest.mouseClick(box, LEFT, pos=box.rect().center())
    assert press(window, "p") == "No doubtful place before this"
    assert trains.between()["edited"].sum() == 1


def test_the_mouse_chooses_moves_and_adds(show):
    from PySide6.QtCore import QPoint, QPointF
    from PySide6.QtGui import QWheelEvent
    from PySide6.QtWidgets import QApplication

    truth = muscle().spikes
    time_s, unit, _ = truth[lone_spike(truth, 4)].tolist()
    window, view, trains = show(muscle().recording(), truth)
    canvas = window.signal.canvas
    mouse(window, QTest.mouseClick, window.rates.canvas, time_s, np.mean(window.rates.rows[unit]))
    assert view.spike["time_s"] == pytest.approx(time_s)
    x, y, _ = min(window.signal.numbers, key=lambda number: abs(number[0] - time_s))
    mouse(window, QTest.mousePress, canvas, x, y)
    QTest.mouseMove(canvas, canvas.place_of(x + 0.005, y).toPoint())
    mouse(window, QTest.mouseRelease, canvas, x + 0.005, y)
    moved_s = view.spike["time_s"][0]
    assert moved_s == pytest.approx(time_s + 0.005, abs=0.001)
    press(window, Qt.Key_Left, SHIFT)
    assert view.spike["time_s"] == pytest.approx(moved_s - 0.0001, abs=1e-6)
    press(window, Qt.Key_Delete)
    assert len(trains.between()) == len(truth) - 1
    for event in (QTest.mouseClick, QTest.mouseDClick):
        mouse(window, event, canvas, time_s + 0.002, 0.7)
    assert not any(map(len, differences(trains.between(), truth)))
    press(window, Qt.Key_Right, CTRL)
    assert view.spike["time_s"] == trains.times(unit)[trains.times(unit) > time_s + 0.001][0]
    press(window, Qt.Key_Plus, SHIFT)
    assert view.span_s < 0.1
    at, notch = QPointF(canvas.rect().center()), QPoint(0, -120)
    wheel = QWheelEvent(
        at, at, QPoint(), notch, Qt.NoButton, Qt.NoModifier, Qt.NoScrollPhase, False
    )
    QApplication.sendEvent(canvas, wheel)
    assert view.span_s == pytest.approx(0.1)


def test_menus_reassign_split_and_merge(show):
    window, view, trains = show(muscle().recording(), muscle().spikes)
    counts = trains.counts
    mouse(window, QTest.mouseClick, window.units.canvas, 1.5, -0.5)
    press(window, Qt.Key_Right, CTRL)
    for _ in range(2):  # away, and back to the best fit
        press(window, "g")
        assert press(window, Qt.Key_Return).startswith("Gave a spike")
    assert (view.unit, trains.counts) == (2, counts)
    press(window, "s")
    assert press(window, Qt.Key_Return).endswith("off unit 2, as unit 6")
    mouse(window, QTest.mouseClick, window.units.canvas, 2.5, -1.5)
    press(window, "m")
    assert press(window, Qt.Key_Return) == "Merged unit 6 into unit 2"
    assert (view.unit, trains.counts) == (2, counts)


@pytest.mark.parametrize("shape", [(20, 1), (1500, 64)], ids=["brief", "wide"])
def test_every_key_works_or_says_why_not_with_no_spikes_and_a_gap(show, shape):
    noise = np.random.default_rng(0).normal(size=shape) * (np.arange(shape[1]) != 3)
    recording = replace(Recording.from_array(noise, 10_000), gaps=((15, 18),), start_s=7.0)
    window, view, trains = show(recording, muscle().spikes[:0])
    assert press(window, "a").startswith("There is no unit yet")
    assert press(window, "d").startswith("First choose a spike")
    mouse(window, QTest.mouseClick, window.signal.canvas, 7.05, 0.7)
    for key in "nprgmsfwcwuwnprf+-":
        press(window, key)
    assert press(window, "m") == "There is no other unit"
    assert (trains.counts, len(view.channels)) == ({1: 1}, min(shape[1], 4))


@pytest.fixture
def arguments(tmp_path):
    np.save(tmp_path / "trial.npy", muscle().signal)
    write_spikes_csv(tmp_path / "trial.csv", muscle().spikes)
    files = tmp_path / "trial.npy", "--spikes", tmp_path / "trial.csv"
    return "review", *map(str, files), "--rate", "10000", "--start", "2", "--stop", "4"


def test_an_edit_survives_a_kill_and_closing_saves_it(cli, arguments, monkeypatch):
    from myoedge.host.review.window import ReviewWindow

    killed = subprocess.run([sys.executable, "-c", KILLED_AFTER_AN_EDIT, *arguments], check=False)
    assert killed.returncode == -signal.SIGKILL

    def refresh(window):
        assert "another window" in cli(*arguments).refusal
        QTest.keyClick(window, "q")

    monkeypatch.setattr(ReviewWindow, "refresh", refresh)
    facts = cli(*arguments, "--json").json
    assert (facts["recovered"], facts["spikes"]) == (1, len(muscle().spikes) - 1)
    assert facts["output"].endswith("trial.reviewed.csv")
    assert 0.99 < score(read_spikes(facts["output"]), muscle().spikes).sensitivity / 100 < 1


def test_bad_input_is_refused_in_a_line(cli, arguments, monkeypatch):
    assert "also an input" in cli(*arguments, "-o", arguments[3]).refusal
    assert "-o OUT.csv" in cli(*arguments, "-o", "out.eaf").refusal
    assert "nothing.csv" in cli(*arguments, "--spikes", "nothing.csv").refusal
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in cli(*arguments).refusal
