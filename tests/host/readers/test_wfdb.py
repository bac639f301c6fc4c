import subprocess
import sys

import numpy as np
import pytest

from myoedge.host.readers import read_recording
from myoedge.protocol.errors import InputError
from support.lab_files import counts, write_wfdb

COUNTS = counts()
HEADER = "r 2 10000 600\nr.dat 16 500/mV 16 0 0 0 0 left arm\nr.dat 16 2(10)/µV 16 0 0 0 0 right\n"


@pytest.fixture
def record(tmp_path):
    return write_wfdb(tmp_path, HEADER, COUNTS.tobytes())


@pytest.mark.parametrize("suffix", [".hea", ".dat", ""])
def test_channels_come_in_one_unit(record, suffix):
    recording = read_recording(record.with_suffix(suffix))
    assert (recording.amplitude_unit, recording.channel_names) == ("mV", ("left arm", "right"))
    assert np.allclose(recording.read(), (COUNTS - [0, 10]) / [500, 2000])


def test_emglab_habits(tmp_path):
    """Bare CR, no length, a fractional rate, big-endian data after a skip, and no gain."""
    data = bytes(20) + COUNTS[:, 0].astype(">i2").tobytes()
    recording = read_recording(write_wfdb(tmp_path, "r 1 23437.5\rR.BIN 61+20\r# x", data, "r.bin"))
    assert (recording.rate_hz, recording.amplitude_unit) == (23437.5, "")
    assert np.array_equal(recording.read(100), COUNTS[100:, :1])


@pytest.mark.parametrize("form", ["212", "516"])
def test_packed_formats_are_read_in_pieces(tmp_path, form):
    import wfdb

    stored = COUNTS.astype(int) // 2
    scaling = {"fmt": [form] * 2, "adc_gain": [100, 100], "baseline": [0, 0]}
    wfdb.wrsamp(
        "r", 5000, ["mV"] * 2, ["a", "b"], d_signal=stored, write_dir=str(tmp_path), **scaling
    )
    assert np.allclose(
        read_recording(tmp_path / "r", "b,a").read(33, 77), stored[33:77, ::-1] / 100
    )


def test_without_the_library_plain_records_open_and_others_name_the_extra(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    assert read_recording(write_wfdb(tmp_path, HEADER, COUNTS.tobytes())).read().shape == (600, 2)
    packed = write_wfdb(tmp_path, "r 1 10000 600\nr.dat 212\n", COUNTS.tobytes())
    assert "myoedge[formats]" in cli("info", packed).refusal


def test_the_fastest_signal_of_a_mixed_record_is_taken(tmp_path):
    header = "r 2 5000 400\nr.dat 16x2 1/mV\nr.dat 16 1/mV\n"
    recording = read_recording(write_wfdb(tmp_path, header, COUNTS.tobytes()))
    assert (recording.rate_hz, recording.channels, recording.samples) == (10000, 1, 800)
    assert np.array_equal(recording.read(5, 10)[:, 0], COUNTS.reshape(-1, 3)[:, :2].ravel()[5:10])


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("r 1 10000 999999999999\nr.dat 16\n", "truncated"),
        ("r 999999999 10000\nr.dat 16\n", "channels"),
        ("r 2 10000\nr.dat 16\n", "lists 1"),
        ("r 1 10000\nother.dat 16\n", "other.dat"),
        ("r 1 10000\nr.dat 17\n", "format"),
        ("r 1 0\nr.dat 16\n", "rate"),
        ("r 1\nr.dat 16\n", "--rate"),
        ("Dear colleague\n", "not the header"),
        ("", "empty"),
    ],
)
def test_bad_headers(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write_wfdb(tmp_path, header, COUNTS.tobytes()))


@pytest.mark.parametrize("choice", ["1,0", "1-0", "RIGHT, left arm"])
def test_info_follows_the_options(cli, record, choice):
    options = "--channels", choice, "--start", 0.01, "--stop", 0.03
    facts = cli("info", record, *options, "--json").json
    assert (facts["rate_hz"], facts["channels"], facts["samples"]) == (10000, 2, 200)
    assert facts["amplitude_unit"] == "uV"
    assert facts["maximum"][1] == pytest.approx(2 * COUNTS[100:300, 0].max())


@pytest.mark.parametrize(
    "options",
    [
        ("--channels", 2),
        ("--channels", "0,0"),
        ("--rate", 5000),
        ("--amplitude-unit", "V"),
        ("--start", 1),
    ],
)
def test_options_that_contradict_the_file_are_named(cli, record, options):
    assert options[0] in cli("info", record, *options).refusal


def test_reading_a_record_loads_no_heavy_library(record):
    script = (
        "import sys; from myoedge.host.readers import read_recording;"
        "read_recording(sys.argv[1]).read();"
        "sys.exit(bool({'scipy', 'wfdb', 'pandas', 'h5py', 'neo'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script, record]).returncode == 0
