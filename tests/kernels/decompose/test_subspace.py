"""The search looks only where the units are, and loses nothing by it."""

from dataclasses import replace

import numpy as np

from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda.trial import Trial
from myoedge.kernels.decompose.subspace import MOST_CHANNELS, choose_basis


def spikes_of(state, signal):
    found = np.zeros(cpu.spike_capacity(state, len(signal)), cpu.SPIKE)
    found = found[: cpu.feed(state, signal, found)]
    return {(unit, round(position)) for unit, position in found[["unit", "position"]].tolist()}


def test_channels_and_samples_without_units_cost_nothing():
    few = Trial.made_up(5, 6)
    shapes = np.pad(few.shapes, ((0, 0), (29, 29), (0, 0)))
    wide = replace(Trial.made_up(5, 64), shapes=shapes)
    narrowed, whole = cpu.new_state(wide), cpu.new_state(wide, room=cpu.Room(5, 64, 8))
    assert narrowed.plan["channels"] == 8 and narrowed.plan["length"] < 0.7 * whole.plan["length"]
    found, all_seen = (spikes_of(state, wide.signal(0.5)) for state in (narrowed, whole))
    assert len(found & all_seen) >= 0.95 * len(found | all_seen) > 25


def test_units_on_all_channels_get_no_more_than_the_most():
    basis = choose_basis(np.random.default_rng(0).normal(0, 0.3, (32, 40, 64)))
    np.testing.assert_allclose(basis.T @ basis, np.eye(MOST_CHANNELS), atol=1e-9)


def test_a_quiet_stretch_is_passed_over():
    trial = Trial.made_up(2, 4)
    signal = trial.signal(1.0)
    dozing, awake = (cpu.new_state(trial, tuning=cpu.Tuning(waking=share)) for share in (0.12, 0))
    assert spikes_of(dozing, signal) == spikes_of(awake, signal)
    for state in (dozing, awake):
        spikes_of(state, np.zeros((800, 4), np.float32))
        state.innovations[:] = np.nan
        spikes_of(state, np.zeros((80, 4), np.float32))
    assert np.isnan(dozing.innovations).all() and not np.isnan(awake.innovations[0]).any()


def test_a_large_array_affords_a_share_of_the_paths():
    trial, lost = Trial.made_up(20, 4), cpu.Tuning(margin_nats=1e4, screen=0.0, birth_nats=-20.0)
    widths = []
    for paths in (64, 128):
        state = cpu.new_state(trial, paths, lost)
        spikes_of(state, trial.signal(0.1))
        widths.append(state.status["scenarios"][0] / state.status["samples"][0])
    assert widths[0] < 32 and 1.7 < widths[1] / widths[0] <= 2.05
