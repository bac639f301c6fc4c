"""The real threads, clock and pseudo-terminals. Timeouts are lenient, and nothing is timed."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from myoedge.edge.config.file import overridden
from myoedge.edge.plan import Plan
from myoedge.edge.realtime import scheduling
from myoedge.edge.runtime import Runtime
from myoedge.edge.safety import Fault
from myoedge.edge.sources import LinkSource
from myoedge.host.delay.simulation import simulate_surface
from myoedge.host.demo.chain import LENIENT
from myoedge.host.emulators import HandEmulator
from myoedge.host.emulators.lines import PseudoTerminal
from myoedge.host.link import LinkClient, Signal, plan_senders, play
from myoedge.host.link.line import terminal_line, terminal_path
from myoedge.host.readers import read_unit_sites
from myoedge.host.recording import Recording
from myoedge.protocol.link.codes import Action, Stream, Verdict
from myoedge.protocol.model_file import load_model, save_model
from support import wires
from support.amplifiers import IntanEmulator
from support.edge_rig import RATE_HZ, muscle
from support.waiting import PATIENCE_S, wait_until

SUPPORT = Path(__file__).parents[1] / "support"
UNWANTED = ("scipy.linalg", "scipy.signal", "scipy.special", "rich", "matplotlib", "wfdb", "pandas")


@contextmanager
def streaming(client, *surface):
    recordings = Recording.from_array(muscle()[0], RATE_HZ, "mV"), *surface
    signals = list(map(Signal.of, recordings, (Stream.INTRAMUSCULAR, Stream.SURFACE)))
    senders, stop = plan_senders(client, signals), threading.Event()
    assert all(sender.greet(PATIENCE_S) for sender in senders)
    with ThreadPoolExecutor(1) as pool:
        playing = pool.submit(play, list(zip(senders, recordings, strict=True)), stop, PATIENCE_S)
        try:
            yield
        finally:
            stop.set()
    playing.result()


def arm(client):
    wait_until(lambda: client.command(Action.CLEAR) == client.command(Action.ARM) == 0)


@pytest.fixture
def bench(tmp_path):
    """A laptop and a hand, and the settings that join an edge to them."""
    link = tmp_path / "link"
    with LinkClient(lambda: terminal_line(link), 3_000_000) as client, HandEmulator() as hand:
        wiring = {"link": {"port": str(link)}, "hand": {"kind": hand.kind, "port": hand.path}}
        yield client, hand, overridden(LENIENT, wiring)


@pytest.mark.parametrize("port", ["hand", "link"])
def test_an_unplugged_port_comes_back_disarmed(bench, port):
    client, hand, settings = bench
    plan = Plan(muscle()[1], settings, LinkSource(RATE_HZ, 1))
    with Runtime(plan) as runtime, ExitStack() as stack:
        runtime.start()
        stack.enter_context(streaming(client))
        arm(client)
        report = runtime.parts.run_state.report[0]
        if port == "hand":
            hand.replug()
        else:
            client._line.read = mock.Mock(side_effect=OSError)
        wait_until(lambda: report["disconnections"] and report["faults"])
        replies, sample = report["hand_replies"], report["sample"]
        wait_until(
            lambda: report["hand_replies"] > replies + 20 and report["sample"] > sample + 2000
        )
        wait_until(lambda: client.view.state == "fault")
        assert client.command(Action.ARM) in (Verdict.NOT_SAFE, None)
        arm(client)


def test_an_exception_off_the_loop_is_a_fault_and_is_raised(bench):
    plan = Plan(muscle()[1], bench[2], LinkSource(RATE_HZ, 1))
    with pytest.raises(ZeroDivisionError), Runtime(plan, chores=[lambda _: 1 / 0]) as runtime:
        runtime.start()
        runtime.wait()
    assert runtime.parts.run_state.report["faults"] == Fault.EXCEPTION


def test_what_linux_refuses_earns_a_notice_and_the_run_goes_on(bench, monkeypatch, caplog):
    monkeypatch.setattr(os, "sched_setscheduler", mock.Mock(side_effect=PermissionError))
    monkeypatch.setattr(scheduling.ctypes, "CDLL", lambda _: mock.Mock(mlockall=lambda _: -1))
    settings = overridden(bench[2], {"realtime": {"priority": 9, "cpu": 1023, "lock_memory": True}})
    with Runtime(Plan(muscle()[1], settings, LinkSource(RATE_HZ, 1))) as runtime:
        runtime.start()
        wait_until(lambda: bench[0].view.alive)
    assert all(cure in caplog.text for cure in ("ulimit -l", "limit to 9", "CPU 1023"))


@pytest.fixture(scope="module")
def counter(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("counting allocations needs a C compiler")
    library = tmp_path_factory.mktemp("counter") / "count_mallocs.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, SUPPORT / "count_mallocs.c"], check=True
    )
    return {"LD_PRELOAD": str(library), "PYTHONMALLOC": "malloc"}


@contextmanager
def counted_run(counter, folder, *options, mode="plain", model=None):
    """Yields the process, and a dictionary that gets its summary and counts once it has ended."""
    save_model(model or muscle()[1], folder / "model")
    (folder / "edge.toml").write_text(
        "faults = {stale_s = 0.5, late_s = 0.25}\nsafety.hand_timeout_s = 0.5\n"
        "surface.spacing_mm = 5\nlink.baud = 3000000\n"
    )
    command = [sys.executable, SUPPORT / "counted_run.py", "counted.json", mode, *options]
    command += ["--model", "model", "--config", "edge.toml", "-o", "spikes.csv", "--json"]
    edge = subprocess.Popen(command, cwd=folder, env=os.environ | counter, stdout=subprocess.PIPE)
    facts = {}
    try:
        yield edge, facts
        facts |= json.loads(edge.communicate(timeout=PATIENCE_S)[0])
    finally:
        edge.kill()
    facts |= json.loads((folder / "counted.json").read_text())
    assert edge.returncode == 0 and facts["spikes"] > 0 and facts["turns"] > 100
    assert facts["late_compilations"] == 0 and not set(UNWANTED) & set(facts["modules"])


def test_the_loop_of_run_never_allocates(bench, counter, tmp_path):
    """With two streams, a hand, every diagnostic, commands, a fault, an unplugging and SIGTERM."""
    client, hand, settings = bench
    options = "--source", "link", "--surface", "link", "--link", settings.link.port
    array = simulate_surface(3)
    with (
        counted_run(counter, tmp_path, *options, "--hand", f"ability:{hand.path}") as (edge, facts),
        streaming(client, Recording.from_array(array.signal, array.rate_hz)),
    ):
        client.command(Action.RESTART)
        wait_until(lambda: arm(client) or hand.position.max() > 0.2)  # a long pause disarms
        wait_until(lambda: client.view.status.velocity_m_s > 0)
        client.wants_signal = True
        arm(client)
        hand.replug()
        wait_until(lambda: client.view.status.disconnections)
        arm(client)
        edge.send_signal(signal.SIGTERM)
    assert {"silent_hand", "terminated"} <= set(facts["faults"])
    assert facts["allocations"] == 0


@pytest.mark.parametrize(
    "kind, mode", [("alpes", "plain"), ("inspire", "plain"), ("ability", "control")]
)
def test_nor_does_it_from_a_file_unless_a_stage_is_made_to(counter, tmp_path, kind, mode):
    np.save(tmp_path / "signal.npy", muscle()[0][:RATE_HZ])
    with HandEmulator(kind) as hand:
        options = "--source", "file:signal.npy", "--rate", str(RATE_HZ), "--arm"
        options += "--hand", f"{kind}:{hand.path}"
        with counted_run(counter, tmp_path, *options, mode=mode) as (_, facts):
            pass
    assert facts["hand_replies"] > 0
    assert (
        facts["allocations"] > facts["turns"] / 2 if mode == "control" else not facts["allocations"]
    )


def test_nor_does_it_when_it_takes_an_update(counter, tmp_path):
    np.save(tmp_path / "signal.npy", np.tile(1.6 * muscle()[0], (5, 1)))
    with terminal_path() as path, closing(PseudoTerminal(path)):
        options = "--source", "file:signal.npy", "--rate", str(RATE_HZ), "--link", str(path)
        options += "--learn", "--save-model", "learnt.model"
        with counted_run(counter, tmp_path, *options) as (_, facts):
            pass
    assert facts["updates"] and facts["allocations"] == facts["lost_samples"] == 0
    assert np.ptp(load_model(tmp_path / "learnt.model").waveforms) > 1.3 * np.ptp(
        muscle()[1].waveforms
    )


def test_nor_does_it_with_several_wires_of_which_one_breaks(counter, tmp_path):
    signal = wires.gripping()[: 3 * RATE_HZ].copy()
    signal[RATE_HZ : 2 * RATE_HZ, 1] = 0
    np.save(tmp_path / "signal.npy", signal)
    with terminal_path() as path, closing(PseudoTerminal(path)):
        options = "--source", "file:signal.npy", "--rate", str(RATE_HZ), "--link", str(path)
        with counted_run(counter, tmp_path, *options, "--learn", model=wires.model()) as (_, facts):
            pass
    assert facts["allocations"] == 0
    assert [site["out_s"] > 1 for site in facts["sites"]] == [False, True, False]
    assert read_unit_sites(tmp_path / "spikes.csv") == wires.model().unit_sites


def test_nor_does_it_with_an_amplifier_that_reconnects(counter, tmp_path):
    with IntanEmulator((5000 * muscle()[0]).astype("<i2")) as amplifier:
        amplifier.drop_at = 3000
        options = "--source", amplifier.source, "--stop", "1"
        with counted_run(counter, tmp_path, *options) as (_, facts):
            pass
    assert facts["disconnections"] and facts["allocations"] == 0
