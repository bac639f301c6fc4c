"""The loop with a wire in each of three muscles."""

from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from myoedge.host import decompose, read_recording, read_session, read_unit_sites
from myoedge.host.monitor import words
from myoedge.protocol.link import messages
from myoedge.protocol.link.codes import Action, State, Verdict
from support import wires
from support.cuda_rig import needs_compiler
from support.edge_rig import RATE_HZ, edge_rig
from support.learners import InlineLearner, record, run
from support.waiting import wait_until

TIME_S = np.arange(10 * RATE_HZ) / RATE_HZ
HISS = np.random.default_rng(0).normal(size=len(TIME_S))
HUM = np.sin(2 * np.pi * 50 * TIME_S)
BREAKS = {  # what the wire gives in its place, in mV, and the cause that is named
    "flat": (0 * HUM, "flat electrode"),
    "railed": (np.clip(50 * HUM, -3, 3), "saturated electrode"),
    "hum alone": (0.5 * HUM + 0.006 * HISS, "mains hum"),
    "hum of 60 Hz": (0.5 * np.sin(2 * np.pi * 60 * TIME_S) + 0.006 * HISS, "mains hum"),
    "hiss": (0.2 * HISS, "poor health"),
}


@contextmanager
def gripping(model=None, **sections):
    """Armed, with all fingers closed."""
    with edge_rig(model=model or wires.model(), **sections) as rig:
        rig.signal = wires.gripping()
        rig.arm()
        rig.run(1.6)
        yield rig


def spoilt(signal, channel, by):
    signal = signal.copy()
    signal[:, channel] = by
    return signal


def closures(rig, seconds):
    """[0.02 s, finger], as commanded."""
    rows = []
    for _ in range(round(seconds / 0.02)):
        rig.run(0.02)
        rows.append(rig.firmware.commands[-1].pose[:3])
    return np.array(rows)


def test_each_finger_follows_its_own_muscle():
    with edge_rig(model=wires.model()) as rig:
        rig.signal = wires.made().recording.between(wires.TAUGHT_S - 1).read()
        rig.arm()
        first = round((wires.TAUGHT_S - 1 + rig.sample / RATE_HZ) * 100)
        moved = closures(rig, 17)
        assert not rig.faults and not rig.runtime.parts.run_state.sites["out_s"].any()
    wanted = wires.made().force[first::2, 1:][: len(moved)]
    assert (np.sqrt(np.mean((moved - wanted) ** 2, axis=0)) < 0.12).all()


@pytest.mark.parametrize("kind", BREAKS)
def test_a_bad_wire_holds_its_finger_until_the_others_relax_and_then_comes_back(kind):
    junk, cause = BREAKS[kind]
    with gripping() as rig:
        before = closures(rig, 0.2)[:, 1]
        rig.signal = spoilt(wires.gripping(), 1, junk)
        held = closures(rig, 2.5)
        assert abs(held[:, 1] - before[-1]).max() < 0.1  # while it is being noticed
        assert held[-1, 1] == pytest.approx(before[-1], abs=0.02)
        assert np.ptp(held[10:, 1]) == 0 and held[:, [0, 2]].min() > 0.4
        (said,) = words.bad_wires(rig.view)
        assert f"Site 2 (channel 1) is out: {cause}" in said and "holds middle" in said
        assert [each.value for each in words.site_readings(rig.view)] == ["good", "OUT", "good"]

        rig.signal = spoilt(wires.resting(), 1, junk)
        assert closures(rig, 1.6)[-1].max() < 0.05
        rig.signal = spoilt(wires.gripping(), 1, junk)
        again = closures(rig, 1.2)
        assert again[-1, [0, 2]].min() > 0.4 and again[:, 1].max() == 0

        rig.signal = wires.gripping()
        assert closures(rig, 2.5)[-1].min() > 0.4 and not words.bad_wires(rig.view)
        assert not rig.faults and rig.report["state"] == State.ARMED


def test_a_finger_that_was_closing_stops_where_it_is():
    with gripping(safety={"max_speed_per_s": 0.2}) as rig:
        reached = closures(rig, 0.02)[-1, 1]
        rig.signal = spoilt(wires.gripping(), 1, 0)
        after = closures(rig, 1.5)
    assert after[:, 1].max() < reached + 0.02 < after[-1, 0] - 0.15


def test_a_held_finger_stays_closed_while_the_others_rest_and_opens_on_arming_again():
    alone = spoilt(wires.resting(), 1, wires.gripping()[:, 1])
    with edge_rig(model=wires.model()) as rig:
        rig.signal = alone
        rig.arm()
        rig.run(1.6)
        rig.signal = spoilt(alone, 1, 0)
        assert closures(rig, 3)[:, 1].min() > 0.4
        rig.command(Action.DISARM)
        rig.run(0.1)
        assert rig.command(Action.ARM) == Verdict.ACCEPTED
        assert closures(rig, 1)[-1, 1] == 0


def test_hum_on_a_whole_wire_is_soon_accepted():
    with gripping() as rig:
        rig.signal = wires.gripping() + np.float32(0.5) * HUM[:, None].astype("f4")
        assert closures(rig, 3).min() > 0.4 and not rig.faults
        sites = rig.runtime.parts.run_state.sites
        assert sites["out_s"].all() and not sites["is_out"].any()


@pytest.mark.parametrize(
    "flat, settings",
    [
        ([0, 1, 2], {}),
        ([1], {"faults": {"on_poor_fit": "latch"}}),
        ([1], {"intent": {"close_channels": [0], "open_channels": [1]}}),
    ],
)
def test_it_is_a_fault_if_the_hand_cannot_go_on_without_them(flat, settings):
    with gripping(**settings) as rig:
        assert not rig.faults
        rig.signal = spoilt(wires.gripping(), flat, 0)
        rig.run(0.08)
        assert rig.faults == ["flat_electrode"]


def test_of_two_groups_the_opening_one_still_opens_without_the_other():
    closing = spoilt(wires.resting(), 0, wires.gripping()[:, 0])
    groups = {"close_channels": [0], "open_channels": [1]}
    with edge_rig(model=wires.untrained(), intent=groups) as rig:
        assert rig.runtime.parts.effort.outputs["has_pool"].all()
        rig.signal = closing
        rig.arm()
        wait_until(lambda: closures(rig, 0.02)[-1, 0] > 0.3)
        rig.signal = spoilt(closing, 0, 0)
        assert 0.3 < closures(rig, 1)[-1, 0] < 0.42
        rig.signal = spoilt(spoilt(closing, 0, 0), 1, wires.gripping()[:, 1])
        assert closures(rig, 1.5)[-1, 0] == 0 and not rig.faults


def test_a_model_that_is_not_trained_closes_the_hand_with_all_its_muscles():
    with gripping(wires.untrained()) as rig:
        assert closures(rig, 0.5).min() > 0.5
        rig.signal = wires.resting()
        assert closures(rig, 2)[-1].max() < 0.05


def test_the_laptop_is_told_each_units_site_and_gets_its_shape_on_that_channel():
    with gripping() as rig:
        about, shapes = rig.view.description, rig.of(messages.Shape)
    assert (about["sites"], about["output_sites"]) == ([[0], [1], [2]], [[1], [2], [3]])
    assert about["unit_sites"] == [1, 1, 1, 2, 2, 2, 3, 3, 3]
    assert {(each.unit, each.channel) for each in shapes} == {(n, n // 3) for n in range(9)}


def test_an_edge_that_names_no_sites_has_none_shown():
    view = SimpleNamespace(description={"units": [1]}, sites=np.zeros(0), alive=True)
    assert words.site_readings(view) == words.bad_wires(view) == []


@pytest.mark.parametrize("backend", ["cpu", pytest.param("cuda-emulated", marks=needs_compiler)])
def test_the_loop_gives_the_spikes_of_decompose(backend):
    signal = wires.gripping()[:6000]
    with edge_rig(model=wires.model(), backend=backend) as rig:
        rig.signal = signal
        rig.greet()
        rig.run(0.6)
        rows = np.frombuffer(b"".join(m.table for m in rig.of(messages.Spikes)), messages.SPIKE_ROW)
    rows = np.sort(rows[rows["position"] < 5500], order="position")
    expected = decompose(wires.recording(signal), wires.model()).spikes[: len(rows)]
    assert len(set(rows["unit"])) == 9 and (rows["unit"] + 1).tolist() == expected["unit"].tolist()
    np.testing.assert_allclose(rows["position"] / RATE_HZ, expected["time_s"], atol=1e-5)


@pytest.mark.slow
def test_each_site_learns_its_own_units_and_the_session_replays(tmp_path, monkeypatch):
    monkeypatch.setattr("myoedge.edge.learning.schedule.PERIOD_S", 2.0)
    whole = wires.model()
    lacking = whole.keeping(~np.isin(whole.units["number"], [3, 6]))
    learner = InlineLearner(lacking)
    with edge_rig(model=lacking, learner=lambda _: learner, learn=True) as rig:
        rig.signal, rig.learner, rig.closure = wires.gripping(), learner, []
        rig.greet()
        rig.sending = False
        run(rig, 0.6)
        rig.command(Action.RESTART)
        rig.sending = True
        run(rig, 9.8)
        record(tmp_path / "s", rig.heard)
        about, learnt = rig.view.description, rig.runtime.updater.model
    assert about["units"][:7] == [1, 2, 4, 5, 7, 8, 9] and min(about["units"][7:]) > 9
    assert {1, 2} <= set(about["unit_sites"][7:])
    assert dict(zip(about["units"], about["unit_sites"], strict=True)) == learnt.unit_sites
    assert read_unit_sites(tmp_path / "s") == learnt.unit_sites and learnt.mapping
    live = read_session(tmp_path / "s").spikes
    again = decompose(read_recording(tmp_path / "s"), replace(lacking, mapping=None)).spikes
    assert set(live["unit"]) == set(about["units"])
    assert live[["unit", "time_s"]].tolist() == again[["unit", "time_s"]].tolist()
