"""Text as the makers' software exports it, and as a spreadsheet then saves it."""

import numpy as np
import pytest

from myoedge.host.readers import read_recording
from myoedge.protocol.errors import InputError
from support.lab_files import counts

VALUES = counts(60) / 1000


def rows(form, slow="", blank="", values=VALUES):
    """`slow` fills the first few rows' `{slow}`, and `blank` the others'."""
    lines = []
    for i, (a, b) in enumerate(values):
        cells = {"t": i / 1e4, "a": a, "b": b, "frame": 7 + i // 10, "sub": i % 10}
        cells |= {"slow": slow.format(t=i / 1000) if i < 6 else blank, "uv": round(1000 * b)}
        lines.append(form.format(**cells, minute=i / 6e5) + "\n")
    return "".join(lines)


DISCOVER = "Application:, Trigno Discover (1.6.4)\nDate/Time:, 5/6/2024 1:02:03 PM\n"
DISCOVER += "Collection Length (seconds):, 0.006\n"
LABEL = "Label: {} Sampling frequency: {:e} Number of points: {} start: 0.000000e+000 Unit: {} "
LABELS = "".join(
    LABEL.format(*label) + "Domain Unit: s\n"
    for label in [("S1: EMG 1", 1e4, 60, "mV"), ("S1: ACC", 1e3, 6, "g"), ("EMG 2", 1e4, 60, "mV")]
)
BIOPAC = "arm.acq\nRecording on: 2024-05-06 13:02:03.000\n0.1 msec/sample\n"
BIOPAC_PAIR = BIOPAC + "2 channels\nEMG 1\nmV\nEMG 2\nmV\n"
VICON = "Devices\n10000\n,,Plate - Force,Wireless EMG - Voltage,,Box\n"
VICON += "Frame,Sub Frame,Fz,biceps,triceps,sync\n,,N,mV,mV,V\n"
VICON += rows("{frame},{sub},700.5,{a},{b},0")


def labchart(day=45000.5, ranges="10.000 mV\t10.000 mV", interval="0.0001 s", more=""):
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t{day:.12f}\t15/03/2023 12:00:00\n"
        f"TimeFormat=\tStartOfBlock\nChannelTitle=\tEMG 1\tEMG 2\nRange=\t{ranges}\n{more}"
    )


EXPORTS = {
    "vicon": VICON,
    "vicon among other sections": "Events\n100\nSubject,Context,Name,Time (s)\nS,Left,Off,1.5\n\n"
    + VICON
    + "\nTrajectories\n1000\n,,S:Hip\nFrame,Sub Frame,X\n,,mm\n7,0,12.5\n8,0,12.7\n",
    "discover with a linked device": DISCOVER
    + "Duo (1), , Link (0)\nsensor mode: 1, , sensor mode: 0\nEMG 1 (mV), EMG 2 (mV), Rate (BPM)\n"
    + "10000 Hz, 10000 Hz, -1 Hz\n"
    + rows("{a}, {b}, {slow}", "61"),
    "discover with a faster input": DISCOVER
    + "Duo (1), , Adapter (2)\nEMG 1 (mV), EMG 2 (mV), Analog 1 (V)\n10000 Hz, 10000 Hz, 10200 Hz\n"
    + "0.0001 s, 0.0001 s, 0.000098 s\n"
    + rows("{a}, {b}, 0")
    + ", , 0\n",
    "discover with times and no rates": DISCOVER
    + "One (1), , , , Two (2)\nEMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G),"
    + " EMG 1 Time Series (s), EMG 1 (mV)\n"
    + rows("{t}, {a}, {slow}, {t}, {b}", "{t}, 1.5", ", "),
    "discover with markers": DISCOVER
    + "Duo (1)\nEMG 1 (mV), EMG 2 (mV), , Type, Name, Label, Time (s)\n10000 Hz, 10000 Hz\n"
    + rows("{a}, {b}{slow}", ", , Event, Start, hold, {t}"),
    "emgworks padded with zeros": LABELS
    + 'X[s],"S1: EMG 1",X[s],"S1: ACC",X[s],"EMG 2"\n'
    + rows("{t},{a},{slow},{t},{b}", "{t},1.5", "0,0"),
    "emgworks with no names": LABELS + rows("{t},{a},{slow},{t},{b}", "{t},1.5", ","),
    "emgworks with no labels": "X [s],EMG 1 [mV],X [s],ACC [g],X [s],EMG 2 [mV]\n"
    + rows("{t},{a},{slow},{t},{b}", "{t},1.5", "0,0"),
    "biopac": BIOPAC_PAIR + "sec\tCH1\tCH2\t\n\t60\t60\t\n" + rows("{t}\t{a}\t{b}\t"),
    "biopac in minutes": BIOPAC_PAIR
    + "min,CH1,CH2,\n,60 samples,60 samples,\n"
    + rows("{minute:g},{a},{b},"),
    "biopac with no times": BIOPAC_PAIR + "CH1\tCH2\n60\t60\n" + rows("{a}\t{b}"),
    "biopac with a slower channel and no unit": BIOPAC
    + "3 channels\nleft\nmV\nright\nmV\nswitch\n\nCH1\tCH2\tCH3\n60\t60\t6\n"
    + rows("{a}\t{b}\t{slow}", "5"),
    "labchart with comments": labchart() + rows("{t}\t{a}\t{b}{slow}", "\t#* hold, 2.5 kg = 10 %"),
    "labchart with units": labchart(ranges="2.000 V\t10.000 µV", more="UnitName=\tmV\t*\n")
    + rows("{t}\t{a}\t{uv}"),
    "labchart with a title and no times": "Left arm\n"
    + labchart(interval="0.1 ms")
    + rows("{a}\t{b}"),
    "labchart with times of day": labchart().replace("StartOfBlock", "TimeOfDay")
    + rows("15/03/2023\t12:00:0{t:.4f}\t{a}\t{b}"),
    "units before colons": "Time(s):\tEmg_1(mV):\tEmg_2(mV):\n" + rows("{t}\t{a}\t{b}"),
}


def read(folder, text, **options):
    (folder / "t.csv").write_text(text, "utf-8")
    return read_recording(folder / "t.csv", **options)


def padded(text):
    mark = "\t" if "\t" in text else ","
    width = max(line.count(mark) for line in text.splitlines())
    return "".join(line + mark * (width - line.count(mark)) + "\r\n" for line in text.splitlines())


def with_decimal_commas(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("save", [str, padded, with_decimal_commas])
@pytest.mark.parametrize("name", EXPORTS)
def test_every_export_gives_its_emg(tmp_path, name, save):
    recording = read(tmp_path, save(EXPORTS[name]))
    assert (recording.rate_hz, recording.amplitude_unit, recording.gaps) == (10000, "mV", ())
    assert recording.samples == 60 and np.allclose(recording.read(), VALUES)


@pytest.mark.parametrize(
    ("name", "channel"),
    [
        ("emgworks padded with zeros", "S1: ACC"),
        ("emgworks with no labels", "ACC"),
        ("discover with times and no rates", "ACC X"),
        ("biopac with a slower channel and no unit", "switch"),
    ],
)
def test_a_slower_channel_has_its_own_rate_and_length(tmp_path, name, channel):
    recording = read(tmp_path, EXPORTS[name], channels=channel)
    assert (recording.rate_hz, recording.samples) == (1000, 6)


def test_sensors_whose_channels_share_a_name_are_told_apart(tmp_path):
    text = EXPORTS["discover with times and no rates"]
    assert read(tmp_path, text).channel_names == ("EMG 1 (One (1))", "EMG 1 (Two (2))")
    assert read(tmp_path, text, channels="EMG 1").channels == 2
    assert np.allclose(read(tmp_path, text, channels="Two (2)").read(), VALUES[:, 1:])


@pytest.mark.parametrize(("day", "pause"), [(45000.5 + 2.006 / 86400, 20000), (45000.5, 10000)])
def test_labchart_blocks_lie_apart_and_keep_their_own_units(tmp_path, caplog, day, pause):
    second = labchart(day, "10.000 mV\t500.00 µV") + rows("{t}\t{a}\t{uv}")
    recording = read(tmp_path, labchart() + rows("{t}\t{a}\t{b}") + "\n" + second)
    assert recording.gaps == ((60, 60 + pause),) and "2 blocks" in caplog.text
    assert np.allclose(recording.read(60 + pause), VALUES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Frame,Sub Frame,a\n" + rows("{frame},{sub},{a}"), "--rate"),
        ("Nr,a\n" + rows("{frame}{sub},{a}"), "--rate"),
        (DISCOVER + "Duo (1)\nEMG 1 (mV), EMG 2 (mV)\n" + rows("{a}, {b}"), "--rate"),
        (VICON.replace("Devices", "Trajectories"), "no Devices"),
        (labchart() + rows("{a}\t{b}") + labchart(interval="1 ms") + rows("{a}\t{b}"), "block 2"),
        ("time,a\n" + 2 * rows("{t},{a}"), "new trial"),
        (BIOPAC_PAIR + "CH1\tCH2\n60\t60\n0.5\t0.1\n0.5\toops\n", "line 12: 'oops'"),
        (labchart(), "no rows"),
        (BIOPAC_PAIR, "no rows"),
        (DISCOVER, "no rows"),
    ],
)
def test_what_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        ("force (V),EMG (V)", ("EMG",)),
        ("biceps (V),EMG RMS (V)", ("biceps", "EMG RMS")),
        ("biceps (V),EMG (%)", ("biceps",)),
        ("needle (V),sEMG (V)", ("needle", "sEMG")),
    ],
)
def test_channels_named_as_emg_are_preferred(tmp_path, names, taken):
    assert read(tmp_path, f"time,{names}\n" + rows("{t},{a},{b}")).channel_names == taken
