import numpy as np
import pytest

from myoedge.host.readers import read_recording
from support.lab_files import counts

COUNTS = counts(3000)


@pytest.fixture
def content(tmp_path):
    """An EDF+ of three records, in which a count is 0.1 µV."""
    highlevel = pytest.importorskip("pyedflib").highlevel
    limits = {"physical_min": -3276.8, "physical_max": 3276.7}
    headers = highlevel.make_signal_headers(["a", "b"], sample_frequency=1000, **limits)
    signals = np.ascontiguousarray(COUNTS.T, np.int32)
    highlevel.write_edf(str(tmp_path / "r.edf"), signals, headers, digital=True)
    return (tmp_path / "r.edf").read_bytes()


def read(folder, content):
    (folder / "r.edf").write_bytes(content)
    return read_recording(folder / "r.edf")


@pytest.mark.parametrize(
    ("at", "field"),
    [
        (8, "Jos\xe9".encode("latin-1").ljust(160, b"\0")),  # patient and recording
        (168, b"00.00.00xx:xx:xx"),
        (184, b"0       "),  # the header's size
        (192, b"EDF+D"),
        (236, b"-1      "),
        (244, b"1,0     "),
        (256 + 3 * 96, b"\xb5V      " + "µV".encode().ljust(8)),
    ],
)
def test_a_header_may_bend_the_rules(tmp_path, content, at, field):
    recording = read(tmp_path, content[:at] + field + content[at + len(field) :])
    assert (recording.rate_hz, recording.amplitude_unit, recording.gaps) == (1000, "uV", ())
    assert np.allclose(recording.read(), COUNTS / 10, atol=1e-3)


def test_a_discontinuous_file_has_gaps(tmp_path, content):
    assert content.count(b"+2\x14\x14\0\0\0") == 1
    later = content.replace(b"EDF+C", b"EDF+D").replace(b"+2\x14\x14\0\0\0", b"+2.5\x14\x14\0")
    recording = read(tmp_path, later)
    assert recording.gaps == ((2000, 2500),)
    assert np.allclose(recording.read(2500), COUNTS[2000:] / 10, atol=1e-3)


def test_with_no_range_the_values_are_counts(tmp_path, content):
    recording = read(tmp_path, content.replace(b"-3276.8 ", b"3276.7  "))
    assert recording.amplitude_unit == "" and np.array_equal(recording.read(), COUNTS)
