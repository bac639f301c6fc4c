from dataclasses import replace

import numpy as np
import pytest

from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda.trial import Trial

TRIAL = Trial.made_up(8, 1)
SIGNAL = TRIAL.signal(2.0)
FIXED = cpu.Tuning(shape_gain=0)


def spikes_of(model, updates=(), signal=SIGNAL):
    """The updates take turns, one every 17.3 ms, so that each meets undecided spikes."""
    room, found = cpu.room_for(model, 32), []
    state = cpu.new_state(model, 64, FIXED, room)
    offered = [cpu.update_of(cpu.new_state(each, 1, FIXED, room)) for each in updates]
    for turn, block in enumerate(np.array_split(signal, len(signal) // 173)):
        out = np.zeros(cpu.spike_capacity(state, len(block)), cpu.SPIKE)
        found += out[: cpu.feed(state, block, out)][["unit", "position"]].tolist()
        if offered:
            cpu.take_update(state, offered[turn % len(offered)])
    return found


def times_found(spikes, among):
    return (abs(spikes[:, None] - among) <= (0, 1.5)).all(axis=2).sum(axis=1)


def test_the_same_model_again_changes_no_spike():
    assert spikes_of(TRIAL, [TRIAL]) == spikes_of(TRIAL) and len(spikes_of(TRIAL)) > 200


@pytest.mark.parametrize("gain", [1, 0.7])
def test_no_spike_is_lost_or_doubled_while_other_units_and_the_gain_come_and_go(gain):
    others = TRIAL.shapes[:2] * np.cos(np.arange(TRIAL.shapes.shape[2]) * 2)  # unlike any other
    units, shapes = np.resize(TRIAL.units, 10), np.concatenate([TRIAL.shapes, others])
    more = replace(TRIAL, units=units, shapes=gain * shapes, whitener=gain * TRIAL.whitener)
    plain, other, updated = (
        np.array(spikes_of(TRIAL, updates)) for updates in ([], [more], [more, TRIAL])
    )
    # The two models differ in their look-ahead and phases, and so in a few close calls even when
    # no update comes between them. Turns cannot give the spikes of one, only those of both.
    both = plain[times_found(plain, other) > 0]
    assert len(both) > 200 and (times_found(both, updated) == 1).all()
    assert len(updated) <= len(plain) + len(other) - len(both)


def test_the_scenarios_scores_follow_the_gain_as_the_noise_does():
    louder = replace(TRIAL, shapes=2 * TRIAL.shapes, whitener=2 * TRIAL.whitener)
    state, new = (cpu.new_state(each, room=cpu.room_for(TRIAL, 8)) for each in (TRIAL, louder))
    frames = iter(np.split(SIGNAL, len(SIGNAL) // len(state.frame)))
    while state.cursor["paths"] < 3:
        cpu.feed(state, next(frames), np.zeros(99, cpu.SPIKE))
    scores = state.scores[state.cursor["side"][0], : state.cursor["paths"][0]]
    before = scores / state.status["noise"]
    cpu.take_update(state, cpu.update_of(new))
    assert before.any()
    np.testing.assert_allclose(scores / state.status["noise"], before, rtol=1e-6)


def test_a_flat_shape_is_a_dormant_unit():
    dormant = replace(TRIAL, shapes=TRIAL.shapes * (np.arange(8) != 2)[:, None, None])
    late = {unit for unit, position in spikes_of(TRIAL, [dormant]) if position > 400}
    assert late == set(range(8)) - {2}


def test_shapes_follow_the_posture():
    swaying = replace(TRIAL, sway=0.6)
    signal, state = swaying.signal(2.4), cpu.new_state(swaying)
    out, errors = np.zeros(len(signal), cpu.SPIKE), []
    for block in np.array_split(signal, 24):
        cpu.feed(state, block, out)
        errors.append(state.cursor["posture"][0] - np.sin(2 * state.status["samples"][0] / 1e4))
    assert np.abs(errors).mean() < 0.3  # with no following it is 0.6
