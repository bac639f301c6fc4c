"""`run`, and `stream` and `demo` with it."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.sources.replay import Replay
from myoedge.host.decomposition import decompose
from myoedge.host.delay.simulation import simulate_surface
from myoedge.host.demo.chain import LENIENT
from myoedge.host.link import LinkClient
from myoedge.host.readers import read_spikes
from myoedge.host.recording import Recording
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.codes import Action
from myoedge.protocol.model_file import save_model
from support.amplifiers import IntanEmulator
from support.cable import Cable, edge_on
from support.edge_rig import RATE_HZ, muscle
from support.waiting import wait_until


@pytest.fixture
def files(tmp_path, monkeypatch):
    signal, model = muscle()
    monkeypatch.chdir(tmp_path)
    save_model(model, tmp_path / "model")
    np.save("one.npy", signal[:RATE_HZ])
    np.save("two.npy", np.tile(signal[:RATE_HZ], 2))
    return "--model", "model", "--rate", RATE_HZ


def test_a_file_gives_the_spikes_of_decompose(cli, files):
    options = "--source", "file:one.npy", "--start", 0.2, "-o", "live.csv", "--json"
    outcome = cli("run", *files, *options)
    recording = Recording.from_array(np.load("one.npy"), RATE_HZ).between(0.2)
    expected, live = decompose(recording, muscle()[1]).spikes, read_spikes("live.csv")
    assert outcome.json["spikes"] == len(expected) > 10
    assert (outcome.json["signal_s"], outcome.json["hand_commands"]) == (0.8, 0)
    assert live["unit"].tolist() == expected["unit"].tolist()
    np.testing.assert_allclose(live["time_s"], expected["time_s"], atol=1e-6)
    assert "KiB" not in outcome.err and outcome.json["memory_bytes"]["rings"] > 4 * RATE_HZ
    assert "decomposer" in cli("run", *files, *options, "--stop", 0.3, "--memory").err


def test_it_makes_a_pseudo_terminal_for_a_laptop_on_the_same_computer(cli, files):
    def watch():
        wait_until(Path("edge").exists)
        with LinkClient("edge", 921_600) as client:
            wait_until(lambda: client.view.description)
            return client.view.description["units"]

    np.save("three.npy", muscle()[0][: 3 * RATE_HZ])
    Path("edge").symlink_to("/dev/pts/of-a-killed-run")
    with ThreadPoolExecutor(1) as pool:
        heard = pool.submit(watch)
        outcome = cli("run", *files, "--source", "file:three.npy", "--link", "pty:edge")
    assert list(heard.result()) == muscle()[1].units["number"].tolist()
    assert outcome.out.startswith("edge\n") and not Path("edge").is_symlink()
    assert "new name" in cli("run", *files, "--source", "link", "--link", "pty:model").refusal


def test_doubtful_units_give_spikes_but_drive_no_hand(cli, files):
    model = replace(muscle()[1], units=muscle()[1].units.copy())
    model.units["trusted"] = False
    save_model(model, Path("model"))
    options = *files, "--source", "file:one.npy", "--stop", 0.3
    assert cli("run", *options, "--json").json["spikes"] > 0
    assert "trusts no unit" in cli("run", *options, "--hand", "ability:x").refusal


def test_a_surface_file_is_read_with_options_of_its_own(cli, files):
    array = simulate_surface(1.5)
    np.save("array.npy", array.signal[:, [1, 0, 3, 2, 5, 4]])
    Path("edge.toml").write_text("surface.source = 'file:array.npy'")
    options = *files, "--source", "file:one.npy", "--config", "edge.toml", "--spacing-mm", 5
    assert "--surface-rate HZ" in cli("run", *options).refusal
    options += "--surface-rate", array.rate_hz, "--surface-channels", "1,0,3,2,5,4", "--json"
    assert "also an input" in cli("run", *options, "-o", "array.npy").refusal
    assert cli("run", *options).json["velocity_m_s"] == pytest.approx(4.5, abs=0.15)


def replayed(blocks, **options):
    found = []
    source = Replay("blocks", RATE_HZ, 1, blocks, speed=20, **options)
    with Runtime(Plan(muscle()[1], LENIENT, source), found.append) as runtime:
        runtime.start()
        runtime.wait()
    return np.concatenate(found), runtime.log.summary()


def test_the_gaps_of_a_recording_stay_gaps():
    recording = replace(Recording.from_array(muscle()[0], RATE_HZ), gaps=((7001, 9003),))
    live, summary = replayed(recording.blocks(777), gaps=recording.gaps)
    expected = decompose(recording, muscle()[1]).spikes["time_s"]
    assert summary["lost_samples"] == 2002
    np.testing.assert_allclose(np.sort(live["position"]) / RATE_HZ, expected)


def test_a_file_that_fails_ends_the_run_with_its_error():
    def blocks():
        yield muscle()[0][:100]
        raise InputError("the disk has gone")

    with pytest.raises(InputError, match="the disk has gone"):
        replayed(blocks())


@pytest.mark.parametrize(
    "options, said",
    [
        ([], "--source"),
        (["--source", "one.npy"], "file:REC"),
        (["--source", "link"], "--link"),
        (["--source", "link", "--link", "x", "--baud", 115200], "raise --baud"),
        (["--source", "link", "--link", "nowhere"], "no such port"),
        (["--source", "link", "--link", "one.npy"], "no serial port"),
        (["--source", "link", "--link", "x", "--hand", "ability:./x"], "its own port"),
        (["--source", "link", "--link", "x", "--stop", 5], "give --stop to 'myoedge stream'"),
        (["--source", "link", "--link", "x", "--channels", 1], "give --channels to"),
        (["--source", "link", "--link", "x", "--surface", "link"], "--spacing-mm"),
        (["--source", "file:two.npy"], "2 channel(s)"),
        (["--source", "file:one.npy", "--rate", 8000], "8000 Hz"),
        (["--source", "file:one.npy", "--hand", "ability"], "ability:/dev"),
        (["--source", "file:one.npy", "-o", "one.npy"], "also an input"),
        (["--source", "file:one.npy", "--config", "missing.toml"], "missing.toml"),
    ],
)
def test_run_refuses(cli, files, options, said):
    assert said in cli("run", *files, *options).refusal


def test_a_folder_that_cannot_take_the_spikes_is_refused_before_the_run(cli, files, monkeypatch):
    monkeypatch.setattr(os, "access", lambda _, mode: mode != os.W_OK)  # root may write anywhere
    assert "not writable" in cli("run", *files, "--source", "file:one.npy", "-o", "a.csv").refusal


def test_an_output_that_links_to_itself_is_replaced(cli, files):
    Path("a.csv").symlink_to("a.csv")
    assert cli("run", *files, "--source", "file:one.npy", "--stop", 0.1, "-o", "a.csv").status == 0


@pytest.fixture
def cable(tmp_path):
    """The options that reach an edge, and that edge."""
    with Cable(tmp_path) as cable, edge_on(cable) as (runtime, _):
        yield ("--link", cable.laptop_end, "--rate", RATE_HZ), runtime


@pytest.mark.parametrize("baud", [921_600, 460_800])
def test_stream_forwards_an_amplifier(cli, cable, baud):
    options, runtime = cable
    counts = np.rint(muscle()[0] / 0.195e-3).astype("<i2")
    with IntanEmulator(counts) as amplifier:
        facts = cli(
            "stream", amplifier.source, *options, "--baud", baud, "--stop", 0.5, "--json"
        ).json
    assert (facts["samples"], facts["unsent_samples"]) == (5000, 0)
    wait_until(lambda: runtime.parts.run_state.report["sample"] == 5000)
    np.testing.assert_allclose(
        runtime.parts.rings[0].samples[:5000], 0.195e-3 * counts[:5000], 1e-6
    )


@pytest.mark.parametrize("baud, sample_bytes", [(921_600, 4), (460_800, 2)])
def test_stream_feeds_and_arms_the_edge(cli, files, cable, baud, sample_bytes):
    options, runtime = cable
    facts = cli("stream", "one.npy", *options, "--baud", baud, "--arm", "--json").json
    assert (facts["samples"], facts["sample_bytes"]) == (RATE_HZ, sample_bytes)
    assert facts["state"] != "armed"
    runtime.stop()
    runtime.wait()
    summary = runtime.log.summary()
    assert (summary["signal_s"], summary["lost_samples"], summary["armings"]) == (1, 0, 1)
    assert summary["spikes"] > 10


def test_stream_tells_of_a_fault_and_clears_it_only_when_asked(cli, files, cable):
    options, runtime = cable
    with LinkClient(str(options[1])) as client:
        wait_until(lambda: client.command(Action.STOP) is not None)
    outcome = cli("stream", "one.npy", *options, "--stop", 0.3, "--arm", "--json")
    assert outcome.json["faults"] == ["operator_stop"] and not runtime.log.summary()["armings"]
    assert (
        cli("stream", "one.npy", *options, "--stop", 0.1, "--clear", "--json").json["faults"] == []
    )


def test_stream_passes_on_why_it_cannot(cli, files, cable):
    options = cable[0]
    Path("array.csv").write_text("time_s,a\n0.000,1\n0.001,2\n0.002,3\n")
    assert "expects 1 channel" in cli("stream", "two.npy", *options).refusal
    assert "--surface link" in cli("stream", "one.npy", *options, "--surface", "array.csv").refusal
    assert "raise --baud" in cli("stream", "two.npy", *options, "--baud", 230400).refusal
    assert "no edge answers" in cli("stream", "one.npy", "--rate", RATE_HZ, "--wait", 0.1).refusal


def test_stream_can_wait_for_longer_than_a_lock_can(cli, files, cable, monkeypatch):
    monkeypatch.setattr("myoedge.host.cli.stream.PATIENCE_S", 0)
    assert cli("stream", "one.npy", *cable[0], "--stop", 0.01, "--wait", 1e99).status == 0


def test_a_quiet_signal_takes_the_gain_that_the_edge_suggests(cli, files, cable):
    np.save("quiet.npy", np.load("one.npy")[:500] / 100)
    assert cli("stream", "quiet.npy", *cable[0], "--baud", 460_800, "--json").json["samples"] == 500


def test_the_demo_moves_the_hand(cli):
    facts = cli("demo", "--seconds", 3, "--json").json
    assert facts["signal_s"] == 3 and facts["spikes"] > 50 and facts["hand_travel"] > 0.2
    assert facts["velocity_m_s"] == pytest.approx(4.4, abs=0.15) and abs(facts["fatigue"]) < 0.05


def test_the_demo_on_a_real_recording_and_a_terminal(cli, shared, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    outcome = cli("demo", shared / "data/emglab/R00108.hea", "--seconds", 2, "--hand", "inspire")
    assert "R00108.eaf" in outcome.err and "inspire hand, power grip" in outcome.err
    assert "of 8 units" in outcome.out and "through 0%" not in outcome.out
