"""Which sites training gives each output."""

from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import Target
from myoedge.host.training import train_and_compare
from myoedge.host.training.training import sites_of_outputs
from support import wires

TIMES_S, (A, B, C) = wires.made().force[:, 0], wires.made().force[:, 1:].T


def trained(signal=None, **columns):
    recording = wires.made().recording if signal is None else wires.recording(signal)
    target = Target(TIMES_S, np.transpose(list(columns.values())), tuple(columns))
    training, confused = train_and_compare(recording, wires.untrained(), target, lambda _: None)
    sites = sites_of_outputs(replace(wires.untrained(), mapping=training.mapping))
    return sites, {score.name: score.r2 for score in training.scores}, confused


def test_each_finger_gets_its_own_wire_in_whatever_order():
    sites, r2, confused = trained(ring=A, index=C, little=B)
    assert sites == {"ring": [1], "index": [3], "little": [2]}
    assert min(r2.values()) > 0.9 and not confused


def test_a_muscle_may_serve_two_fingers_and_a_wire_none():
    sites, r2, confused = trained(index=A, ring=B, little=B)
    assert sites == {"index": [1], "ring": [2], "little": [2]}
    assert min(r2.values()) > 0.9 and not confused


@pytest.mark.parametrize("index", [(A - B).clip(0), (A + B) / 2], ids=["oppose", "help"])
def test_two_muscles_may_oppose_or_help_each_other(index):
    sites, r2, _ = trained(index=index, ring=C)
    assert sites == {"index": [1, 2], "ring": [3]} and r2["index"] > 0.8


def test_a_finger_whose_muscle_is_silent_gets_no_site():
    signal = wires.made().recording.read()
    signal[:, 1] = np.resize(wires.resting()[:, 1], len(signal))
    alone = Target(TIMES_S, wires.made().force[:, 1:] * (TIMES_S < wires.ALONE_S)[:, None], ())
    signal[wires.ALONE_S * wires.RATE_HZ :] = np.resize(wires.resting(), (330_000, 3))
    sites, r2, _ = trained(signal, **dict(zip(wires.NAMES, alone.values.T, strict=True)))
    assert sites == {"index": [1], "middle": [], "ring": [3]} and min(r2["index"], r2["ring"]) > 0.9


def test_fingers_that_one_muscle_moves_in_turn_are_not_told_apart():
    is_early = (TIMES_S < 7) | (TIMES_S > 50)
    _, _, confused = trained(index=A * is_early, middle=A * ~is_early, ring=C)
    assert confused == [("index", "middle")]
