"""A model of several sites, from each way to calibrate."""

import logging
from functools import cache

import numpy as np
import pytest

from myoedge.host import (
    Decomposer,
    InputError,
    Model,
    calibrate,
    decompose,
    drop_units,
    make_spikes,
    merge_units,
    score,
    trust_units,
)
from myoedge.host.calibration import Learner
from myoedge.host.processing import cores
from support import wires
from support.cuda_rig import needs_compiler
from support.muscles import muscle, worst

A, B = (muscle(seconds=6, units=3, firing="steady", seed=seed) for seed in (1, 2))
PAIR = np.hstack([A.signal, B.signal])


@cache
def blind():
    return calibrate(wires.recording(PAIR))


def unseen_score(model):
    later = wires.made().recording.between(wires.TAUGHT_S)
    truth = wires.made().spikes
    return score(decompose(later, model).spikes, truth[truth["time_s"] >= wires.TAUGHT_S])


def test_each_site_is_calibrated_where_its_muscle_is_active_however_late():
    signal = wires.made().recording.between(stop_s=wires.ALONE_S).read()
    rest = np.tile(wires.resting(), (5, 1))
    model = calibrate(wires.recording(np.vstack([signal[:215_000], rest, signal[215_000:]])))
    assert [site.channels for site in model.sites] == [(0,), (1,), (2,)]
    assert model.units["number"].tolist() == list(range(1, len(model.units) + 1))
    result = unseen_score(model)
    assert result.sensitivity > 95
    assert [model.unit_sites[u.found_unit] for u in result.units] == [1, 1, 1, 2, 2, 2, 3, 3, 3]


def test_a_lone_wire_gathers_its_contractions_across_long_rests():
    rest = np.tile(muscle(units=0, background_units=0).signal, (5, 1))
    model = calibrate(A.recording(np.vstack([A.signal[:40_000], rest, A.signal[40_000:]])))
    assert model.units["spikes"].sum() > 0.9 * len(A.spikes)


def test_a_site_gets_the_model_that_it_would_get_alone_on_any_number_of_cores(monkeypatch):
    monkeypatch.setattr(cores, "MOST_THREADS", 1)
    for (_, site), (_, again), each in zip(
        blind().sites, calibrate(wires.recording(PAIR)).sites, (A, B), strict=True
    ):
        assert np.array_equal(site.shapes, calibrate(each.recording()).shapes)
        assert site.decomposes_as(again)


def test_the_user_can_overrule_the_sites():
    assert isinstance(calibrate(wires.recording(PAIR), sites=[[0, 1]]), Model)
    (only,) = calibrate(wires.recording(PAIR), sites=[[1]]).sites
    assert only.channels == (1,)


@pytest.mark.parametrize(
    "sites, cause",
    [
        ([], "1 to 16"),
        ([[0], []], "at least one"),
        ([[0], [2]], "only 0 to 1"),
        ([[0], [0]], "twice"),
    ],
)
def test_wrong_sites_are_refused(sites, cause):
    with pytest.raises(InputError, match=cause):
        calibrate(wires.recording(PAIR), sites=sites)


def reaching_both():
    """The largest unit of the first wire is also on the second, in another shape."""
    signal, wave = PAIR.copy(), 0.6 * muscle(seed=7).templates[2, 0]
    for time_s in A.spikes["time_s"][A.spikes["unit"] == 3]:
        first = round(time_s * A.rate_hz) + 10 - len(wave) // 2
        signal[first : first + len(wave), 1] += wave
    return wires.recording(signal)


def test_a_unit_that_reaches_two_sites_is_reported_once_and_not_learnt_again():
    recording = reaching_both()
    assert len(calibrate(recording.of_channels([1])).units) == 4
    model = calibrate(recording, sites=[[0], [1]])
    assert list(model.unit_sites.values()) == [1, 1, 1, 2, 2, 2]
    result = score(decompose(recording, model).spikes, make_spikes(*_both_trains()))
    assert worst(result) > 97
    learnt = Learner(blind()).revise(recording.read())
    assert learnt is None or len(learnt.units) == 6
    assert len(Learner(blind().sites[1].model).revise(recording.read()[:, [1]]).units) == 4


def _both_trains():
    both = np.concatenate([A.spikes, B.spikes])
    return both["time_s"], both["unit"] + 3 * (np.arange(len(both)) >= len(A.spikes))


def test_a_wire_without_units_is_left_out_with_a_warning_and_tried_again_later(caplog):
    signal = PAIR * np.float32([1, 0])
    with caplog.at_level(logging.WARNING):
        model = calibrate(wires.recording(signal), sites=[[0], [1]])
    assert len(model.sites) == 1 and "site 2 (channel 1): it is flat" in caplog.text
    later = calibrate(wires.recording(PAIR), previous=model)
    assert later.unit_sites == {1: 1, 2: 1, 3: 1, 4: 2, 5: 2, 6: 2}


def test_templates_and_spikes_go_to_their_sites_under_their_numbers():
    numbers = [12, 11, 10, 2, 1, 0]
    templates = np.zeros((6, 2, A.templates.shape[2]))
    templates[:3, :1], templates[3:, 1:] = A.templates, B.templates
    times_s, units = _both_trains()
    spikes = make_spikes(times_s, np.take(numbers, units - 1))
    recording = wires.recording(PAIR)
    for model in (calibrate(recording, templates, numbers), calibrate(recording, spikes=spikes)):
        assert model.unit_sites == dict(zip(numbers, [1, 1, 1, 2, 2, 2], strict=True))
        assert worst(score(decompose(recording, model).spikes, spikes)) > 97


def test_an_update_keeps_numbers_and_mapping_and_a_site_that_is_silent(caplog):
    whole = wires.model()
    lacking = whole.keeping(~np.isin(whole.units["number"], [3, 6]))
    signal = wires.made().recording.between(stop_s=22).read() * np.float32([1, 1, 0])
    with caplog.at_level(logging.WARNING):
        model = calibrate(wires.recording(signal), previous=lacking)
    assert "stays as it was" in caplog.text and model.mapping is lacking.mapping
    assert lacking.unit_sites.items() <= model.unit_sites.items()
    new = {unit: site for unit, site in model.unit_sites.items() if unit not in lacking.unit_sites}
    assert min(new) == 10 and set(new.values()) == {1, 2}
    assert unseen_score(model).sensitivity > 95
    with pytest.raises(InputError, match="keeps its sites"):
        calibrate(wires.recording(signal), previous=lacking, sites=[[0]])


def test_edits_reach_the_right_site():
    model = wires.model()
    edited = trust_units(drop_units(merge_units(model, [5, 4]), [1]), [9], trusted=False)
    assert edited.unit_sites == {2: 1, 3: 1, 5: 2, 6: 2, 7: 3, 8: 3, 9: 3}
    assert edited.units["trusted"].tolist() == [True] * 6 + [False]
    assert edited.mapping.units.tolist() == list(edited.unit_sites)
    assert [site.channels for site in drop_units(model, [4, 5, 6]).sites] == [(0,), (2,)]
    assert drop_units(model, [7, 8, 9]).last_number == 9
    with pytest.raises(InputError, match="different sites"):
        merge_units(model, [1, 4])


def test_the_sites_give_the_spikes_that_each_gives_alone_in_any_blocks():
    whole, pieces = Decomposer(blind()), Decomposer(blind())
    spikes = whole.feed(PAIR)
    in_pieces = np.concatenate([pieces.feed(block) for block in np.array_split(PAIR, 777)])
    alone = [Decomposer(model).feed(PAIR[:, channels]) for channels, model in blind().sites]
    for others in (in_pieces, np.concatenate(alone)):
        assert np.array_equal(np.sort(others), np.sort(spikes))
    assert (np.diff(spikes["time_s"]) >= 0).all()
    assert (whole.quality.fit, whole.quality.sites) == ("good", ("good", "good"))


def test_the_fit_names_the_site_that_is_wrong():
    signal = np.hstack([A.signal, muscle(seconds=6, units=3, firing="steady", seed=5).signal])
    quality = decompose(wires.recording(signal), blind()).quality
    assert (quality.fit, quality.sites) == ("partial", ("good", "none"))
    assert "none on site 2" in quality.warning


@needs_compiler
def test_sixteen_sites_share_each_cuda_launch_and_agree_with_the_cpu(monkeypatch):
    from myoedge.kernels.cuda import replay

    signal = np.hstack([np.roll(PAIR[:20_000], 777 * n, axis=0) for n in range(8)])
    templates = np.zeros((48, 16, A.templates.shape[2]))
    for channel in range(16):
        templates[3 * channel :][:3, channel] = (A, B)[channel % 2].templates[:, 0]
    model = calibrate(wires.recording(signal), templates, sites=np.arange(16)[:, None])
    expected, emulated = (
        Decomposer(model).feed(signal[:1500]),
        Decomposer(model, backend="cuda-emulated"),
    )
    launches, launch = [], replay.launch
    monkeypatch.setattr(replay, "launch", lambda graph: launches.append(1) or launch(graph))
    found = np.concatenate([emulated.feed(block) for block in np.split(signal[:1500], 3)])
    assert len(launches) == 3 and len({model.unit_sites[unit] for unit in found["unit"]}) == 16
    assert np.array_equal(np.sort(found), np.sort(expected))


@needs_compiler
def test_an_update_of_one_site_leaves_the_other_alone_on_either_back_end():
    lacking, signal = blind().keeping(blind().units["number"] != 6), PAIR[:5000]
    update = blind().with_site_models([lacking.sites[0].model, blind().sites[1].model])
    on_cpu, emulated = (
        Decomposer(lacking, backend=name, updates={2000: update}).feed(signal)
        for name in ("cpu", "cuda-emulated")
    )
    assert np.array_equal(on_cpu, emulated) and 6 in on_cpu["unit"]
    unchanged = Decomposer(lacking, updates={}).feed(signal)
    assert np.array_equal(on_cpu[on_cpu["unit"] < 4], unchanged[unchanged["unit"] < 4])
