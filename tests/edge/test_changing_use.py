"""The whole loop, when use differs from calibration."""

from dataclasses import replace
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal

from myoedge.host import Recording, Target, calibrate, simulate, train
from myoedge.protocol.link.codes import Basis, FitLevel
from myoedge.protocol.link.messages import Assessment
from support.edge_rig import RATE_HZ, edge_rig

pytestmark = pytest.mark.slow

CALIBRATION_S, SECONDS = 8, 17
HOLD_S = 12.0  # within the second grip


@cache
def made(change_s=CALIBRATION_S, **events):
    return simulate(SECONDS, **{"units": 6, "seed": 2, "change_at": change_s / SECONDS} | events)


def samples(**events):
    return made(**events).recording.read()


@cache
def model(**events):
    simulation = made(**events)
    beginning = Recording.from_array(samples(**events)[: CALIBRATION_S * RATE_HZ], RATE_HZ, "mV")
    calibrated = calibrate(beginning)
    target = Target(simulation.force[:, 0], simulation.force[:, 1:], ("force",))
    return replace(calibrated, mapping=train(beginning, calibrated, target).mapping)


def of_version_1(model):
    mapping = model.mapping and replace(model.mapping, pools=None)
    return replace(model, mapping=mapping, contraction=None)


class Run(NamedTuple):
    closure: np.ndarray  # of the index finger, every 10 ms from the end of the calibration
    faults: list
    bases: list
    summary: dict

    def error(self, **events):
        force = made(**events).force[:, 1]
        wanted = (force / force[: 100 * CALIBRATION_S].max()).clip(0, 1)[100 * CALIBRATION_S : -1]
        return np.sqrt(np.mean((self.closure - wanted) ** 2))

    def between(self, start_s, stop_s):
        return self.closure[round(100 * (start_s - CALIBRATION_S)) :][
            : round(100 * (stop_s - start_s))
        ]


def run(signal, model, stop_s=SECONDS, **sections):
    with edge_rig(arm=True, model=model, **sections) as rig:
        rig.signal, closure = np.float32(signal[CALIBRATION_S * RATE_HZ :]), []
        rig.greet()
        for _ in range(round(100 * (stop_s - CALIBRATION_S))):
            closure.append(rig.firmware.position[0])
            rig.run(0.01)
        bases = [Basis(basis) for basis, _ in groupby(each.basis for each in rig.of(Assessment))][
            1:
        ]
        return Run(np.array(closure), rig.faults, bases, rig.runtime.log.summary())


def test_the_hand_follows_and_holds_more_steadily_than_on_smoothed_rates():
    new, old = (run(samples(), each) for each in (model(), of_version_1(model())))
    assert new.error() < 0.05 and old.error() < 0.06
    assert new.between(11.5, 14).std() < 0.7 * old.between(11.5, 14).std()
    assert new.bases == old.bases == [Basis.SPIKES] and new.summary["fit"] == "good"
    assert min(new.summary["quality"].values()) > 0.7


def test_a_model_that_is_not_trained_follows_the_effort_too():
    result = run(samples(), replace(model(), mapping=None))
    assert result.error() < 0.09 and not result.faults and result.closure[-50:].max() < 0.1


@pytest.mark.parametrize(
    "events",
    [
        {"harder": 3.0},
        {"stimulation_hz": 40.0},
        {"stimulation_hz": 100.0},
        {"shift": 0.5, "change_s": 11},
    ],
    ids=str,
)
def test_the_hand_goes_on_following(events):
    calibrated = model(**events) if "harder" in events else model()
    result = run(samples(**events), calibrated)
    assert not result.faults and result.error(**events) < 0.13  # most of it is in proving itself
    assert result.between(11.5, 14).min() > 0.8 and result.closure[-30:].max() < 0.1
    assert bool(result.summary["stimulus_pulses"]) == ("stimulation_hz" in events)


@pytest.mark.parametrize("stored", [lambda model: model, of_version_1])
def test_a_grip_outlasts_the_loss_of_its_units_and_ends_with_the_effort(stored):
    result = run(samples(change_s=HOLD_S, shift=1.4, fade=0.5), stored(model()))
    assert not result.faults and result.bases == [Basis.SPIKES, Basis.AMPLITUDE]
    assert (
        result.between(HOLD_S, HOLD_S + 1).min()
        > result.between(HOLD_S - 0.5, HOLD_S).mean() - 0.15
    )
    assert result.between(HOLD_S, SECONDS).min() == pytest.approx(0, abs=0.01)
    assert result.summary["amplitude_s"] > 2 and result.summary["fit"] == "none"


def test_the_hand_returns_to_the_spikes_when_they_return():
    signal, lost = samples(), slice(11 * RATE_HZ, 12 * RATE_HZ)
    signal[lost] = samples(shift=1.4)[lost]
    result = run(signal, model(), stop_s=14)
    assert result.bases == [Basis.SPIKES, Basis.AMPLITUDE, Basis.SPIKES] and not result.faults


def test_two_groups_on_one_channel_cannot_fall_back_on_its_amplitude():
    groups = {"close_units": [4, 5, 6], "open_units": [1]}
    result = run(samples(change_s=HOLD_S, shift=1.4), model(), stop_s=13, intent=groups)
    assert result.faults == ["poor_health"] and result.bases[:2] == [Basis.SPIKES, Basis.AMPLITUDE]


@pytest.mark.parametrize("wrong", [{"seed": 3}, {"seed": 4}, {"fade": 4.0}], ids=str)
def test_a_model_that_never_fits_latches_before_the_hand_is_half_closed(wrong):
    result = run(samples(**wrong), model(), stop_s=13)
    assert result.faults == ["poor_health"] and result.closure.max() < 0.5
    assert result.summary["fit"] == FitLevel.NONE.name.lower()


def disturbance(name, seconds):
    """In mV, beside MUAPs of 0.3 to 1.2."""
    time_s, rng = np.arange(round(seconds * RATE_HZ)) / RATE_HZ, np.random.default_rng(0)
    white = rng.normal(size=len(time_s))
    hum = np.sin(2 * np.pi * 50 * time_s) + 0.3 * np.sin(2 * np.pi * 150 * time_s)
    rumble = signal.sosfilt(signal.butter(4, 600, fs=RATE_HZ, output="sos"), white)
    return {
        "knock": 3 * np.exp(-time_s / 0.1) * np.cos(2 * np.pi * 9 * time_s),
        "ringing": 2 * np.exp(-time_s / 0.05) * np.sin(2 * np.pi * 220 * time_s),
        "hum": 1.5 * hum,
        "faint hum": 0.1 * hum,
        "hiss": 0.3 * white,
        "faint hiss": 0.03 * white,
        "rumble": rumble,
        "click": 0.1 * rumble + 0.5 * (time_s == 0),  # and then a faint rumble
        "pulses": 4.0 * np.diff(np.arange(len(time_s) + 1) % 217 == 5, prepend=0)[1:],
    }[name]


@pytest.mark.parametrize(
    "name",
    ["knock", "ringing", "hum", "faint hum", "hiss", "faint hiss", "rumble", "click", "pulses"],
)
def test_what_is_not_muscle_moves_neither_a_resting_hand_nor_a_gripping_one(name):
    rest = samples()[: RATE_HZ // 2]  # before the first grip
    hold = samples()[9 * RATE_HZ : 13 * RATE_HZ]
    signal = np.concatenate([np.zeros((CALIBRATION_S * RATE_HZ, 1)), rest, rest[::-1], rest, hold])
    for start_s in (8.4, 12.3):
        signal[round(start_s * RATE_HZ) :][: round(0.7 * RATE_HZ), 0] += disturbance(name, 0.7)
    result = run(signal, model(), stop_s=13.4)
    assert not result.faults and result.between(8, 9.5).max() < 0.05
    assert abs(result.between(12.3, 13.4) - result.between(12, 12.3).mean()).max() < 0.12
