"""`decompose` with a learner, on muscles that change after their calibration."""

import numpy as np
import pytest

from myoedge.edge.learning.schedule import PERIOD_S
from myoedge.host import (
    Decomposer,
    calibrate,
    decompose,
    load_model,
    read_spikes,
    save_model,
)
from support.changes import (
    CALIBRATION_S,
    DISPLACED,
    HARDER,
    NUDGED,
    RATE_HZ,
    in_use,
    learnt,
    made,
    model,
    scored,
)
from support.muscles import worst

SETTLED_S = 21


def numbers(model):
    return model.units["number"].tolist()


def partners(spikes, events, *span_s):
    units = scored(spikes, events, *span_s).units
    return {unit.reference_unit: unit.found_unit for unit in units if unit.agreement > 80}


@pytest.mark.parametrize("events", [HARDER, DISPLACED], ids=["harder", "displaced"])
def test_units_that_calibration_never_saw_are_found(events):
    without = decompose(in_use(**events), model(**events))
    assert scored(without.spikes, events, SETTLED_S).sensitivity < 70 and not without.updates_s
    assert worst(scored(learnt(**events).spikes, events, SETTLED_S)) > 95


@pytest.mark.parametrize("events", [HARDER, NUDGED], ids=["harder", "nudged"])
def test_known_units_keep_their_numbers(events):
    at_first = decompose(made(**events).recording.between(stop_s=CALIBRATION_S), model(**events))
    before = partners(at_first.spikes, events, 0, CALIBRATION_S)
    assert len(before) == len(model(**events).units)
    assert before.items() <= partners(learnt(**events).spikes, events, SETTLED_S).items()


def test_a_signal_that_stays_as_it_was_earns_no_update():
    assert learnt().updates_s == () and learnt().learnt is model()
    assert worst(scored(learnt().spikes, {}, CALIBRATION_S)) > 98


def test_no_number_is_used_twice_even_after_saving(tmp_path):
    old, new = model(**DISPLACED), learnt(**DISPLACED).learnt
    assert len(set(numbers(old)) - set(numbers(new))) >= 4
    highest = max(numbers(new))
    save_model(new.keeping(new.units["number"] != highest), tmp_path / "m")
    saved = load_model(tmp_path / "m")
    again = calibrate(in_use(**DISPLACED).between(SETTLED_S), previous=saved)
    assert set(numbers(again)) - set(numbers(saved)) == {highest + 1}


def test_updates_come_on_time_and_depend_on_no_later_sample_nor_on_the_blocks():
    whole, stop_s = learnt(**HARDER), 19.0
    assert whole.updates_s and all((at - CALIBRATION_S) % PERIOD_S == 0 for at in whole.updates_s)
    assert CALIBRATION_S + 2 * PERIOD_S <= whole.updates_s[0] < stop_s - 1
    assert np.max(whole.spikes["decided_s"] - whole.spikes["time_s"]) < 0.025
    cut = decompose(in_use(**HARDER).between(stop_s=stop_s), model(**HARDER), learn=True, block=777)
    early = [each.spikes[each.spikes["decided_s"] < stop_s - 0.001] for each in (whole, cut)]
    assert np.array_equal(*early)


def test_a_gap_over_several_recalibrations_does_not_stop_the_learning():
    decomposer, signal = Decomposer(model(**HARDER), learn=True), in_use(**HARDER).read()
    decomposer.feed(signal[: 5 * RATE_HZ])
    decomposer.skip(100 * RATE_HZ + 3)
    decomposer.feed(signal[5 * RATE_HZ : 14 * RATE_HZ])
    assert len(decomposer.learnt.units) > len(decomposer.model.units) and decomposer.updates_s


def test_the_command_saves_what_it_learnt_and_leaves_the_model_alone(cli, tmp_path):
    given, signal = tmp_path / "arm.model", tmp_path / "use.npy"
    save_model(model(**HARDER), given)
    np.save(signal, in_use(**HARDER).read(0, 12 * RATE_HZ))
    before = given.read_bytes()
    command = "decompose", signal, "--rate", RATE_HZ, "--model", given, "-o", tmp_path / "s.csv"
    saving = "--save-model", tmp_path / "learnt.model"
    assert "add --learn" in cli(*command, *saving).refusal
    assert "is no model" in cli(*command, "--learn", "--save-model", signal).refusal
    facts = cli(*command, *saving, "--learn", "--json").json
    saved = load_model(saving[1])
    assert facts["new_units"] and facts["updates_s"] == [2 * PERIOD_S]
    assert numbers(saved) == numbers(model(**HARDER)) + facts["new_units"]
    assert saved.mapping and given.read_bytes() == before


def test_without_a_model_units_are_sought_throughout(cli, tmp_path, monkeypatch):
    for module in ("calibration.preparing.excerpt", "cli.decompose"):
        monkeypatch.setattr(f"myoedge.host.{module}.LONGEST_S", CALIBRATION_S - 1)
    signal = made(**HARDER).recording.read(0, 17 * RATE_HZ)
    np.save(tmp_path / "long.npy", signal)
    facts = cli(
        "decompose", tmp_path / "long.npy", "--rate", RATE_HZ, "-o", tmp_path / "s.csv", "--json"
    ).json
    spikes = read_spikes(tmp_path / "s.csv")
    assert facts["new_units"] and worst(scored(spikes, HARDER, CALIBRATION_S, 17)) > 93
