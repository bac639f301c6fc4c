"""Each command on a recording of several wires."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from myoedge.host import load_model, read_spikes, read_unit_sites, save_model
from myoedge.host.review import Document, Editor
from support import wires

SITES = {unit: 1 + (unit - 1) // 3 for unit in range(1, 10)}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", wires.made().recording.between(wires.TAUGHT_S).read())
    save_model(wires.model(), "m")
    return "in.npy", "--rate", wires.RATE_HZ, "--amplitude-unit", "mV"


@pytest.fixture
def spikes(cli, files):
    facts = cli("decompose", *files, "--model", "m", "-o", "s.csv", "--json").json
    assert facts["unit_sites"] == {str(unit): site for unit, site in SITES.items()}
    assert facts["site_fits"] == ["good"] * 3
    return "s.csv"


def test_simulate_calibrate_and_train_give_each_finger_its_wire(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("simulate", "-o", "h", "--wires", 2, "--units", 2, "--seconds", 26).status == 0
    assert read_unit_sites("h.truth.csv") == {1: 1, 2: 1, 3: 2, 4: 2}
    said = cli("calibrate", "h.hea", "-o", "m", "--plot", "m.png").out.splitlines()
    assert [line.split()[:2] for line in said[2:5]] == [
        ["site", "channels"],
        ["1", "0"],
        ["2", "1"],
    ]
    facts = cli(
        "train", "h.hea", "--model", "m", "--target", "h.force.csv", "-o", "t", "--json"
    ).json
    assert [(each["name"], each["sites"]) for each in facts["outputs"]] == [
        ("index", [1]),
        ("middle", [2]),
    ]


@pytest.mark.parametrize(
    "text, channels", [("each", [[0], [1], [2]]), ("one", [[0, 1, 2]]), ("2/0-1", [[2], [0, 1]])]
)
def test_the_sites_can_be_given(cli, files, text, channels):
    options = "--sites", text, "--start", 16, "-o", "new", "--json"
    assert [
        site["channels"] for site in cli("calibrate", *files, *options).json["sites"]
    ] == channels


@pytest.mark.parametrize("text", ["", "0//1", "a", "2-1", "0-999", "0/3", "0,1/1"])
def test_wrong_sites_are_refused(cli, files, text):
    assert "channel" in cli("calibrate", *files, "--sites", text, "-o", "new").refusal


def test_spikes_units_and_edit_name_the_sites(cli, files, spikes):
    with Path(spikes).open() as file:
        assert next(csv.reader(file)) == ["time_s", "unit", "decided_s", "site"]
    units = cli("units", spikes, "--recording", *files, "--json").json["units"]
    assert {unit["number"]: unit["site"] for unit in units} == SITES
    assert [unit["muap_channel"] for unit in units] == [f"ch{site - 1}" for site in SITES.values()]
    assert cli("units", spikes).out.split()[:2] == ["Unit", "Site"]
    edited = cli("edit", "m", "--drop", 4, "-o", "m", "--json").json["units"]
    assert {unit["number"]: unit["site"] for unit in edited} == load_model("m").unit_sites


def test_the_report_names_them(cli, files, tmp_path):
    assert cli("report", *files, "--model", "m", "-o", "r.html").status == 0
    page = (tmp_path / "r.html").read_text()
    assert "Site 3 (channel 2): 3 unit(s); its fit is good." in page
    assert "site 2, grade" in page and ">Site<" in page


@pytest.mark.parametrize("model", [(), ("--model", "m")])
def test_every_export_names_them(cli, files, spikes, tmp_path, model):
    pynwb = pytest.importorskip("pynwb")
    for name in ("e.eaf", "e.tsv", "e.npz", "e.csv", "e.mat", "e.nwb"):
        assert cli("export", spikes, "--recording", *files, *model, "-o", name).status == 0
    assert read_unit_sites("e.eaf") == SITES
    assert np.array_equal(read_spikes("e.eaf")["unit"], read_spikes(spikes)["unit"])
    with (tmp_path / "e.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        assert {int(row["unit_id"]): int(row["site"]) for row in rows} == SITES
    assert "MUPULSES (4) site 2" in (tmp_path / "e.csv").read_text()[:400]
    with pynwb.NWBHDF5IO("e.nwb") as file:
        listed = (
            np.load("e.npz")["unit_sites"],
            loadmat("e.mat")["sites"],
            file.read().units["site"][:],
        )
    assert all(np.ravel(each).tolist() == list(SITES.values()) for each in listed)


def test_a_review_keeps_them_and_a_split_unit_stays_on_its_site(spikes, tmp_path):
    document = Document.open(tmp_path / spikes, tmp_path / "r.csv")
    editor = Editor(wires.recording(np.load("in.npy")), document, wires.model())
    document.apply(editor.split_at(5, 10))
    document.save()
    assert read_unit_sites("r.csv") == SITES | {10: 2}
    assert Document.open(tmp_path / spikes, tmp_path / "r.csv").sites == SITES | {10: 2}
