"""Every binary format gives back the same signal, and meets damage with one line."""

import tracemalloc
from unittest import mock

import numpy as np
import pytest
from scipy.io import savemat

from myoedge.host.readers import read_recording
from myoedge.host.readers.arrays import choice, mat5
from myoedge.protocol.errors import InputError
from support.lab_files import counts, write_intan, write_nwb, write_otb, write_spike2

COUNTS = counts(7680)  # whole blocks for every writer


def edf(path, stored):
    pyedflib = pytest.importorskip("pyedflib")
    limits = {"physical_min": -32768, "physical_max": 32767}
    headers = pyedflib.highlevel.make_signal_headers(["a", "b"], sample_frequency=1280, **limits)
    pyedflib.highlevel.write_edf(
        str(path), np.ascontiguousarray(stored.T, np.int32), headers, digital=True
    )


def audio(path, stored):
    pytest.importorskip("soundfile").write(path, stored, 10000)


def mat73(path, stored):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        trial = file.create_group("trial")
        cells = [file.create_dataset(f"#refs#/{i}", data=c[None]) for i, c in enumerate(stored.T)]
        trial["emg"] = np.array([[cell.ref] for cell in cells], h5py.ref_dtype)
        trial["Fs"] = [[10000.0]]
        trial["units"] = np.array([[ord("m")], [ord("V")]], np.uint16)
        trial["units"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def nwb(path, stored):
    write_nwb(path, {"name": "wires", "data": stored, "rate": 1e4, "conversion": 2e-7})


def otb(path, stored, **options):
    write_otb(path, np.column_stack([stored, stored[:, 0]]), **options)


# name: writer, rate, unit, and value of one count
FILES = {
    "r.edf": (edf, 1280, "uV", 1),
    "r.bdf": (edf, 1280, "uV", 1),
    "r.WAV": (audio, 10000, "", 2**-15),
    "r.flac": (audio, 10000, "", 2**-15),
    "r.aiff": (audio, 10000, "", 2**-15),
    "columns.mat": (lambda p, x: savemat(p, {"x": x, "fs": 1e4, "unit": "mV"}), 10000, "mV", 1),
    "rows.mat": (lambda p, x: savemat(p, {"s": {"y": x.T, "srate": 1e4}}), 10000, "", 1),
    "hdf5.mat": (mat73, 10000, "mV", 1),
    "r.npz": (lambda p, x: np.savez_compressed(p, a=x.T, rate_hz=1e4, unit="V"), 10000, "V", 1),
    "r.otb+": (otb, 10240, "mV", 3300 / 4096 / 500),
    "packed.otb+": (lambda p, x: otb(p, x, mode="w:gz"), 10240, "mV", 3300 / 4096 / 500),
    "r.rhd": (write_intan, 10000, "uV", 0.195),
    "r.rhs": (write_intan, 10000, "uV", 0.195),
    "r.nwb": (nwb, 10000, "V", 2e-7),
    "r.smr": (lambda p, x: write_spike2(p, x, block=240), 10000, "mV", 1e-3),
}


@pytest.fixture(params=FILES)
def path(request, tmp_path):
    if request.param.endswith((".rhd", ".rhs")):
        pytest.importorskip("neo")
    FILES[request.param][0](tmp_path / request.param, COUNTS)
    return tmp_path / request.param


def test_rate_unit_and_scale(path):
    _, rate_hz, unit, scale = FILES[path.name]
    recording = read_recording(path)
    assert (recording.rate_hz, recording.amplitude_unit) == (rate_hz, unit)
    assert np.allclose(recording.read() / scale, COUNTS, atol=0.01)
    part = read_recording(path, [1, 0], start_s=123 / rate_hz).read(1000, 3001)
    assert np.allclose(part / scale, COUNTS[1123:3124, ::-1], atol=0.01)


@pytest.mark.parametrize("damage", ["empty", "stub", "half", "last bytes", "noise"])
def test_damage_is_refused_in_one_line(cli, path, damage):
    content = path.read_bytes()
    cut = -10250 if path.name == "r.otb+" else -50  # a tar ends in padding
    if path.name == "packed.otb+":
        cut = -500
    kept = {"empty": 0, "stub": 30, "half": len(content) // 2, "last bytes": cut}
    path.write_bytes(content[: kept[damage]] if damage in kept else COUNTS.tobytes())
    outcome = cli("info", path)
    assert path.name in outcome.refusal
    assert not outcome.out


def test_lossy_audio_is_the_same_in_any_pieces(tmp_path):
    audio(tmp_path / "r.ogg", COUNTS)
    recording = read_recording(tmp_path / "r.ogg")
    assert recording.samples == len(COUNTS)
    assert np.array_equal(recording.read(2500, 2600), recording.read()[2500:2600])


def test_otb_keeps_the_patient_private_and_invents_no_scale(cli, tmp_path):
    path = write_otb(tmp_path / "r.otb+", COUNTS, device="Prototype")
    outcome = cli("info", path, "--json")
    assert "CONFIDENTIAL" not in outcome.out + outcome.err
    assert (outcome.json["amplitude_unit"], outcome.json["maximum"]) == ("", [COUNTS[:, 0].max()])


def test_an_otb_device_is_known_by_the_start_of_its_name(tmp_path):
    path = write_otb(tmp_path / "r.otb+", COUNTS, device="QUATTROCENTO;1", bits=16, gain=150)
    assert np.allclose(read_recording(path).read()[:, 0], COUNTS[:, 0] * 0.00050863, rtol=1e-4)


@pytest.mark.parametrize("layout", [np.asarray, np.asfortranarray, np.transpose])
def test_npy_in_every_layout_needs_a_rate(tmp_path, layout):
    np.save(tmp_path / "r.npy", layout(COUNTS.astype(">f8")))
    assert np.array_equal(read_recording(tmp_path / "r.npy", rate_hz=5000).read(7), COUNTS[7:])
    with pytest.raises(InputError, match="--rate"):
        read_recording(tmp_path / "r.npy")


def test_pickles_and_lying_shapes_are_refused(tmp_path):
    path = tmp_path / "r.npy"
    np.save(path, np.array([{}, {}]))
    with pytest.raises(InputError, match="real numbers"):
        read_recording(path, rate_hz=5000)
    with path.open("wb") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**12, 4)}
        np.lib.format.write_array_header_1_0(file, header)
    with pytest.raises(InputError, match="claims"):
        read_recording(path, rate_hz=5000)


@pytest.mark.parametrize("nested", [False, True])
def test_a_matlab_cell_that_claims_too_much_is_refused(tmp_path, nested):
    path, cell = tmp_path / "r.mat", np.empty((1, 7), object)
    cell.fill(COUNTS[:, 0])
    savemat(path, {"run": {"emg": cell} if nested else cell, "fs": 1e4})
    assert read_recording(path).channels == 7
    honest, lying = (np.array([1, cells], "<i4").tobytes() for cells in (7, 10**7))
    path.write_bytes(path.read_bytes().replace(honest, lying, 1))
    with pytest.raises(InputError, match="claims more"):
        read_recording(path)


def test_the_signal_is_found_among_other_variables(tmp_path):
    path, (one, other) = tmp_path / "r.mat", COUNTS.T
    savemat(path, {"EMG": one, "force": other, "time_ms": np.arange(len(one)) / 8})
    recording = read_recording(path)
    assert (recording.channel_names, recording.rate_hz) == (("EMG",), 8000)
    savemat(path, {"left": one, "right": other, "fs": 8000})
    with pytest.raises(InputError, match=r"--variable.*'left'"):
        read_recording(path)
    assert np.array_equal(read_recording(path, variable="left,right").read(), COUNTS)


@pytest.mark.parametrize("compressed", [False, True])
def test_a_large_matlab_array_stays_on_disk(tmp_path, compressed):
    stored = np.tile(COUNTS.astype(float), (400, 1))
    assert stored.nbytes > 8 * mat5.LARGE_BYTES
    savemat(tmp_path / "r.mat", {"x": stored, "fs": 1e4}, do_compression=compressed)
    tracemalloc.start()
    try:
        tail = read_recording(tmp_path / "r.mat").read(-len(COUNTS))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert np.array_equal(tail, COUNTS)
    assert peak_bytes < stored.nbytes / 2


def test_a_signal_has_its_own_rate_and_unit_and_not_another_signal_s(tmp_path):
    path, emg, force = tmp_path / "r.mat", COUNTS[:, 0], COUNTS[:600, 1]
    savemat(path, {"emg": {"data": emg}, "force": {"data": force, "fs": 1000, "unit": "V"}})
    with pytest.raises(InputError, match="--rate"):
        read_recording(path)
    assert read_recording(path, rate_hz=10000).amplitude_unit == ""
    savemat(path, {"emg": emg, "force": force, "fs": 1000, "fs_emg": 10000})
    assert read_recording(path).rate_hz == 10000
    savemat(path, {"emg": emg, "header": {"fs": 10000, "unit": "mV", "band": [20, 450]}})
    assert (read_recording(path).rate_hz, read_recording(path).amplitude_unit) == (10000, "mV")


def test_unscaled_counts_are_not_given_the_unit_of_their_scale(tmp_path, caplog):
    for values, unit in ((COUNTS[:, 0], ""), (COUNTS[:, 0] / 1000, "mV")):
        fields = {"values": values, "interval": 1e-4, "scale": 0.001, "units": "mV"}
        savemat(tmp_path / "r.mat", {"Ch1": fields})
        assert read_recording(tmp_path / "r.mat").amplitude_unit == unit
    assert caplog.text.count("as counts") == 1


def test_a_first_column_of_times_is_no_channel(tmp_path, caplog):
    np.save(tmp_path / "r.npy", np.column_stack([np.arange(len(COUNTS)) / 1e4, COUNTS]))
    assert np.array_equal(read_recording(tmp_path / "r.npy", rate_hz=10000).read(), COUNTS)
    assert "leaving out 0" in caplog.text


def test_the_rate_is_looked_for_once_for_all_of_a_cell(tmp_path):
    cell = np.empty((1, 50), object)
    cell.fill(COUNTS[:, 0])
    savemat(tmp_path / "r.mat", {"emg": cell, "time": np.arange(len(COUNTS)) / 1e4})
    with mock.patch.object(choice, "find_clock", wraps=choice.find_clock) as find:
        recording = read_recording(tmp_path / "r.mat")
    assert (recording.channels, recording.rate_hz, find.call_count) == (50, 10000, 1)
