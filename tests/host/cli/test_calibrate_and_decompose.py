import shutil

import numpy as np
import pytest

from myoedge.host import load_model, read_spikes, save_model, score
from support.muscles import given_model, muscle, worst

REC = ("rec.npy", "--rate", 10000, "--amplitude-unit", "mV")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("rec.npy", muscle().signal)
    np.save("shapes.npy", muscle().templates)
    save_model(given_model(), "given.model")


def test_from_a_bare_recording_to_an_edited_model(cli, tmp_path):
    facts = cli("calibrate", *REC, "--plot", "units.png", "-o", "a.model", "--json").json
    assert [unit["number"] for unit in facts["units"]] == [1, 2, 3, 4, 5]
    assert (tmp_path / "units.png").read_bytes().startswith(b"\x89PNG")
    assert "doubtful" in cli("edit", "a.model", "--drop", "1,2", "--doubt", 3, "-o", "a.model").out
    assert load_model("a.model").units[["number", "trusted"]].tolist() == [(3, 0), (4, 1), (5, 1)]
    assert "5 unit(s)" in cli("calibrate", *REC, "--from", "a.model", "-o", "a.model").out


@pytest.mark.parametrize("units", [("--model", "given.model"), ("--templates", "shapes.npy"), ()])
def test_decompose_writes_the_spikes(cli, tmp_path, units):
    facts = cli("decompose", *REC, *units, "-o", "out.csv", "--json").json
    lines = (tmp_path / "out.csv").read_text().splitlines()
    assert lines[0] == "time_s,unit,decided_s"
    assert len(lines) - 1 == facts["spikes"] == pytest.approx(len(muscle().spikes), rel=0.01)
    assert facts["signal_s"] == 10
    assert facts["cpu_s"] > 0
    assert facts["fit"] == "good" and min(facts["quality"].values()) > 0.8


def test_another_muscles_model_is_called_wrong(cli, tmp_path):
    np.save("rec.npy", muscle(seed=1).signal)
    result = cli("decompose", *REC, "--model", "given.model", "-o", "out.csv", "--json")
    assert result.json["fit"] == "none"
    assert all(cause in result.err for cause in ("site", "scale", "unit", "channel order"))
    cli("report", *REC, "--model", "given.model", "-o", "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert "does not fit" in page and "Quality" in page


def test_times_count_from_the_start_of_the_file(cli):
    cli("decompose", *REC, "--model", "given.model", "--start", 3, "--stop", 5, "-o", "out.csv")
    times_s = np.loadtxt("out.csv", delimiter=",", skiprows=1)[:, 0]
    assert 3 <= times_s.min() < times_s.max() <= 5


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("decompose", *REC, "--model", "shapes.npy", "-o", "x.csv"), "not a myoedge model"),
        (("decompose", *REC, "--model", "given.model", "-o", "given.model"), "also an input"),
        (("decompose", *REC, "--shape-filter", "lms", "-o", "x.csv"), "--method thesis"),
        (("decompose", *REC, "--paths", 0, "-o", "x.csv"), "--paths"),
        (("calibrate", *REC, "--plot", "x.doc", "-o", "x.model"), ".png"),
        (("calibrate", *REC, "-o", "rec.npy"), "also an input"),
        (("edit", "given.model", "-o", "x.model"), "nothing to change"),
        (("edit", "given.model", "--drop", "one", "-o", "x.model"), "--drop"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, tmp_path, arguments, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in cli(*arguments).refusal
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("blind", "least"), [(False, 99), (True, 97)])
def test_the_real_recording(cli, shared, blind, least):
    for suffix in ("hea", "dat"):  # away from its annotation
        shutil.copyfile(shared / f"data/emglab/R00108.{suffix}", f"R00108.{suffix}")
    annotation = shared / "data/emglab/R00108.eaf"
    cli("decompose", "R00108.hea", *(() if blind else ("--templates", annotation)), "-o", "r.csv")
    result = cli("score", "r.csv", annotation, "--json").json
    assert min(result["sensitivity"], result["predictivity"]) >= least
    assert result["units_above_90"] == result["found_units"] == 8


def test_the_real_recording_from_the_spikes_of_its_first_half(cli, shared):
    header, truth = (shared / f"data/emglab/R00108.{suffix}" for suffix in ("hea", "eaf"))
    assert cli("calibrate", header, "--stop", 5, "--spikes", truth, "-o", "a.model").status == 0
    assert cli("decompose", header, "--model", "a.model", "-o", "out.csv").status == 0
    result = score(read_spikes("out.csv"), read_spikes(truth))
    assert worst(result) > 98
    assert all(u.found_unit == u.reference_unit and abs(u.offset_s) < 1e-4 for u in result.units)
    assert (
        "also an input" in cli("calibrate", header, "--spikes", "out.csv", "-o", "out.csv").refusal
    )
