import json
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from myoedge.host import InputError, MultiSiteModel, Site, decompose, load_model, simulate
from myoedge.protocol.model_file import model_bytes, model_from_bytes
from myoedge.protocol.sites import name_channels

SAMPLE = Path(__file__).parents[1] / "samples" / "v5.model"


def altered(tmp_path, change):
    with zipfile.ZipFile(SAMPLE) as old, zipfile.ZipFile(tmp_path / "m", "w") as new:
        header = json.loads(old.read("model.json"))
        change(header)
        for name in old.namelist():
            new.writestr(name, json.dumps(header) if name == "model.json" else old.read(name))
    return tmp_path / "m"


def test_version_5_opens_whole_and_is_saved_as_it_was():
    model = load_model(SAMPLE)
    assert model.unit_sites == {1: 1, 2: 1, 3: 2, 4: 2}
    assert model.mapping.outputs == ("index", "middle")
    assert model_bytes(model_from_bytes(model_bytes(model))) == model_bytes(model)
    made = simulate(22, wires=2, units=2, rate_hz=4000)
    assert len(decompose(made.recording, model).spikes) == pytest.approx(len(made.spikes), rel=0.03)


def test_a_model_of_one_site_is_still_saved_as_version_4(tmp_path):
    (tmp_path / "m").write_bytes(model_bytes(load_model(SAMPLE).sites[0].model))
    assert json.loads(zipfile.ZipFile(tmp_path / "m").read("model.json"))["version"] == 4


def test_waveforms_lie_on_their_own_channels_with_their_peaks_in_the_middle():
    first, second = (site.model for site in load_model(SAMPLE).sites)
    short = replace(second, waveforms=second.waveforms[..., 8:-8], sways=None)
    waveforms = MultiSiteModel(4, (Site((3,), first), Site((1,), short))).waveforms
    assert np.argwhere(waveforms.any(axis=2)).tolist() == [[0, 3], [1, 3], [2, 1], [3, 1]]
    assert np.array_equal(waveforms[2:, 1, 8:-8], short.waveforms[:, 0])


@pytest.mark.parametrize(
    "change, cause",
    [
        (lambda h: h.update(channels=1), "do not fit its channels"),
        (lambda h: h.update(channels=65), "on 65 channels"),
        (lambda h: h.update(channels="2"), "damaged"),
        (lambda h: h.update(sites=[]), "0 sites"),
        (lambda h: h.update(sites=h["sites"] * 9), "damaged"),
        (lambda h: h.update(sites=h["sites"][:1]), "units that it lacks"),
        (lambda h: h["sites"][1].update(channels=[0]), "do not fit its channels"),
        (lambda h: h["sites"][1].update(channels=[-1]), "do not fit its channels"),
        (lambda h: h["sites"][1].update(channels=[1.5]), "damaged"),
        (lambda h: h["sites"][1].update(rate_hz=5000), "differ in their rate"),
    ],
)
def test_a_damaged_one_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        load_model(altered(tmp_path, change))


def test_no_number_is_on_two_sites():
    first = load_model(SAMPLE).sites[0].model
    with pytest.raises(InputError, match="same number"):
        MultiSiteModel(2, (Site((0,), first), Site((1,), first)))


def test_channels_are_named_as_they_are_chosen():
    assert name_channels([7, 0, 1, 2, 9, 10]) == "0-2,7,9-10"
