"""Open Ephys, NWB, XDF, BIOPAC and raw binary."""

from pathlib import Path

import numpy as np
import pytest

from myoedge.host.readers import read_channel_target, read_recording
from myoedge.protocol.errors import InputError
from support.lab_files import counts, write_nwb, write_open_ephys, write_xdf

COUNTS = counts(3000)
ACQ = Path(__file__).parents[2] / "samples/biopac/r42_test.acq"


def test_open_ephys_by_any_of_its_names_agrees_with_neo(tmp_path):
    folder = write_open_ephys(tmp_path / "Record Node 101/experiment1/recording1", COUNTS)
    neo = pytest.importorskip("neo.rawio").OpenEphysBinaryRawIO(tmp_path)
    neo.parse_header()
    theirs = neo.rescale_signal_raw_to_float(neo.get_analogsignal_chunk(stream_index=0), "f4", 0)
    for path in (tmp_path, folder, folder / "structure.oebin", *folder.rglob("*.dat")):
        recording = read_recording(path)
        assert (recording.rate_hz, recording.amplitude_unit) == (10000, "uV")
        assert recording.channel_names == ("CH1", "CH2") and np.allclose(recording.read(), theirs)
    assert read_recording(folder.rename(tmp_path / "arm"), "ADC1").amplitude_unit == "V"


def test_open_ephys_pauses_and_lost_samples_are_gaps(tmp_path):
    write_open_ephys(tmp_path / "experiment1/recording2", COUNTS, np.r_[50:1050, 1070:3070])
    write_open_ephys(tmp_path / "experiment1/recording10", COUNTS, np.r_[5050:8050])
    recording = read_recording(tmp_path)
    assert recording.gaps == ((1000, 1020), (3020, 5000))
    assert np.allclose(
        recording.read(2020) / 0.195, [*COUNTS[2000:], *[COUNTS[-1]] * 1980, *COUNTS]
    )
    write_open_ephys(tmp_path / "experiment2/recording1", COUNTS)
    with pytest.raises(InputError, match=r"several experiments.*'experiment2'"):
        read_recording(tmp_path)


def test_a_truncated_open_ephys_file_and_an_empty_folder(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_recording(tmp_path)
    write_open_ephys(tmp_path, COUNTS[:2000], np.arange(3000))
    with pytest.raises(InputError, match="truncated"):
        read_recording(tmp_path)


def test_nwb_series_keep_their_clocks_and_are_not_joined(tmp_path, caplog):
    wires = {"name": "EMG", "data": COUNTS, "conversion": 1e-6, "channel_conversion": [1.0, 2.0]}
    wires["timestamps"] = 2 + np.r_[0:1000, 1500:3500] / 1e4
    copy = {"name": "EMG filtered", "data": COUNTS, "unit": "volts", "rate": 1e4}
    force = {"name": "force", "data": np.arange(300.0), "unit": "N", "rate": 100.0}
    cues = {"name": "cues", "data": [1, 2, 3, 4, 5], "unit": "", "timestamps": [0, 1, 9, 9, 30.0]}
    path = write_nwb(tmp_path / "r.nwb", wires, copy, force | {"starting_time": 1.0}, cues)
    recording = read_recording(path)
    assert (recording.rate_hz, recording.start_s, recording.gaps) == (10000, 2, ((1000, 1500),))
    assert np.allclose(recording.read(1500) * 1e6, COUNTS[1000:] * [1, 2])
    assert "'EMG filtered 0'" in caplog.text and "'cues'" in caplog.text
    assert np.array_equal(read_recording(path, variable="emg filtered").read(), COUNTS)
    target = read_channel_target(path, "force", variable="EMG")
    assert (target.units, target.times_s[100], target.values[100, 0]) == (("N",), 2, 100)


@pytest.mark.parametrize("jitter_s", [0, 0.003])
def test_xdf_tells_lost_samples_from_jitter(tmp_path, jitter_s):
    late_s = np.repeat(np.random.default_rng(1).uniform(0, jitter_s, 100), 30)
    emg = "wires", "EMG", 1000, "microvolts", 901 + np.r_[0:1500, 1700:3200] / 1000 + late_s, COUNTS
    sound = "microphone", "Audio", 2000, "V", 900 + np.arange(3000) / 2000, COUNTS
    cues = "cues", "Markers", 0, "", 899 + np.arange(7) ** 2, COUNTS[:7]
    path = write_xdf(tmp_path / "r.xdf", cues, sound, emg)
    recording = read_recording(path)
    assert (recording.rate_hz, recording.amplitude_unit) == (1000, "uV")
    assert recording.start_s == pytest.approx(1, abs=0.003)
    assert np.allclose(recording.gaps, [(1500, 1700)], atol=1000 * jitter_s, rtol=0)
    assert np.array_equal(recording.read(-1500), COUNTS[1500:])
    assert read_recording(path, variable="microphone").rate_hz == pytest.approx(2000, rel=1e-3)
    with pytest.raises(InputError, match=r"--variable.*'wires'"):
        read_recording(path, variable="cues")


def test_a_real_acq_file_agrees_with_bioread(caplog, tmp_path):
    theirs = pytest.importorskip("bioread").read(str(ACQ)).channels
    recording = read_recording(ACQ)
    assert (recording.channel_names, recording.rate_hz) == (("EMG (30 - 500 Hz)",), 1000)
    assert np.allclose(recording.read()[:, 0], theirs[1].data) and "3.881 s" in caplog.text
    for size in (30, 40000):
        (tmp_path / "cut.acq").write_bytes(ACQ.read_bytes()[:size])
        with pytest.raises(InputError, match=r"damaged|truncated"):
            read_recording(tmp_path / "cut.acq")


@pytest.mark.parametrize("dtype", ["int16", ">i4", "float32"])
def test_raw_binary(cli, tmp_path, dtype):
    COUNTS.astype(dtype).tofile(path := tmp_path / "r.bin")
    assert np.array_equal(
        read_recording(path, rate_hz=1, dtype=dtype, channel_count=2).read(), COUNTS
    )
    options = "--dtype", dtype, "--channel-count", 2, "--rate", 5000
    assert cli("info", path, *options, "--json").json["duration_s"] == 0.6
    assert "--dtype" in cli("info", path).refusal
    assert "--channel-count" in cli("info", path, *options[:2]).refusal
    assert "--rate" in cli("info", path, *options[:4]).refusal
    assert "left over" in cli("info", path, *options, "--channel-count", 7).refusal
    assert "with its size" in cli("info", path, *options, "--dtype", "float").refusal
