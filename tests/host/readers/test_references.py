"""Targets and spikes that lie in other programs' files."""

from argparse import ArgumentParser, Namespace

import numpy as np
import pytest
from scipy.io import savemat

from myoedge.host.cli.common.recording_options import add_recording_options
from myoedge.host.cli.common.target_options import open_target
from myoedge.host.readers import read_channel_target, read_spikes
from myoedge.protocol.errors import InputError
from support.lab_files import counts, write_spike2, write_wfdb

EMG, FORCE = counts(600)[:, 0], np.arange(600, dtype="<i2")


@pytest.fixture
def target(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header = "r 2 10000\nr.dat 16 1/uV 16 0 0 0 0 EMG\nr.dat 16 10/N 16 0 0 0 0 grip: force\n"
    record = write_wfdb(tmp_path, header, np.column_stack([EMG, FORCE]).tobytes())
    add_recording_options(parser := ArgumentParser())

    def target(text, recording=record):
        return open_target(parser.parse_args([], Namespace(target=text)), recording)

    return target


@pytest.mark.parametrize("text", ["Grip: Force", "1", "r.hea:grip: force"])
def test_a_channel_is_a_target_in_its_own_unit(target, text):
    times_s, values, names = found = target(text)
    assert (names, found.units, len(times_s)) == (("grip: force",), ("N",), 60)
    assert np.allclose(values[:, 0], 1000 * times_s)


def test_a_target_that_is_not_there_is_named(target):
    with pytest.raises(InputError, match=r"--target.*no channel 'torque'.*'grip: force'"):
        target("torque")
    with pytest.raises(InputError, match=r"force\.csv does not exist"):
        target("force.csv")
    with pytest.raises(InputError, match="name its channel"):
        target("r.hea")


def test_a_matlab_variable_is_a_target_only_at_a_rate_that_fits(tmp_path):
    savemat(path := tmp_path / "r.mat", {"emg": EMG, "force": FORCE[::10], "fs": 1e4})
    with pytest.raises(InputError, match="no rate of its own"):
        read_channel_target(path, "force")
    savemat(path, {"emg": EMG, "force": FORCE[::10], "fs": 1e4, "fs_force": 1000, "unit": "uV"})
    times_s, values, _ = target = read_channel_target(path, "force")
    assert np.allclose(values[:, 0], 1e4 * times_s) and target.units == ("",)


def test_sorted_units_of_a_real_spike2_file(shared, tmp_path):
    spikes = read_spikes(shared / "data/diaphragm/motor_units.smr")
    peaks = read_spikes(shared / "data/diaphragm/motor_units.reference.csv")
    assert np.array_equal(spikes["unit"], peaks["unit"])
    assert np.allclose(spikes["time_s"], peaks["time_s"], atol=1e-4, rtol=0)
    with pytest.raises(InputError, match="no WaveMark"):
        read_spikes(write_spike2(tmp_path / "r.smr", counts()))


@pytest.mark.parametrize(("shift_s", "units"), [(0, {1}), (0.001, {1}), (0.03, {101, 201})])
def test_an_eaf_may_repeat_a_train_on_every_channel(tmp_path, shift_s, units):
    rows = "".join(f"{n / 10} 1 1\n{n / 10 + shift_s} 1 2\n" for n in range(9))
    (tmp_path / "r.eaf").write_text(
        "<emglab_annotation_file><emglab_spike_header><time/><unit/><chan/></emglab_spike_header>"
        f"<emglab_spike_events>{rows}</emglab_spike_events></emglab_annotation_file>"
    )
    spikes = read_spikes(tmp_path / "r.eaf")
    assert set(spikes["unit"]) == units and len(spikes) == 9 * len(units)
