"""Real files from other people's tools."""

import numpy as np
import pytest
from scipy.io import loadmat

from myoedge.host.readers import read_recording, read_spikes, read_templates


def test_wfdb_records_agree_with_the_library(shared):
    import wfdb

    headers = sorted((shared / "data").rglob("*.hea"))
    assert headers
    for header in headers:
        recording, record = read_recording(header), wfdb.rdrecord(str(header.with_suffix("")))
        assert recording.rate_hz == record.fs
        assert recording.amplitude_unit.lower() == record.units[0].lower()
        assert np.allclose(recording.read(), record.p_signal)


@pytest.mark.parametrize(
    ("name", "rate_hz", "shape", "unit", "highest"),
    [
        ("formats/delsys/truncated_trigno_sample.csv", 1259.259, (2519, 2), "V", 0.0004745098),
        ("formats/edf/sub-01_task-isometric_emg.edf", 2000, (1000, 128), "uV", 0.278),
        ("formats/edf/test_generator.bdf", 1000, (30000, 1), "uV", 1000),
        ("formats/edf/test_generator_datarec_generator_2.bdf", 500, (15000, 1), "uV", 1000),
        ("formats/edf/test_subsecond.edf", 128, (89344, 1), "uV", 180.1),
        ("formats/intan/r4_210612_195804_part.rhd", 20000, (6000, 128), "uV", 758.4),
        ("formats/rest.otb+", 2048, (10752, 16), "mV", 47 * 3300 / 4096 / 500),
        ("speech/198-209-0000.hq.ogg", 16000, (222561, 1), "", 0.3204),
    ],
)
def test_other_formats(shared, name, rate_hz, shape, unit, highest):
    recording = read_recording(shared / "data" / name)
    signal = recording.read()
    assert (recording.rate_hz, signal.shape, recording.amplitude_unit) == (rate_hz, shape, unit)
    assert signal[:, 0].max() == pytest.approx(highest, rel=1e-3)


def test_edf_and_bdf_agree_with_pyedflib(shared):
    import pyedflib

    for path in (shared / "data/formats/edf").glob("*df"):
        with pyedflib.EdfReader(str(path)) as theirs:
            for index in range(min(theirs.signals_in_file, 5)):
                ours = read_recording(path, index)
                assert ours.rate_hz == pytest.approx(theirs.getSampleFrequency(index))
                assert np.allclose(ours.read()[:, 0], theirs.readSignal(index), atol=1e-6)


def test_spike2_agrees_with_neo(shared):
    from neo.rawio import Spike2RawIO

    path = shared / "data/diaphragm/motor_units.smr"
    theirs = Spike2RawIO(path, ced_units=False, try_signal_grouping=False)
    theirs.parse_header()
    for index, entry in enumerate(theirs.header["signal_channels"]):
        stream = theirs.header["signal_streams"]["id"].tolist().index(entry["stream_id"])
        stored, ours = (
            theirs.get_analogsignal_chunk(stream_index=stream),
            read_recording(path, index),
        )
        assert (ours.channel_names, ours.gaps) == ((entry["name"],), ())
        assert np.allclose(ours.read(), stored * entry["gain"] + entry["offset"], atol=1e-4)


def test_matlab_files(shared):
    path = shared / "data/surface/iso_4kg_bicipite.mat"
    recording = read_recording(path, "11-8", rate_hz=2048)
    assert np.allclose(recording.read(), loadmat(path)["data"][11:7:-1].T)
    path = shared / "data/formats/mat73/testfile1.mat"
    recording = read_recording(path, rate_hz=1, variable="data.arr_two_three")
    assert recording.read().tolist() == [[1, 2], [3, 4], [5, 6]]


def test_emglab_shapes_fit_the_signal_at_their_spikes(shared):
    recording = read_recording(shared / "data/emglab/R00108.hea")
    shapes, numbers = read_templates(shared / "data/emglab/R00108.eaf", recording)
    spikes, signal = read_spikes(shared / "data/emglab/R00108.eaf"), recording.read()[:, 0]
    assert (len(spikes), shapes.shape) == (659, (8, 1, 405))
    for shape, number in zip(shapes[:, 0, 182:223], numbers, strict=True):
        centres = np.round(spikes["time_s"][spikes["unit"] == number] * 10000).astype(int)
        typical = np.median([signal[centre - 20 : centre + 21] for centre in centres], axis=0)
        assert np.polyfit(shape, typical, 1)[0] == pytest.approx(1, abs=0.15)
