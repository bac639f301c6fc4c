import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge.host import (
    InputError,
    Target,
    decompose,
    drop_units,
    load_model,
    merge_units,
    save_model,
    simulate,
    train,
)
from support.muscles import given_model, muscle, worst

SAMPLE = Path(__file__).parents[1] / "samples" / "v1.model"


def altered(path, name, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(path, "w") as new:
        for member in old.namelist():
            new.writestr(member, change(old.read(member)) if member == name else old.read(member))
    return path


def test_version_1_opens_whole_and_still_decomposes(tmp_path):
    model = load_model(SAMPLE)
    assert model.units["number"].tolist() == [1, 2, 3]
    assert (len(model.background), model.mapping.outputs) == (1, ("force",))
    assert model.contraction is model.mapping.pools is None
    found = decompose(muscle(units=4, rate_hz=4000).recording(), model).spikes
    assert np.bincount(found["unit"])[1:] == pytest.approx(model.units["spikes"], rel=0.05)
    save_model(model, tmp_path / "again.model")
    again = load_model(tmp_path / "again.model")
    assert np.array_equal(again.shapes, model.shapes)
    assert np.array_equal(again.mapping.weights, model.mapping.weights)


def test_version_2_opens_whole():
    model = load_model(SAMPLE.with_name("v2.model"))
    assert (model.sways, model.last_number, model.mapping.pools.units.shape) == (None, 2, (1, 2, 5))
    found = decompose(simulate(8, units=2, rate_hz=4000, seed=1).recording, model).spikes
    assert len(found) == pytest.approx(len(model.contraction.discharges), rel=0.03)


def test_version_3_opens_whole():
    model = load_model(SAMPLE.with_name("v3.model"))
    assert (model.reduction.stride, model.reduction.mixer, model.last_number) == (1, None, 5)
    assert np.array_equal(model.sways, np.float32(0.05) * model.waveforms[::-1])
    found = decompose(simulate(8, units=2, rate_hz=4000, seed=1).recording, model).spikes
    assert len(found) == pytest.approx(len(model.contraction.discharges), rel=0.03)


def test_version_4_opens_whole_with_its_lower_rate_and_its_mixer():
    model = load_model(SAMPLE.with_name("v4.model"))
    reduction = model.reduction
    assert (model.rate_hz, model.search_hz, model.shapes.shape) == (20_000, 10_000, (2, 3, 112))
    assert (len(reduction.low_pass), reduction.low_pass[8]) == (17, pytest.approx(0.45189187))
    assert reduction.mixer[1] == pytest.approx([-0.79565572, 0.74698351, -0.25305597])
    assert model.units["spikes"].tolist() == [21, 32]
    made = muscle(2, 2, channels=3, rate_hz=20_000, firing="steady", background_units=0, seed=1)
    shared_noise = np.random.default_rng(1).normal(0, 0.3, (len(made.signal), 1))
    assert worst(made.scored(model, made.signal + shared_noise)) > 97


def test_a_model_keeps_its_sways_through_saving_and_editing(tmp_path):
    sways = 0.1 * given_model().waveforms[::-1]
    save_model(replace(given_model(), sways=sways), tmp_path / "m")
    again = load_model(tmp_path / "m")
    assert np.array_equal(drop_units(again, [1]).sways, sways[1:])
    assert merge_units(again, [1, 2]).sways.shape == sways[1:].shape
    np.testing.assert_allclose(
        replace(again, sways=again.waveforms).sway_shapes, again.shapes, atol=0.01
    )
    with pytest.raises(InputError, match="sways"):
        replace(again, sways=sways[1:])


def test_a_model_keeps_the_contraction_and_the_pools(tmp_path):
    made = simulate(10, units=5)
    target = Target(made.force[:, 0], made.force[:, 1:], ("force",))
    model = replace(given_model(), mapping=train(made.recording, given_model(), target).mapping)
    save_model(model, tmp_path / "m")
    again = load_model(tmp_path / "m")
    for part in (lambda each: each.contraction, lambda each: each.mapping.pools):
        assert all(map(np.array_equal, vars(part(again)).values(), vars(part(model)).values()))
    assert len(again.contraction.discharges) == model.units["spikes"].sum()
    assert drop_units(again, [2]).mapping.pools.units.shape == (1, 4, 5)
    assert len(merge_units(again, [1, 2]).contraction.of(1)) == model.units["spikes"][:2].sum()
    for damage in ({"amplitudes": np.zeros((9, 2))}, {"discharges": np.zeros(9)}):
        with pytest.raises(InputError, match="damaged"):
            replace(again, contraction=replace(again.contraction, **damage))


def test_numpy_opens_it_without_pickle():
    with np.load(SAMPLE, allow_pickle=False) as arrays:
        assert arrays["waveforms"].shape[:2] == (3, 1)


def test_a_newer_version_asks_for_an_upgrade(tmp_path):
    newer = altered(
        tmp_path / "m", "model.json", lambda text: json.dumps(json.loads(text) | {"version": 6})
    )
    with pytest.raises(InputError, match="upgrade myoedge"):
        load_model(newer)


@pytest.mark.parametrize("name", ["model.json", "units.npy", "shapes.npy", "whitener.npy"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_part_is_refused(tmp_path, name, kept):
    with pytest.raises(InputError, match="damaged"):
        load_model(altered(tmp_path / "m", name, lambda data: data[: int(kept * len(data))]))


def test_nan_is_refused(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        load_model(altered(tmp_path / "m", "shapes.npy", lambda data: data[:-4] + b"\xff" * 4))


def test_no_truncation_or_flipped_byte_gives_a_traceback(tmp_path):
    whole, rng = SAMPLE.read_bytes(), np.random.default_rng(0)
    for position in rng.integers(len(whole), size=150):
        flipped = whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :]
        for content in (whole[:position], flipped):
            (tmp_path / "m").write_bytes(content)
            try:
                assert np.array_equal(load_model(tmp_path / "m").shapes, load_model(SAMPLE).shapes)
            except InputError as error:
                assert str(tmp_path / "m") in str(error)


@pytest.mark.parametrize("field", [{"amplitude_unit": "<µV>"}, {"rate_hz": 10**400}])
def test_an_edited_header_is_checked(tmp_path, field):
    path = altered(tmp_path / "m", "model.json", lambda text: json.dumps(json.loads(text) | field))
    with pytest.raises(InputError, match="calibrate"):
        load_model(path)
