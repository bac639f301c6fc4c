"""The command against the real runtime; as a child process where it is killed or typed at."""

import os
import re
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import numpy as np
import pytest
from serial.tools.list_ports_common import ListPortInfo

from myoedge.host.monitor import ports
from myoedge.host.readers import read_recording, read_spikes
from myoedge.host.session import read_session
from myoedge.protocol.model_file import save_model
from support.cable import Cable, edge_on, endless_muscle
from support.edge_rig import RATE_HZ, muscle
from support.waiting import PATIENCE_S, wait_until

MONITOR = "import sys; from myoedge.host.cli.main import main; sys.exit(main(sys.argv[1:]))"


@pytest.fixture
def cable(tmp_path):
    with Cable(tmp_path) as cable:
        yield cable


def command(cable, *options):
    return [
        "monitor",
        str(cable.laptop_end),
        "--baud",
        str(cable.baud),
        "--text",
        *map(str, options),
    ]


@contextmanager
def child(cable, *options, prelude="", **streams):
    streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | streams
    arguments = [sys.executable, "-c", prelude + MONITOR, *command(cable, *options)]
    with subprocess.Popen(arguments, stdout=subprocess.DEVNULL, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def assert_replays(cli, session):
    model, again = session.with_suffix(".model"), session.with_suffix(".csv")
    save_model(muscle()[1], model)
    assert cli("decompose", session, "--model", model, "-o", again).status == 0
    live, again = read_spikes(session), read_spikes(again)
    assert len(live) > 10
    assert live["unit"].tolist() == again["unit"].tolist()
    np.testing.assert_allclose(live["time_s"], again["time_s"], rtol=0, atol=1e-6)


def test_it_plays_a_file_and_records_what_replays_exactly(cli, cable, tmp_path):
    played, session = muscle()[0][:15_000], tmp_path / "run.session"
    np.save(tmp_path / "in.npy", played)
    options = ("--play", tmp_path / "in.npy", "--rate", RATE_HZ, "--record", session, "--arm")
    with edge_on(cable) as (runtime, _):
        outcome = cli(*command(cable, *options, "--json"))
    assert outcome.json["sessions"] == [str(session)]
    assert outcome.json["state"] != "armed"
    assert "units at" in outcome.err
    assert runtime.log.summary()["armings"] == 1
    assert np.array_equal(read_recording(session).read(), played)
    assert len(read_spikes(session)) == runtime.log.summary()["spikes"]
    assert_replays(cli, session)


def test_after_a_kill_the_recording_opens_and_replays(cli, cable, tmp_path):
    session = tmp_path / "run.session"
    with edge_on(cable, endless_muscle()), child(cable, "--record", session) as process:
        wait_until(lambda: session.exists() and session.stat().st_size > 80_000)
        process.kill()
        process.wait()
    assert read_recording(session).duration_s > 1
    assert_replays(cli, session)


def test_a_full_disk_is_announced_and_leaves_the_monitor_in_command(cli, cable, tmp_path):
    session = tmp_path / "run.session"
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (70_000, 70_000)); "
    with (
        edge_on(cable, endless_muscle()) as (runtime, _),
        child(cable, "--record", session, "--arm", prelude=limit) as process,
    ):
        assert any("Recording: cannot write" in line for line in process.stderr)
        wait_until(lambda: runtime.log.summary()["armings"])
        process.terminate()
        assert "The recording is incomplete" in process.stderr.read()
        assert process.wait(PATIENCE_S) == 1
        assert runtime.log.summary()["armings"] == 1
        assert runtime.parts.run_state.report["state"] != 1
    assert session.stat().st_size == 70_000
    assert read_recording(session).duration_s > 0.5
    assert_replays(cli, session)


@pytest.fixture
def terminal():
    near, far = os.openpty()
    screen = bytearray()

    def watch():
        with suppress(OSError):
            while data := os.read(near, 4096):
                screen.extend(data)

    thread = threading.Thread(target=watch)
    thread.start()
    yield SimpleNamespace(end=far, screen=screen, type=lambda keys: os.write(near, keys))
    os.close(far)
    thread.join()
    os.close(near)


def test_the_text_view_shows_the_state_and_takes_keys(cable, terminal, tmp_path):
    import termios

    mode, environment = termios.tcgetattr(terminal.end), os.environ | {"TERM": "xterm"}
    streams = {"stdin": terminal.end, "stderr": terminal.end, "env": environment}
    with (
        edge_on(cable, endless_muscle()) as (runtime, _),
        child(cable, "--record", tmp_path / "s", **streams) as process,
    ):
        report = runtime.parts.run_state.report[0]
        wait_until(lambda: b"DISARMED" in terminal.screen and b"unit  4" in terminal.screen)
        wait_until(lambda: terminal.type(b"3") and report["grip"] == 2)  # a stall refuses a key
        wait_until(lambda: terminal.type(b"m") and re.search(rb"Mark \d+ at", terminal.screen))
        terminal.type(b"\x1b[C")  # an arrow key: a stop, and not the C that would clear it
        wait_until(lambda: b"STOPPED" in terminal.screen)
        wait_until(lambda: terminal.type(b"q") and process.poll() is not None)
        assert (process.returncode, report["state"]) == (0, 2)
    assert termios.tcgetattr(terminal.end) == mode
    assert read_session(tmp_path / "s").marks


def test_an_existing_file_is_replaced_only_when_asked(cli, cable, tmp_path):
    (path := tmp_path / "old.session").write_text("precious")
    assert "--overwrite" in cli(*command(cable, "--record", path)).refusal
    asked = command(cable, "--record", path, "--overwrite", "--seconds", 0.2)
    assert "no edge answered" in cli(*asked).refusal
    assert path.read_text() == "precious"
    np.save(signal := tmp_path / "in.npy", muscle()[0])
    itself = ("--play", signal, "--rate", RATE_HZ, "--record", signal, "--overwrite")
    assert "also an input" in cli(*command(cable, *itself)).refusal


def test_a_file_that_the_edge_refuses_is_explained(cli, cable, tmp_path):
    np.save(tmp_path / "in.npy", muscle()[0])
    with edge_on(cable):
        outcome = cli(*command(cable, "--play", tmp_path / "in.npy", "--rate", 8000))
    assert "expects 10000 Hz" in outcome.refusal


def test_with_no_port_it_lists_the_likely_ones_first(cli, monkeypatch):
    found = []
    for device, vendor in [
        ("/dev/ttyS0", None),
        ("/dev/ttyUSB0", 0x0403),
        ("/dev/ttyACM1", 0x0955),
    ]:
        found.append(ListPortInfo(device, skip_link_detection=True))
        found[-1].vid = vendor
    monkeypatch.setattr(ports, "comports", lambda: found)
    assert cli("monitor").out.splitlines() == [
        *("Likely ports:", "  /dev/ttyACM1  a Jetson", "  /dev/ttyUSB0", "Others: /dev/ttyS0"),
    ]
    assert "PORT" in cli("monitor", "--record", "run.session").refusal


def test_with_no_display_it_names_the_text_view(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert "--text" in cli("monitor", "/dev/null").refusal
