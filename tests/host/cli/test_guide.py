"""From a simulated muscle that follows the target, to a trained model."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest

from myoedge.host.amplifiers import LiveSignal
from myoedge.host.cli import guide
from myoedge.host.guide import feeds
from myoedge.host.guide.take import Take
from myoedge.host.guide.target import STANDARD_TARGET, instruction
from myoedge.host.link import LinkClient
from myoedge.host.readers import Target, read_recording, read_target
from myoedge.host.recording import Recording
from myoedge.host.simulation import simulate
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.codes import Action
from myoedge.protocol.model_file import load_model
from support.amplifiers import IntanEmulator
from support.cable import Cable, edge_on, endless_muscle
from support.edge_rig import RATE_HZ, muscle
from support.waiting import wait_until

SHORT = Target(np.array([0, 0.5]), np.array([[0.0], [1.0]]), ("force",))


@pytest.fixture
def rehearsal(tmp_path, monkeypatch):
    """The arguments for a file that plays as fast as it can."""
    simulation = simulate(16, units=4, seed=1)
    np.save(tmp_path / "in.npy", simulation.recording.read())
    np.savetxt(
        tmp_path / "in.csv", simulation.force, "%.3f", ",", header="time_s,grip", comments=""
    )
    clock = itertools.count()
    monkeypatch.setattr(feeds, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    return ("guide", tmp_path / "in.npy", "--rate", RATE_HZ, "--text", "-o", tmp_path / "arm.model")


def test_it_records_calibrates_and_trains(cli, rehearsal, tmp_path):
    facts = cli(*rehearsal, "--target", tmp_path / "in.csv", "--json").json
    model = load_model(tmp_path / "arm.model")
    assert len(model.units) == facts["units"] >= 3
    assert model.mapping.outputs == ("force",)
    assert facts["outputs"][0]["r2"] > 0.8
    assert np.array_equal(read_recording(facts["session"]).read(), np.load(tmp_path / "in.npy"))
    assert np.array_equal(
        read_target(facts["target"]).values, read_target(tmp_path / "in.csv").values
    )
    assert "--overwrite" in cli(*rehearsal).refusal


def test_a_muscle_that_ignores_the_target_leaves_the_model_untrained(
    cli, rehearsal, tmp_path, monkeypatch
):
    monkeypatch.setattr(guide, "calibrate", lambda *_, **__: muscle()[1])
    (tmp_path / "in.csv").write_text(
        "time_s,force\n" + "".join(f"{s},{s % 2}\n" for s in range(13))
    )
    outcome = cli(*rehearsal, "--target", tmp_path / "in.csv")
    assert "left untrained" in outcome.err
    assert load_model(tmp_path / "arm.model").mapping is None


def test_the_samples_are_kept_when_no_unit_is_found(cli, rehearsal, tmp_path):
    np.save(tmp_path / "in.npy", np.zeros(4 * RATE_HZ))
    assert "flat" in cli(*rehearsal).refusal
    assert read_recording(tmp_path / "arm.session").duration_s == 4
    assert not (tmp_path / "arm.model").exists()


def test_what_cannot_work_is_refused_before_anyone_contracts(cli, rehearsal, tmp_path):
    assert "4000" in cli(*rehearsal, "--rate", 2000).refusal
    assert "not both" in cli(*rehearsal, "--link", "COM3").refusal
    (tmp_path / "in.csv").write_text("time_s,force\n0,1\n9,1\n")
    assert "must vary" in cli(*rehearsal, "--target", tmp_path / "in.csv").refusal
    assert not (tmp_path / "arm.session").exists()


def taken(feed, path):
    with Take(feed, SHORT, path, overwrite=False) as take:
        take.begin()
        wait_until(take.finished)
    return read_recording(path)


def is_part(part, whole):
    twice = np.concatenate([whole, whole]).ravel()
    starts = np.flatnonzero(np.isclose(twice[: len(whole)], part[0]))
    return any(np.allclose(twice[start:][: len(part)], part.ravel()) for start in starts)


def test_a_rehearsal_waits_and_then_plays_its_file_from_the_start(tmp_path):
    signal = muscle()[0][:2000]
    feed = feeds.FileFeed(Recording.from_array(signal, RATE_HZ))
    with Take(feed, SHORT, tmp_path / "s", overwrite=False) as take:
        wait_until(lambda: take.history.now > 1.5 * len(signal))
        assert not take.finished() and not (tmp_path / "s").exists()
        take.press("\n")
        wait_until(take.finished)
    assert np.array_equal(read_recording(tmp_path / "s").read(), signal)


def test_an_amplifier_needs_neither_model_nor_edge(tmp_path):
    counts = np.rint(muscle()[0] * 4000).astype(np.int16)
    with IntanEmulator(counts) as amplifier, LiveSignal(amplifier.source) as live:
        recording = taken(live, tmp_path / "s")
    assert (recording.amplitude_unit, recording.duration_s >= 0.5) == ("uV", True)
    assert is_part(recording.read(), counts * amplifier.count_uv)


def test_a_running_edge_is_disarmed_and_gives_its_samples(tmp_path):
    with Cable(tmp_path) as cable, LinkClient(str(cable.laptop_end), cable.baud) as client:
        with edge_on(cable), pytest.raises(InputError, match="no samples of its own"):
            feeds.EdgeFeed(client, "the port")
        with edge_on(cable, endless_muscle()) as (runtime, _):
            wait_until(lambda: client.command(Action.CLEAR) == client.command(Action.ARM) == 0)
            wait_until(lambda: client.view.description["source"] != "link")
            recording = taken(feeds.EdgeFeed(client, "the port"), tmp_path / "s")
            assert runtime.parts.bulletin.report["state"] != 1
    assert is_part(recording.read(), muscle()[0])


def test_the_window_waits_for_enter_shows_the_target_and_can_be_cancelled(tmp_path):
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    from myoedge.host.guide.window import GuideWindow
    from myoedge.host.monitor.window.theme import unit_colour
    from support.windows import Qt, QTest, drive, pixels_of

    feed = feeds.FileFeed(Recording.from_array(np.tile(muscle()[0], (100, 1)), RATE_HZ))
    with Take(feed, STANDARD_TARGET, tmp_path / "s", overwrite=False) as take:
        window = GuideWindow(take)

        def script():
            yield lambda: window.banner.title.text() == "READY" and take.history.now
            assert not (tmp_path / "s").exists()
            QTest.keyClick(window, Qt.Key.Key_Return)
            yield lambda: take.time_s > 0.2
            assert pixels_of(window, unit_colour(1)) > 1000
            QTest.keyClick(window, Qt.Key.Key_Space)
            yield lambda: take.cancelled

        drive(window, script())


def test_the_instructions_follow_the_target():
    said = [instruction(STANDARD_TARGET, time_s) for time_s in (1, 4, 6, 9, 10.5)]
    assert said == ["Rest", "Contract", "Hold", "Ease off", "Rest"]
