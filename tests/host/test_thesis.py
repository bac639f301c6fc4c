from dataclasses import replace

import numpy as np
import pytest

from myoedge.host.calibration import calibrate
from myoedge.host.readers import read_recording, read_spikes, read_templates
from myoedge.host.recording import Recording
from myoedge.host.scoring import score
from myoedge.host.simulation import simulate
from myoedge.host.thesis import SHAPE_FILTERS, decompose_as_published
from myoedge.protocol.errors import InputError
from myoedge.protocol.model_file import save_model
from support import thesis_figures

WHITE = {"background_units": 0, "hum_mv": 0, "wander_mv": 0, "jitter": 0, "noise_mv": 0.02}


@pytest.fixture(scope="module")
def case():
    made = simulate(4, units=3, channels=2, rate_hz=5000, firing="steady", **WHITE)
    recording = Recording.from_array(made.recording.read(), 5000, "mV")
    return recording, calibrate(recording, made.templates, [7, 3, 5]), made.spikes


@pytest.mark.parametrize("shape_filter", SHAPE_FILTERS)
def test_each_filter_decomposes_and_keeps_the_units_numbers(case, shape_filter):
    recording, model, truth = case
    spikes = decompose_as_published(recording, model, paths=32, shape_filter=shape_filter)
    found = score(spikes, truth)
    assert min(found.sensitivity, found.predictivity) > 90
    assert [unit.found_unit for unit in found.units] == [7, 3, 5]
    assert max(abs(unit.offset_s) for unit in found.units) < 0.001


def test_no_decision_depends_on_later_samples(case):
    recording, model, _ = case
    changed = recording.read()
    changed[10000:] *= -3
    before, after = (
        decompose_as_published(each, model, paths=32)
        for each in (recording, Recording.from_array(changed, 5000, "mV"))
    )
    assert before[before["decided_s"] < 2].tolist() == after[after["decided_s"] < 2].tolist()
    assert before.tolist() != after.tolist()
    assert np.median(before["decided_s"] - before["time_s"]) < 0.04


def test_the_command_takes_a_recording_that_begins_flat(case, cli, tmp_path):
    recording, model, truth = case
    signal, stored, out = (tmp_path / name for name in ("late.npy", "arm.model", "spikes.csv"))
    np.save(signal, np.pad(recording.read(), ((1000, 0), (0, 0))))
    save_model(model, stored)
    options = ("--method", "thesis", "--shape-filter", "nlms", "--paths", 32, "-o", out, "--json")
    facts = cli("decompose", signal, "--rate", 5000, "--model", stored, *options).json
    assert facts["shape_filter"] == "nlms"
    truth = truth.copy()
    truth["time_s"] += 0.2
    assert score(read_spikes(out), truth).sensitivity > 90


def test_noise_alone_gives_no_spikes(case):
    noise = np.random.default_rng(0).normal(0, 0.02, (10000, 2))
    assert not len(
        decompose_as_published(Recording.from_array(noise, 5000, "mV"), case[1], paths=32)
    )


def test_the_real_recording(shared):
    header = shared / "data" / "emglab" / "R00108.hea"
    recording, truth = read_recording(header), read_spikes(header.with_suffix(".eaf"))
    model = calibrate(recording, *read_templates(header.with_suffix(".eaf"), recording))
    spikes = decompose_as_published(replace(recording, samples=40000), model, paths=128)
    found = score(spikes, truth[truth["time_s"] < 4])
    assert min(found.sensitivity, found.predictivity) > 88


def test_figure_4_1_the_interval_law_converges_and_outlasts_a_rest():
    laws = np.array([thesis_figures.interval_law(seed) for seed in range(5)])
    assert (laws[:, 0] == (900, 3)).all()
    for second in (9, 12, 20):
        location, concentration = laws[:, second].mean(axis=0)
        assert location == pytest.approx(thesis_figures.LOCATION, rel=0.03)
        assert concentration == pytest.approx(thesis_figures.CONCENTRATION, rel=0.25)
    assert (laws[:, 10] == laws[:, 12]).all()


@pytest.mark.parametrize("snr_db", [10, 20])
def test_figure_4_3_the_three_filters_are_alike(snr_db):
    curves = np.array([thesis_figures.misalignment_db(name, snr_db, 0) for name in SHAPE_FILTERS])
    assert (curves[:, -1] < curves[:, 0] - 10).all()
    assert np.ptp(curves[:, 10:].mean(axis=1)) < 1.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"paths": 0}, "at least 1"),
        ({"shape_filter": "rls"}, "one of lms, nlms, kalman"),
        ({"paths": 10**6, "shape_filter": "kalman"}, "over the limit"),
    ],
)
def test_bad_options_are_refused(case, options, words):
    with pytest.raises(InputError, match=words):
        decompose_as_published(*case[:2], **options)


def test_a_flat_recording_is_refused(case):
    with pytest.raises(InputError, match="is flat"):
        decompose_as_published(Recording.from_array(np.zeros((5000, 2)), 5000, "mV"), case[1])
