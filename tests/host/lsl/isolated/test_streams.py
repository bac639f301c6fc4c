"""Real liblsl at both ends."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest

from myoedge.edge.config.file import overridden
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.host.amplifiers import LiveSignal
from myoedge.host.decomposition import decompose
from myoedge.host.demo.chain import LENIENT
from myoedge.host.emulators import HandEmulator
from myoedge.host.guide.force import ForceTrace, open_sensor
from myoedge.host.guide.take import Take
from myoedge.host.link import LinkClient
from myoedge.host.lsl import finding, inlet
from myoedge.host.monitor.publisher import LinkPublisher
from myoedge.host.readers import Target, read_recording, read_spikes
from myoedge.host.recording import Recording
from myoedge.host.sources import Wanted, open_source
from myoedge.protocol.link.codes import Action
from myoedge.protocol.model_file import save_model
from support import wires
from support.cable import Cable, edge_on
from support.edge_rig import RATE_HZ, muscle
from support.streams import Listener, Player
from support.waiting import wait_until

RAMPS = np.arange(3 * 20_000, dtype=np.float32).reshape(3, -1).T


@pytest.fixture(autouse=True)
def _with_less_waiting(monkeypatch):
    monkeypatch.setattr(finding, "RIVALS_S", 0)
    monkeypatch.setattr(inlet, "CORRECTION_S", 0)  # both ends are on one clock


def test_rate_names_and_units_come_from_the_stream_and_gaps_from_its_stamps():
    signal = RAMPS.copy()
    signal[100:103, 0] = np.nan
    labels, units = ["EMG a", "Force", "EMG b"], ["millivolts", "N", "microvolts"]
    with Player("Arm/2 it's", signal, RATE_HZ, units, labels) as player:
        with LiveSignal("lsl:Arm/2 it's") as live:
            losses = iter([150])
            recording = live.record(
                1, lambda _: vars(player).update(skip=next(losses, player.skip))
            )
        assert LiveSignal("lsl:Arm/2 it's/force,0").channel_names == ("Force", "EMG a")
    form = recording.rate_hz, recording.channel_names, recording.amplitude_unit
    assert form == (RATE_HZ, ("EMG a", "EMG b"), "mV")
    assert [stop - start for start, stop in recording.gaps] == [3, 150]
    for start, stop in recording.unbroken:
        assert np.allclose(recording.read(start, stop), RAMPS[start:stop, ::2] * [1, 1e-3])


def test_refusals(cli, monkeypatch):
    def refusal(name, *options):
        return cli("info", f"lsl:{name}", "--stop", 0.1, *options).refusal

    monkeypatch.setattr(finding, "RIVALS_S", 0.1)
    with (
        Player("Twin", RAMPS, 1000, source_id="left"),
        Player("Twin", RAMPS, 1000, source_id="right", stated_hz=0),
        Player("Marks", RAMPS, 1000, form="string"),
    ):
        assert "no channel '3'" in refusal("Twin/3/id=left")
        assert "1000 Hz" in refusal("Twin/id=left", "--rate", 2000)
        assert "--rate" in refusal("Twin/id=right")
        assert "text" in refusal("Marks")
        assert "lsl:NAME" in refusal("")
        monkeypatch.setattr(finding, "RIVALS_S", 1)
        monkeypatch.setattr(finding, "SEARCH_S", 0)
        assert "/id=right" in refusal("Twin")
        assert "there are 'Marks', 'Twin'" in refusal("Twine")


def test_run_gives_the_spikes_of_decompose_and_publishes_them_at_their_times(cli, tmp_path):
    signal_mv, model = muscle()
    save_model(model, tmp_path / "model")
    options = "--model", tmp_path / "model", "-o", tmp_path / "live.csv", "--paths", 4, "--json"
    with Player("EMG", 1000 * signal_mv, RATE_HZ, "uV") as player, ThreadPoolExecutor() as pool:
        listening = pool.submit(Listener, "myoedge")
        facts = cli("run", "--source", "lsl:EMG", "--stop", 2, "--lsl-out", *options).json
    recording = Recording.from_array(signal_mv[: 2 * RATE_HZ], RATE_HZ, "mV")
    expected, live = decompose(recording, model, paths=4).spikes, read_spikes(options[3])
    assert (facts["signal_s"], facts["lost_samples"]) == (2, 0)
    assert live["unit"].tolist() == expected["unit"].tolist()
    listener = listening.result()
    spikes, stamps_s = listener.heard("spikes")
    nearest = abs(stamps_s[:, None] - player.began_s - live["time_s"]).argmin(axis=1)
    assert np.allclose(stamps_s - player.began_s, live["time_s"][nearest], atol=5e-5, rtol=0)
    assert len(spikes) > 10 and np.array_equal(spikes[:, 0], live["unit"][nearest])
    assert listener.labels["rates"] == [f"unit {number}" for number in model.units["number"]]
    assert 5 < listener.heard("rates")[0].max() < 50 and listener.heard("effort")[0].max() > 0
    assert listener.heard("state")[0][-1].tolist()[:2] == ["disarmed", ""]


def test_a_run_of_several_sites_publishes_each_units(cli, tmp_path):
    save_model(wires.model(), tmp_path / "model")
    options = "--model", tmp_path / "model", "--stop", 2.5, "--lsl-out", "--lsl-name", "wires"
    with Player("EMG", wires.gripping(), RATE_HZ, "mV"), ThreadPoolExecutor() as pool:
        listening = pool.submit(Listener, "wires", 5)
        assert cli("run", "--source", "lsl:EMG", *options).status == 0
    listener = listening.result()
    assert listener.labels["sites"] == listener.labels["rates"]
    assert listener.heard("sites")[0][-1].tolist() == list(wires.model().unit_sites.values())


def test_a_stream_that_restarts_disarms_for_good_and_comes_back():
    signal, model = muscle()
    player = Player("EMG", signal, RATE_HZ, "mV")
    with HandEmulator() as hand, player:
        source = open_source("lsl:EMG", Wanted(RATE_HZ, 1, "mV"))
        settings = overridden(LENIENT, {"hand": {"kind": hand.kind, "port": hand.path}})
        with Runtime(Plan(model, settings, source, arm=True)) as runtime:
            runtime.start()
            report, safety = runtime.parts.run_state.report[0], runtime.parts.control.safety[0]
            wait_until(lambda: safety["armed"] or report["faults"])
            player.__exit__()
            with Player("EMG", signal, RATE_HZ, "mV", source_id="new"):
                wait_until(lambda: report["lost_samples"] and report["disconnections"])
            assert report["faults"] and not safety["armed"]


def test_a_laptop_forwards_a_stream_and_publishes_what_the_edge_says(cli, tmp_path):
    with Cable(tmp_path) as cable, edge_on(cable), Player("EMG", muscle()[0], RATE_HZ, "mV"):
        link = str(cable.laptop_end), cable.baud
        options = "--link", link[0], "--baud", link[1], "--stop", 0.3, "--json"
        assert cli("stream", "lsl:EMG", *options).json["samples"] == 0.3 * RATE_HZ
        with LinkClient(*link) as client, LinkPublisher("arm").listening(client):
            listener = Listener("arm")
            client.command(Action.STOP)
            wait_until(lambda: "operator_stop" in listener.heard("state")[0])
        with ThreadPoolExecutor() as pool:
            listening = pool.submit(Listener, "hand")
            watching = "--play", "lsl:EMG", "--stop", 1.5, "--lsl-out", "--lsl-name", "hand"
            assert cli("monitor", link[0], "--baud", link[1], "--text", *watching).status == 0
    assert all(len(listening.result().heard(name)[0]) for name in ("spikes", "rates", "effort"))


def test_guide_aligns_a_force_stream_with_the_signal(tmp_path):
    target = Target(np.array([0, 0.6]), np.array([[0.0], [1.0]]), ("force",))
    seconds = np.arange(200_000, dtype=np.float32)[:, None] / RATE_HZ
    with (
        Player("EMG", seconds, RATE_HZ) as emg,
        Player("Grip", seconds[::100], 100, "N", stated_hz=0) as grip,
        LiveSignal("lsl:EMG") as feed,
        ExitStack() as stack,
    ):
        force = ForceTrace(open_sensor("lsl:Grip", 1, feed, stack), 0.6, None)
        with Take(feed, target, tmp_path / "take.session", False, force) as take:
            wait_until(lambda: not take.lacks_force and take.history.now)
            take.begin()
            wait_until(take.finished)
    times_s, values = force.measured()
    zero_s = emg.began_s + read_recording(tmp_path / "take.session").read(0, 1)[0, 0].item()
    assert len(times_s) > 20
    assert np.allclose(
        zero_s + times_s, grip.began_s + values[:, 0].astype(float), atol=0.006, rtol=0
    )
