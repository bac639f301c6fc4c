"""From a simulated muscle that follows the target, to a trained model."""

import itertools
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from myoedge.host.amplifiers import LiveSignal
from myoedge.host.cli import guide
from myoedge.host.guide import feeds
from myoedge.host.guide.feedback import Feedback
from myoedge.host.guide.force import ForceTrace, Sensor, open_sensor
from myoedge.host.guide.take import Take
from myoedge.host.guide.target import STANDARD_TARGET, finger_target, instruction
from myoedge.host.link import LinkClient
from myoedge.host.readers import Target, read_recording, read_target
from myoedge.host.recording import Recording
from myoedge.host.simulation import simulate
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.codes import Action
from myoedge.protocol.model_file import load_model
from support import wires
from support.amplifiers import IntanEmulator, QuattrocentoEmulator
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


def test_it_leads_through_the_fingers_and_names_those_that_share_a_wire(cli, rehearsal, tmp_path):
    signal = wires.made().recording.between(stop_s=wires.TAUGHT_S).read()
    np.save(tmp_path / "in.npy", signal)
    outcome = cli(*rehearsal, "--fingers", "thumb, index,middle", "--json")
    sites = {each["name"]: each["sites"] for each in outcome.json["outputs"]}
    assert sites == {"thumb_flexion": [1], "index": [2], "middle": [3]}
    assert not outcome.json["confused"]

    signal[120_000:220_000] = signal[20_000:120_000]  # the second finger's turn
    np.save(tmp_path / "in.npy", signal)
    outcome = cli(*rehearsal, "--fingers", "index,middle,ring", "--overwrite")
    assert "They do not tell index from middle." in outcome.out and "ring." not in outcome.out


@pytest.mark.parametrize("fingers", ["", "index,index", "pinky", "force"])
def test_wrong_fingers_are_refused(cli, rehearsal, fingers):
    assert "--fingers takes" in cli(*rehearsal, "--fingers", fingers).refusal


def test_each_finger_is_asked_for_by_name_and_then_the_mixes():
    target = finger_target("index,middle,thumb")
    said = dict.fromkeys(instruction(target, time_s) for time_s in np.arange(0, 44, 0.1))
    holds = ["index", "middle", "thumb", "index, middle", "index, thumb", "all"]
    assert [each for each in said if "Hold" in each] == [f"Hold {what}" for what in holds]


def test_each_finger_gets_feedback_from_its_own_wire():
    feedback = Feedback(finger_target("index,middle,ring"), RATE_HZ, 3)
    for index, block in enumerate(wires.made().recording.between(stop_s=44).blocks(200), 1):
        feedback.add(block[:, ::-1], index / 50)
        if index == 500:
            assert feedback.own_channels().tolist() == [[0, 0, 1], [0, 0, 0], [0, 0, 0]]
    assert np.array_equal(feedback.own_channels(), np.eye(3)[::-1])
    times_s, effort = feedback.effort()
    wanted = wires.made().force[np.rint(100 * times_s - 25).astype(int).clip(0), 1:]
    assert (np.corrcoef(effort.T, wanted.T).diagonal(3) > 0.9).all()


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
            assert runtime.parts.run_state.report["state"] != 1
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


def test_the_window_gives_the_traces_its_room_and_then_names_each_fingers_wire(tmp_path):
    pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    from myoedge.host.guide.window import GuideWindow
    from support.windows import drive

    feed = feeds.FileFeed(wires.made().recording)
    with Take(feed, finger_target("index,middle,thumb"), tmp_path / "s", overwrite=False) as take:
        window = GuideWindow(take)

        def script():
            yield lambda: window._signal.height() > 0.75 * window.height()
            take.begin()
            yield lambda: window.legend[0].text().endswith("index: ch 0")
            assert [entry.text()[2:] for entry in window.legend[1:]] == ["middle", "thumb"]

        drive(window, script())


def test_the_instructions_follow_the_target():
    said = [instruction(STANDARD_TARGET, time_s) for time_s in (1, 4, 6, 9, 10.5)]
    assert said == ["Rest", "Contract", "Hold", "Ease off", "Rest"]


@pytest.mark.parametrize(
    ("kind", "channel", "count_v"),
    [(QuattrocentoEmulator, "aux1", 10 / 2**16), (IntanEmulator, "ANALOG-IN-1", 312.5e-6)],
)
def test_an_auxiliary_input_gives_the_force_of_each_sample(tmp_path, kind, channel, count_v):
    ramp = np.arange(32_000, dtype="<i2")
    with kind(ramp[:, None]) as emulator, LiveSignal(emulator.source) as feed, ExitStack() as stack:
        emulator.auxiliary = ramp
        force = ForceTrace(open_sensor(channel, 1, feed, stack), 0.5, None)
        with Take(feed, SHORT, tmp_path / "take.session", False, force) as take:
            wait_until(lambda: take.history.now > 1000)
            take.begin()
            wait_until(take.finished)
    times_s, volts = force.measured()
    first = read_recording(tmp_path / "take.session").read(0, 1)[0, 0] / emulator.count_uv
    assert len(times_s) > 30 and not force.flaw(0.5) and emulator.starts == 1
    assert np.median(abs((volts[:, 0] / count_v - first) / feed.rate_hz - times_s)) < 0.003


def replayed(times_s, values, monkeypatch):
    """A sensor whose readings are timed from the take's beginning."""
    sensor = Sensor("a sensor", ("Grip",), lambda _: [(times_s, values)])
    monkeypatch.setattr(guide, "open_sensor", lambda *_: sensor)
    monkeypatch.setattr(Take, "_zero_s", lambda _: 0.0)
    return sensor


def test_it_trains_on_the_measured_force_and_not_on_the_target(
    cli, rehearsal, tmp_path, monkeypatch
):
    done = read_target(tmp_path / "in.csv")
    replayed(done.times_s, 7 - 40 * done.values, monkeypatch)
    (tmp_path / "in.csv").write_text("time_s,force\n0,0\n16,1\n")
    facts = cli(*rehearsal, "--target", tmp_path / "in.csv", "--force", "lsl:Grip", "--json").json
    (score,) = facts["outputs"]
    assert score["r2"] > 0.8 and score["full"] < 0 < score["rest"]
    assert read_target(facts["force"]).values.max() == pytest.approx(7, abs=1)


def test_the_force_is_shown_from_rest_to_its_peak_and_a_hole_spoils_it(monkeypatch):
    times_s = np.arange(0, 4, 0.01)
    newtons = 5 - 20 * np.clip(times_s - 2, 0, 1) + np.resize([0.01, -0.01], len(times_s))
    sensor = replayed(times_s, newtons[:, None], monkeypatch)
    for seconds, full, peak in [(4, None, 1), (4, 40, 0.5), (1.5, None, 0)]:
        force = ForceTrace(sensor, seconds, full)
        force.follow(lambda: 0.0, None)
        assert force.effort()[1][[0, -1], 0] == pytest.approx([0, peak], abs=0.07)
    assert not force.flaw(2) and "no force for 2.5 s" in force.flaw(4)
