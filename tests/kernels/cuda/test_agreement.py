"""The emulated kernels against the CPU decomposer."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from myoedge.host.calibration import calibrate
from myoedge.host.calibration.preparing.band import design_low_pass
from myoedge.host.readers import read_recording, read_templates
from myoedge.host.simulation import simulate
from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda import port
from myoedge.kernels.cuda.launcher import Launcher
from myoedge.kernels.cuda.trial import Trial
from myoedge.kernels.decompose import lookahead
from myoedge.kernels.decompose.state import FRAME
from myoedge.protocol.model import MAX_CHANNELS, MAX_RATE_HZ, MAX_UNITS
from support.cuda_rig import CROWDED, RESTLESS, Pair, blocks, needs_compiler

pytestmark = needs_compiler
UNEVEN = (1, 15, 16, 17, 20, 333, 0, 2500)


@cache
def muscle(units, channels, seconds=6):
    simulation = simulate(seconds, units=units, channels=channels, firing="steady", seed=channels)
    return calibrate(simulation.recording, simulation.templates), simulation.recording.read()


@pytest.mark.parametrize("units, channels", [(8, 1), (12, 4)])
def test_spikes_and_all_that_adapts_follow_the_cpu(device, units, channels):
    model, signal = muscle(units, channels)
    pair = Pair(device, model)
    start = pair.state.shapes.copy()
    pair.feed(1.15 * signal[:20_000], UNEVEN).finish().check(least_spikes=100)

    moved = np.abs(pair.state.shapes - start).max()
    assert moved > 0.5 and not np.array_equal(pair.state.tabled_shapes, start)
    assert np.abs(pair.port.shown_shapes - pair.state.shapes).max() < 1e-3 * moved
    for name in ("rate_hz", "confidence", "interval_s", "regularity", "energy", "active"):
        np.testing.assert_allclose(pair.port.shown_units[name], pair.state.units[name], rtol=1e-3)
    for name in ("noise", "explained", "health", "rejected", "scenarios"):
        np.testing.assert_allclose(pair.port.shown_status[name], pair.state.status[name], rtol=0.01)
    odds = [np.concatenate(found)["odds"] for found in (pair.on_device, pair.on_cpu)]
    np.testing.assert_allclose(*odds, atol=0.01)


def test_updates_between_any_two_samples_follow_the_cpu(device):
    whole = replace(Trial.made_up(10, 2), sway=0.2)
    some = replace(whole, units=whole.units[:6], shapes=whole.shapes[:6])
    quieter = replace(whole, shapes=whole.shapes / 2, whitener=whole.whitener / 2)
    pair = Pair(device, some, room=cpu.room_for(some, MAX_UNITS)).update(quieter)
    for index, block in enumerate(blocks(whole.signal(0.8), [701])):
        pair.feed(block, UNEVEN).update(quieter if index % 2 else whole)
    pair.finish().check(least_spikes=100)
    assert set(np.concatenate(pair.on_device)["unit"]) == set(range(10))


@pytest.mark.parametrize("has_room", [False, True])
def test_a_wide_array_at_a_lower_rate_follows_the_cpu_across_a_gap(checked, has_room):
    model = Trial.made_up(4, 35, 12_000, 3)
    model = replace(model, reduction=model.reduction._replace(low_pass=design_low_pass(3)))
    signal = model.signal(0.22)
    pair = Pair(checked, model, 16, room=cpu.room_for(model, 4) if has_room else None)
    assert (pair.state.plan["channels"][0] == 35) == has_room
    pair.feed(signal[:1301], UNEVEN).skip(4).feed(signal[1305:]).finish().check(least_spikes=8)


@pytest.mark.parametrize(
    "channels, paths, samples",
    [(1, 32, 1600), (4, 100, 800), pytest.param(1, 1024, 400, marks=pytest.mark.slow)],
)
def test_a_full_beam(device, channels, paths, samples):
    model = Trial.made_up(10, channels)
    pair, scored = Pair(device, model, paths, CROWDED), []
    for frame in blocks(model.signal(samples / model.rate_hz), [FRAME]):
        scored.append(pair.feed(frame).port.shown_status["scenarios"][0])
    pair.finish().check(least_spikes=samples // 200)
    assert np.diff(scored).max() == paths * FRAME


def test_both_refuse_a_spike_where_the_signal_is_too_quiet(device):
    model, signal = muscle(8, 1)
    usual, strict = (
        Pair(device, model, 32, cpu.Tuning(presence=share)).feed(signal[:8000]).finish()
        for share in (0.0, 2.0)
    )
    strict.check(least_spikes=10)
    assert len(np.concatenate(strict.on_cpu)) < 0.9 * len(np.concatenate(usual.on_cpu))


def test_both_pass_over_the_same_quiet_stretches(device):
    model = Trial.made_up(8, 1)
    signal = model.signal(0.4)
    usual = Pair(device, model).feed(signal).check(least_spikes=30)
    # So strict that it hides spikes, and that it matters how the faintest unit's shape grows.
    strict = Pair(device, model, tuning=replace(RESTLESS, waking=10.0, shape_gain=0.5))
    strict.feed(signal, UNEVEN).check(least_spikes=10)
    assert len(strict.on_cpu[0]) < 0.9 * len(usual.on_cpu[0])


def test_both_go_the_same_way_when_the_search_is_lost(device):
    """The scenarios are then far apart, so any difference in their screening shows."""
    model = Trial.made_up(12, 16, 30_000)
    pair = Pair(device, model, 32, cpu.Tuning(report_all=True, shape_gain=0))
    pair.feed(model.signal(0.05)).check(least_spikes=5)


def test_the_size_of_the_blocks_changes_no_bit(device):
    model, signal = muscle(8, 1)
    one, other = (
        Pair(device, model, 32, RESTLESS).feed(signal[:5000], sizes) for sizes in ((7,), (5000,))
    )
    assert np.array_equal(np.concatenate(one.on_device), np.concatenate(other.on_device))
    assert np.array_equal(one.port.shown_shapes, other.port.shown_shapes)


def test_gaps_ends_rest_and_bad_samples(device):
    model, signal = muscle(8, 1)
    pair = Pair(device, model).feed(signal[:3007]).skip(100).skip(3).feed(signal[3110:3115])
    pair.skip(1).feed(signal[3116:6001]).finish().finish().feed(signal[6001:8000])
    spoilt = signal[8000:10_000].copy()
    spoilt[[16, 500, 501]], spoilt[900] = np.nan, np.inf
    pair.skip(1 << 33).feed(spoilt).feed(np.full((4000, 1), spoilt[-1], np.float32))
    pair.check(least_spikes=50)
    assert not pair.port.shown_units["active"].any() and not pair.state.units["active"].any()


def test_a_signal_that_overflows_leaves_the_state_finite(checked):
    model, signal = muscle(8, 1)
    pair = Pair(checked, model, 32).feed(signal[:160] * np.float32(1e36))
    assert all(np.isfinite(pair.port.shown_status[name]) for name in ("noise", "health"))


def test_background_units_are_subtracted_but_not_reported(device):
    whole = Trial.made_up()
    model = replace(whole, units=whole.units[:5], shapes=whole.shapes[:5])
    model = replace(model, background=whole.units[5:], background_shapes=whole.shapes[5:])
    pair = Pair(device, model).feed(model.signal(0.4)).check(least_spikes=20)
    assert set(np.concatenate(pair.on_device)["unit"]) == set(range(5))
    assert pair.port.shown_units["active"].all()


def test_more_look_ahead_filters_than_a_warp_has_lanes(checked, monkeypatch):
    monkeypatch.setattr(lookahead, "WEAKEST_DIRECTION", 0)
    model = Trial.made_up(30, 6, 4000)
    pair = Pair(checked, model, 32, cpu.Tuning(report_all=True, refresh_change=-1e9))
    assert pair.state.lookahead.shape[1] == 40
    pair.feed(model.signal(0.06)).check(least_spikes=10)


def test_the_beam_can_be_narrowed_between_blocks(device):
    model, signal = muscle(8, 1)
    pair = Pair(device, model, 64, CROWDED).feed(signal[5000:5160])
    pair.state.status["beam_limit"] = pair.port.order["beam_limit"] = 3
    assert pair.feed(signal[5160:9000]).check(least_spikes=10).width < 6


def test_a_reset_goes_back_to_the_model(device):
    model, signal = muscle(8, 1)
    launcher = Launcher(device, [cpu.new_state(model, 64, RESTLESS)])
    first, shapes = launcher.feed([signal[:3003]])[0], launcher.ports[0].shown_shapes.copy()
    port.reset(launcher.ports[0])
    assert len(first) and np.array_equal(launcher.feed([signal[:3003]])[0], first)
    assert np.array_equal(launcher.ports[0].shown_shapes, shapes)


def test_electrodes_in_one_launch_do_not_disturb_each_other(device):
    trials = [Trial.made_up(8, 1), Trial.made_up(3, 9, 5000), Trial.made_up(5, 2, 20_000)]
    states = [cpu.new_state(trial, 32 << index) for index, trial in enumerate(trials)]
    signals = [trial.signal(0.25) for trial in trials]
    launcher = Launcher(device, states)
    device.take_counts("decide")
    pieces = [blocks(signal, [len(signal) // 125]) for signal in signals]
    found = [launcher.feed(each) for each in zip(*pieces, strict=True)]
    assert device.take_counts("decide")["launches"] == 125
    for index, (state, signal) in enumerate(zip(states, signals, strict=True)):
        together = np.concatenate([each[index] for each in found])
        assert len(together) and np.array_equal(
            together, Launcher(device, [state]).feed([signal])[0]
        )


@pytest.mark.slow
@pytest.mark.parametrize("units, channels", [(10, 1), (20, 4)])
def test_ten_seconds(device, units, channels):
    model, signal = muscle(units, channels, seconds=10)
    Pair(device, model).feed(signal, UNEVEN).finish().check(least_spikes=800)


@pytest.mark.slow
def test_a_real_recording(device, shared):
    recording = read_recording(shared / "data/emglab/R00108.hea")
    model = calibrate(recording, *read_templates(shared / "data/emglab/R00108.eaf", recording))
    Pair(device, model).feed(recording.read(), UNEVEN).finish().check(least_spikes=600)
    crowded = Pair(device, model, 32, CROWDED).feed(recording.read(0, 20_000), UNEVEN)
    assert crowded.check(least_spikes=100).width > 24


@pytest.mark.slow
def test_the_largest_model_with_the_widest_beam(device):
    model = Trial.made_up(MAX_UNITS, MAX_CHANNELS, MAX_RATE_HZ)
    pair = Pair(device, model, cpu.MAX_PATHS, cpu.Tuning(phase_loss=0.01, report_all=True))
    assert len(pair.state.hypotheses) == MAX_UNITS * cpu.Tuning().max_phases
    pair.feed(model.signal(0.1)).finish().check(least_spikes=20)
