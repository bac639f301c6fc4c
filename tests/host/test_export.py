import csv
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.io import loadmat

from myoedge.host.export import export_spikes, write_spikes_csv
from myoedge.host.readers import read_recording, read_spikes, read_templates
from myoedge.host.simulation import save_simulation, simulate
from myoedge.host.spikes import make_spikes, trains
from myoedge.protocol.errors import InputError
from myoedge.protocol.model import UNIT, Model
from myoedge.protocol.model_file import save_model
from support.consumers import answer_of

SIMULATION = simulate(4, units=3, channels=2)
SPIKES = SIMULATION.spikes
SAMPLES = {unit: np.round(times_s * 10000).tolist() for unit, times_s in trains(SPIKES).items()}
WITH_AND_WITHOUT_SITES = pytest.mark.parametrize("sites", [{}, {1: 1, 2: 1, 3: 2}])


@pytest.fixture
def export(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_simulation(SIMULATION, tmp_path / "s")
    units = np.ones(3, UNIT)
    units["number"], units["peak"], units["interval_s"], units["regularity"] = [1, 2, 3], 60, 0.1, 4
    model = Model(
        rate_hz=10000,
        amplitude_unit="mV",
        units=units,
        waveforms=SIMULATION.templates,
        shapes=SIMULATION.templates,
        background=units[:0],
        background_shapes=SIMULATION.templates[:0],
        sections=np.array([[1.0, 0, 0, 1, 0, 0]]),
        whitener=np.ones((2, 1), np.float32),
        pooled_rate_hz=(0, 50),
        explained=0.9,
    )
    save_model(model, "s.model")
    return lambda *options: cli("export", "s.truth.csv", "-o", *options)


def assert_same_spikes(path):
    spikes = read_spikes(path)
    assert np.allclose(spikes["time_s"], SPIKES["time_s"], atol=1e-7, rtol=0)
    assert np.array_equal(spikes["unit"], SPIKES["unit"])


def test_the_sample_spike_file_is_read_and_written_alike(tmp_path):
    sample = Path(__file__).parents[1] / "samples" / "spikes.csv"
    spikes = read_spikes(sample)
    assert spikes[:2].tolist() == [(0.0123456, 3, 0.03), (0.05, 12, 0.0701)]
    write_spikes_csv(tmp_path / "again.csv", spikes)
    assert (tmp_path / "again.csv").read_text() == sample.read_text()


def test_emglab(export):
    assert export("o.eaf", "--model", "s.model").status == 0
    assert_same_spikes("o.eaf")
    shapes, _ = read_templates("o.eaf", read_recording("s.hea"))
    assert np.allclose(shapes, SIMULATION.templates)
    parts = ["version", "spike_header", "spike_events", "freeform"]
    tags = [child.tag for child in ElementTree.parse("o.eaf").getroot()]
    assert tags == [f"{{http://ece.wpi.edu/~ted}}emglab_{part}" for part in parts]


def test_bids(export, tmp_path):
    assert export("o_events.tsv", "--rate", 10000).status == 0
    assert_same_spikes("o_events.tsv")
    rows = list(
        csv.DictReader((tmp_path / "o_events.tsv").read_text().splitlines(), delimiter="\t")
    )
    assert list(rows[0]) == ["onset", "duration", "sample", "unit_id", "event_type"]
    assert [int(row["sample"]) for row in rows if row["unit_id"] == "2"] == SAMPLES[2]
    assert set(json.loads((tmp_path / "o_events.json").read_text())) == set(rows[0])


def test_a_sidecar_replaces_only_its_own_kind(export, tmp_path):
    assert [export("o.tsv", "--rate", 10000).status for _ in range(2)] == [0, 0]
    (tmp_path / "s.json").write_text('{"SamplingFrequency": 10000}')
    assert "would replace s.json" in export("s.tsv", "--rate", 10000).refusal
    assert "SamplingFrequency" in (tmp_path / "s.json").read_text()
    assert not (tmp_path / "s.tsv").exists()


def test_a_time_that_is_nan_does_not_become_a_sample(tmp_path):
    with pytest.raises(InputError, match="NaN"):
        export_spikes(tmp_path / "o.npz", make_spikes([1, np.nan], [1, 1]), rate_hz=10000)


def test_spikeinterface(export):
    assert export("o.npz", "--recording", "s.hea").status == 0
    with np.load("o.npz") as arrays:
        assert arrays["sampling_frequency"].tolist() == [10000]
        assert arrays["spike_indexes_seg0"][arrays["spike_labels_seg0"] == 2].tolist() == SAMPLES[2]


@pytest.mark.slow
@WITH_AND_WITHOUT_SITES
def test_spikeinterface_reads_its_file(export, sites):
    write_spikes_csv("s.truth.csv", SPIKES, sites=sites)
    assert export("o.npz", "--recording", "s.hea").status == 0
    script = (
        "from spikeinterface.core import read_npz_sorting; s = read_npz_sorting('o.npz');"
        "print(json.dumps([s.sampling_frequency, s.unit_ids.tolist(),"
        " [s.get_unit_spike_train(unit).tolist() for unit in s.unit_ids]]))"
    )
    assert answer_of("spikeinterface", script) == [10000, list(SAMPLES), list(SAMPLES.values())]


def test_matlab(export):
    assert export("o.mat", "--model", "s.model").status == 0
    variables = loadmat("o.mat", squeeze_me=True)
    assert (variables["sample"][variables["unit"] == 3] - 1).tolist() == SAMPLES[3]
    assert np.allclose(variables["trains_s"][1], trains(SPIKES)[2])
    assert np.array_equal(variables["waveforms"], SIMULATION.templates)


def test_nwb(export):
    pynwb = pytest.importorskip("pynwb")
    assert export("u.nwb", "--model", "s.model", "--recording", "s.hea").status == 0
    assert not pynwb.validate(path="u.nwb")
    with pynwb.NWBHDF5IO("u.nwb") as io:
        units = io.read().units
        assert units.id[:].tolist() == [1, 2, 3] and units.waveform_rate == 10000
        assert np.allclose(units["spike_times"][1], trains(SPIKES)[2], atol=1e-7, rtol=0)
        assert np.allclose(1000 * units["waveform_mean"][1], SIMULATION.templates[1].T, atol=1e-6)
        assert units["obs_intervals"][1].tolist() == [[0, 4]]
    assert export("bare.nwb").status == export("none.nwb", "--start", 9).status == 0


def test_openhdemg_rows_count_from_the_start_of_the_stretch(export):
    assert "fsamp=10000" in export("o.csv", "--recording", "s.hea", "--start", 2).out
    rows = np.genfromtxt("o.csv", delimiter=",", skip_header=1)
    assert np.allclose(rows[:, :2], read_recording("s.hea", start_s=2).read())
    assert rows[~np.isnan(rows[:, 2]), 2].tolist() == [s - 20000 for s in SAMPLES[1] if s >= 20000]


@pytest.mark.slow
@WITH_AND_WITHOUT_SITES
def test_openhdemg_reads_its_file(export, sites):
    write_spikes_csv("s.truth.csv", SPIKES, sites=sites)
    assert export("o.csv", "--recording", "s.hea", "--target", "s.force.csv").status == 0
    script = (
        "from openhdemg.library import emg_from_customcsv;"
        "f = emg_from_customcsv('o.csv', fsamp=10000);"
        "print(json.dumps([f['RAW_SIGNAL'].shape, float(f['REF_SIGNAL'][0].max()),"
        " [pulses.tolist() for pulses in f['MUPULSES']]]))"
    )
    assert answer_of("openhdemg", script) == [[40000, 2], 1, list(SAMPLES.values())]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["o.npz"], "--rate"),
        (["o.tsv"], "--rate"),
        (["o.json", "--format", "bids", "--rate", 10000], "end the output's name in .tsv"),
        (["o.csv"], "--recording"),
        (["o.xyz"], "--format"),
        (["o.npz", "--rate", 5000, "--model", "s.model"], "5000 Hz"),
        (["s.truth.csv", "--recording", "s.hea"], "also an input"),
        (["s.dat", "--format", "eaf", "--recording", "s.hea"], "also an input"),
    ],
)
def test_refusals_write_nothing(export, tmp_path, options, cause):
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in export(*options).refusal
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_info_describes_a_model(export, cli):
    facts = cli("info", "s.model", "--json").json
    assert (facts["kind"], facts["rate_hz"], facts["channels"]) == ("model", 10000, 2)
    assert [unit["number"] for unit in facts["units"]] == [1, 2, 3]
    assert "3 unit(s) on 2 channel(s)" in cli("info", "s.model").out
