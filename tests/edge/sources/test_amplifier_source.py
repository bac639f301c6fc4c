"""The whole edge in real time, fed by an emulated amplifier."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge.edge.config.file import overridden
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.sources.amplifiers.source import compile_ahead, listen
from myoedge.host.decomposition import decompose
from myoedge.host.demo.chain import LENIENT
from myoedge.host.emulators import HandEmulator
from myoedge.host.readers import read_spikes
from myoedge.host.recording import Recording
from myoedge.host.sources import Wanted, open_source
from myoedge.protocol.model_file import save_model
from support.amplifiers import EMULATORS
from support.edge_rig import muscle
from support.waiting import wait_until


@pytest.fixture(params=EMULATORS)
def bench(request):
    """An amplifier with a muscle on its second channel, and a model in mV for it."""
    kind, (signal_mv, model) = EMULATORS[request.param], muscle()
    counts = np.rint(1000 * signal_mv / kind.count_uv * [0, 1]).astype("<i2")
    with kind(counts) as emulator:
        yield emulator, replace(model, rate_hz=emulator.rate_hz)


def test_run_gives_the_spikes_of_decompose(cli, bench, tmp_path):
    emulator, model = bench
    save_model(model, tmp_path / "model")
    options = "--model", tmp_path / "model", "-o", tmp_path / "live.csv", "--paths", 4, "--json"
    facts = cli("run", "--source", f"{emulator.source}/1", "--stop", 1, *options).json
    signal_uv = emulator.count_uv * emulator.counts[: emulator.rate_hz, 1]
    recording = Recording.from_array(signal_uv, emulator.rate_hz, "uV")
    expected, live = decompose(recording, model, paths=4).spikes, read_spikes(options[3])
    assert (facts["signal_s"], facts["lost_samples"]) == (1, 0)
    assert live["unit"].tolist() == expected["unit"].tolist() and len(live) > 10
    np.testing.assert_allclose(live["time_s"], expected["time_s"], atol=1e-5)
    wait_until(lambda: not emulator.running)
    compile_ahead()
    assert len(listen.signatures) == 1


@pytest.mark.parametrize("fault", ["skip", "drop", "spoil", "mute"])
def test_a_break_disarms_for_good_and_samples_come_back(bench, fault):
    emulator, model = bench
    source = open_source(f"{emulator.source}/1", Wanted(model.rate_hz, 1, "mV"))
    with HandEmulator() as hand:
        settings = overridden(LENIENT, {"hand": {"kind": hand.kind, "port": hand.path}})
        with Runtime(Plan(model, settings, source, arm=True)) as runtime:
            runtime.start()
            report, safety = runtime.parts.run_state.report[0], runtime.parts.control.safety[0]
            wait_until(lambda: safety["armed"] or report["faults"])
            setattr(emulator, fault, 128)
            wait_until(lambda: report["disconnections"] or report["lost_samples"])
            emulator.mute = False
            wait_until(lambda: report["lost_samples"])
            sample = report["sample"]
            wait_until(lambda: report["sample"] > sample + 2000)
            assert report["faults"] and not safety["armed"]
    assert report["disconnections"] == (fault != "skip")
    assert (report["lost_samples"] == 128) == (fault == "skip")


def test_a_model_for_another_rate_is_refused(cli, bench, tmp_path):
    emulator, model = bench
    save_model(replace(model, rate_hz=12000), tmp_path / "model")
    assert "12000" in cli("run", "--model", tmp_path / "model", "--source", emulator.source).refusal
    assert not emulator.starts
