"""MATLAB files in which arrays could be joined, or passed over, by mistake."""

import struct

import numpy as np
import pytest
from scipy.io import savemat

from myoedge.host.readers import read_recording
from myoedge.protocol.errors import InputError
from support.lab_files import counts

VALUES = counts(600) / 1000


def cells(*items):
    cell = np.empty((1, len(items)), object)
    for index, item in enumerate(items):
        cell[0, index] = item
    return cell


@pytest.fixture
def read(tmp_path):
    def read(variables, **options):
        savemat(tmp_path / "r.mat", variables)
        return read_recording(tmp_path / "r.mat", **options)

    return read


def labchart(channels, blocks):
    """The second block is stored in mV, and begins a second after the first."""
    length = len(VALUES) // blocks
    pieces = VALUES[:, :channels].reshape(blocks, length, channels).transpose(0, 2, 1)
    units = np.tile(1 + (np.arange(blocks) == 1), (channels, 1))
    starts = 1.0 + length * np.arange(channels * blocks).reshape(blocks, channels).T
    return {
        "data": (pieces * 1000.0 ** (units.T[..., None] - 1)).ravel(),
        "datastart": starts,
        "dataend": starts + length - 1,
        "samplerate": np.full(starts.shape, 1e4),
        "titles": ["EMG left ", "EMG right"][:channels],
        "unittext": ["V ", "mV"],
        "unittextmap": units,
        "blocktimes": 739000 + np.arange(blocks) / 86400,
    }


@pytest.mark.parametrize(("channels", "blocks"), [(2, 1), (1, 2), (2, 2), (2, 3)])
def test_labchart(read, channels, blocks):
    recording, length = read(labchart(channels, blocks)), len(VALUES) // blocks
    assert (recording.channel_names[0], recording.amplitude_unit) == ("EMG left", "V")
    assert recording.gaps == tuple((10000 * n + length, 10000 * (n + 1)) for n in range(blocks - 1))
    parts = [recording.read(10000 * n, 10000 * n + length) for n in range(blocks)]
    assert np.allclose(np.concatenate(parts), VALUES[:, :channels])


def test_a_labchart_channel_may_be_off_in_a_block_but_not_change_its_rate(read):
    variables = labchart(2, 2)
    variables["samplerate"][1, 0] = 2000
    with pytest.raises(InputError, match=r"blocks of channel 'EMG right'"):
        read(variables)
    variables["datastart"][1, 0] = variables["dataend"][1, 0] = -1
    assert read(variables).gaps == ((0, 10000),)


@pytest.mark.parametrize(
    ("more", "second"), [({}, 10300), ({"sampleinfo": [[1, 300], [501, 800]]}, 500)]
)
def test_fieldtrip_trials_follow_one_another(read, more, second):
    times = np.arange(300) / 1e4
    data = {"trial": cells(VALUES[:300].T, VALUES[300:].T), "time": cells(times, times)}
    data |= {"label": cells("a", "b"), **more}
    recording = read({"data": data})
    assert (recording.rate_hz, recording.channel_names) == (10000, ("a", "b"))
    assert recording.gaps == ((300, second),)
    assert np.allclose(recording.read(second), VALUES[300:])
    assert read({"data": data}, variable="data.trial{2}", rate_hz=1e4).samples == 300


def test_acqknowledge_names_its_channels_and_their_units(read):
    details = {"labels": ["Force", "EMG  "], "units": ["N ", "mV"], "isi": 0.1, "isi_units": "ms"}
    recording = read({"data": VALUES, **details})
    assert (recording.rate_hz, recording.amplitude_unit) == (10000, "mV")
    assert np.allclose(recording.read(), VALUES[:, 1:])


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"sweeps": cells(*VALUES.T)}, r"2 trials.*'sweeps\{1\}'"),
        ({"emg": VALUES.reshape(2, 200, 3), "force": VALUES[:, 0]}, r"'emg' \(an array of 2×200×3"),
        ({"emg": VALUES + 1j}, r"'emg' \(complex"),
    ],
)
def test_what_cannot_be_the_signal_is_named(read, variables, cause):
    with pytest.raises(InputError, match=cause):
        read(variables, rate_hz=1e4)


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        ({"x": cells(*VALUES.T)}, "'x{1}', 'x{2}' as simultaneous"),
        ({"emg": VALUES, "sound": np.ones(5000)}, "leaving out 'sound' (1×5000)"),
        ({"data": VALUES, "emg_spectrum": VALUES + 1j}, "leaving out 'emg_spectrum' (complex)"),
        ({"data": VALUES, "emg_bursts": np.ones(120)}, "leaving out 'emg_bursts'"),
    ],
)
def test_what_is_joined_or_left_out_is_named(read, caplog, variables, said):
    assert np.allclose(read(variables, rate_hz=1e4).read(), VALUES)
    assert said in caplog.text


def test_objects_are_skipped(tmp_path, caplog):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)

    def variable(class_number, *elements):
        return element(14, element(6, struct.pack("<II", class_number, 0)) + b"".join(elements))

    def nameless(count):
        lengths = element(5, struct.pack("<ii", count, 1))
        return variable(9, lengths, element(1, b""), element(2, bytes(count)))

    savemat(path := tmp_path / "r.mat", {"emg": VALUES, "fs": 1e4})
    table = variable(17, *(element(1, text) for text in (b"log", b"MCOS", b"table")), nameless(6))
    path.write_bytes(path.read_bytes() + table + nameless(5000))
    assert np.allclose(read_recording(path).read(), VALUES)
    assert "leaving out 'log' (an object) (see" in caplog.text
