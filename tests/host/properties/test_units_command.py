import csv
from pathlib import Path

import numpy as np
import pytest

from myoedge.host.properties.separation import silhouette
from myoedge.host.simulation import save_simulation, simulate
from support.consumers import answer_of

SIMULATION = simulate(8, units=3)  # one contraction
SOURCES = "--recording", "s.hea", "--target", "s.force.csv"
OPENHDEMG = """import numpy as np, pandas as pd, openhdemg.library as emg
file = emg.emg_from_customcsv("o.csv", fsamp=10000)
tables = [
    emg.compute_thresholds(file, type_="rel"),
    emg.compute_dr(file, event_="rec_derec"),
    emg.compute_covisi(file, event_="rec_derec"),
]
train = np.load("train.npy")
sil = emg.compute_sil(pd.Series(train), np.flatnonzero(train))
print(json.dumps(pd.concat(tables, axis=1).to_dict("list") | {"SIL": sil}))
"""
THEIR_NAMES = {
    "recruitment_threshold": "rel_RT",
    "derecruitment_threshold": "rel_DERT",
    "recruitment_rate_hz": "DR_rec",
    "derecruitment_rate_hz": "DR_derec",
    "mean_rate_hz": "DR_all",
    "isi_cov_percent": "COVisi_all",
}


@pytest.fixture
def units(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_simulation(SIMULATION, tmp_path / "s")
    return lambda *options: cli("units", "s.truth.csv", *options)


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text("utf-8").splitlines()))


def test_table_csv_and_json_agree(units):
    found = units(*SOURCES, "-o", "u.csv", "--json").json["units"]
    assert [unit["number"] for unit in found] == [1, 2, 3]
    sizes = np.ptp(SIMULATION.templates[:, 0], axis=1)
    assert [unit["muap_amplitude"] for unit in found] == pytest.approx(sizes, rel=0.03)
    text = units(*SOURCES).out
    for unit, row in zip(found, rows_of("u.csv"), strict=True):
        assert list(row) == list(unit) and row["target_unit"] == ""
        assert float(row["recruitment_threshold"]) == pytest.approx(unit["recruitment_threshold"])
        assert (
            f"{unit['mean_rate_hz']:.1f} Hz" in text and f"{unit['muap_amplitude']:#.3g} mV" in text
        )


def test_spikes_alone_give_the_firing(units):
    unit = units("--json").json["units"][0]
    assert unit["mean_rate_hz"] > 8 and unit["muap_phases"] is unit["recruitment_threshold"] is None
    assert "Amplitude" not in units().out


def test_a_chosen_column_keeps_its_unit_and_its_name_stays_text(units):
    times_s, force = SIMULATION.force.T
    table = np.column_stack([times_s, force, -250 * force])
    np.savetxt("f.csv", table, delimiter=",", header="time_s,share,=pull (N)", comments="")
    share = units("--target", "f.csv", "--json").json["units"][1]
    pull = units("--target", "f.csv", "--column", "=pull", "-o", "u.csv", "--json").json["units"][1]
    assert (share["target"], pull["target_unit"]) == ("share", "N")
    assert pull["recruitment_threshold"] == pytest.approx(-250 * share["recruitment_threshold"])
    assert rows_of("u.csv")[1]["target"] == "'=pull"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["-o", "s.truth.csv"], "also an input"),
        ([*SOURCES, "-o", "s.force.csv"], "also an input"),
        ([*SOURCES, "-o", "s.dat"], "also an input"),
        ([*SOURCES, "--column", "torque"], "one of 'force'"),
        (["--recording", "s.force.csv"], "too slow"),
        (["--column", "force"], "--target"),
        (["--start", 20, "-o", "u.csv"], "no spikes"),
    ],
)
def test_refusals_write_nothing(units, tmp_path, options, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in units(*options).refusal
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.slow
def test_openhdemg_gives_the_same_numbers(units, cli):
    assert cli("export", "s.truth.csv", *SOURCES, "-o", "o.csv").status == 0
    pulses = np.random.default_rng(0).normal(1, 0.4, 50)
    np.save("train.npy", np.pad(pulses, 500))
    theirs, ours = answer_of("openhdemg", OPENHDEMG), units(*SOURCES, "--json").json["units"]
    for name, their_name in THEIR_NAMES.items():  # it rounds spikes to samples
        assert [unit[name] for unit in ours] == pytest.approx(theirs[their_name], rel=1e-3), name
    assert silhouette(pulses) == pytest.approx(theirs["SIL"])
