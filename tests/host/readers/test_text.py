import errno
import io
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from myoedge.host.readers import read_recording, read_spikes, read_target
from myoedge.host.readers.text import table
from myoedge.host.readers.text.dialect import Dialect
from myoedge.host.readers.text.header import Column
from myoedge.protocol.errors import InputError
from support.lab_files import counts

VALUES = counts(40) / 1000
TIMES_S = np.arange(len(VALUES)) / 10000


@st.composite
def savers(draw):
    """One of the ways in which a table gets saved."""
    encoding = draw(
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"])
    )
    separator, decimal = draw(
        st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", ",,", "|."])
    )
    quote = '"{}"' if separator == decimal or draw(st.booleans()) else "{}"
    newline = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    case = draw(st.sampled_from([str, str.upper])) if encoding.startswith("utf") else str
    title = draw(st.sampled_from([[], ["Trial 3, left arm", ""], ["# exported 2024-01-02"]]))
    unit, per_second = draw(st.sampled_from([("s", 1), ("ms", 1000)]))

    def save(path, times_s, names, values):
        rows = [[case(name) for name in (f"Time ({unit})", *names)]]
        for row in np.column_stack([times_s * per_second, values]):
            rows.append([f"{value:.6f}".replace(".", decimal) for value in row])
        lines = [separator.join(map(quote.format, row)) for row in rows]
        path.write_bytes(newline.join([*title, *lines, ""]).encode(encoding))
        return path

    return save


@given(savers())
def test_every_way_of_saving_gives_the_same_tables(tmp_path_factory, save):
    path = tmp_path_factory.mktemp("text") / "t.csv"
    recording = read_recording(save(path, TIMES_S, ["a [mV]", "b [µV]"], VALUES * [1, 1000]))
    assert (recording.rate_hz, recording.amplitude_unit) == (10000, "mV")
    assert np.allclose(recording.read(), VALUES)
    target = read_target(save(path, TIMES_S, ["index", "thumb"], VALUES))
    assert [name.lower() for name in target.names] == ["index", "thumb"]
    assert np.allclose(target.times_s, TIMES_S) and np.allclose(target.values, VALUES)
    units = np.arange(len(TIMES_S)) % 3
    spikes = read_spikes(save(path, 300 * TIMES_S, ["unit"], units))
    assert np.allclose(spikes["time_s"], 300 * TIMES_S) and np.array_equal(spikes["unit"], units)


@pytest.fixture
def write(tmp_path):
    def write(head, row="{t:.4f},{a},{b}", tail="", name="t.csv"):
        rows = (
            row.format(i=i, n=i + 1, t=i / 1e4, ms=i / 10, a=a, b=b)
            for i, (a, b) in enumerate(VALUES)
        )
        (tmp_path / name).write_text(head + "".join(f"{line}\n" for line in rows) + tail, "utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("head", "row", "tail", "unit"),
    [
        ("", "{t:.4f} {a} {b}", "", ""),
        ("time,a,b\n", "{ms},{a},{b}", "", ""),
        ("time,1,2\n", "{t},{a},{b}", "Mean,0.1,0.2\n", ""),
        ("0,1,2\n", "{t},{a},{b}", "", ""),
        (",t,a_mV,b_mV\n", "{i},{t},{a},{b}", "", "mV"),
        ("time,a,b\ns,mV,mV\n", "{t},{a},{b}", "", "mV"),
        ("time,a\uff08V\uff09,b (V),note\ns,-,-,-\n", "{t},{a},{b},ok", "", "V"),
        ("# Sampling rate: 10 kHz\n# Unit: uV\n# a b\n", "{a}  {b}", "", "uV"),
        ("Time Ms,Left M V,Right M V\n", "{ms},{a},{b}", "", "mV"),
        ("time,a_uV,b_uV\n-,-,-\n", "{t},{a},{b}", "", "uV"),
        ("a;b;c;d;e;f;g\nx_V;y_V;time_ms;;;;\n", "{a};{b};{ms};;;;", "", "V"),
        ("Frequency;10000\n", "{a};{b}", "", ""),
        ("type;frequency;units\nsignal;10000.0;uV\n\ntime;a;b\n", "{t};{a};{b};", "", "uV"),
        (
            "Length (seconds):, 0.004\nSensor 1, ,\nEMG 1 (mV), EMG 2 (mV), ACC X (G)\n"
            "10000 Hz, 10000 Hz, 148.1 Hz\n0.0001 s, 0.0001 s, 0.00675 s\n",
            "{a}, {b}, 1.0",
            "",
            "mV",
        ),
    ],
)
def test_layouts(write, head, row, tail, unit):
    recording = read_recording(write(head, row, tail))
    assert (recording.rate_hz, recording.amplitude_unit) == (10000, unit)
    assert np.allclose(recording.read(), VALUES)


def test_mixed_rates_give_the_fastest_channels_and_say_so(cli, tmp_path):
    slow = [f"{i / 500},{i}.5" if i < 3 else "," for i in range(len(VALUES))]
    rows = [f"{slow[i]},{TIMES_S[i]},{VALUES[i, 0]}\n" for i in range(len(VALUES))]
    (tmp_path / "t.csv").write_text("X[s],ACC,X[s],EMG\n" + "".join(rows))
    outcome = cli("info", tmp_path / "t.csv", "--json")
    assert (outcome.json["rate_hz"], outcome.json["channel_names"]) == (10000, ["EMG"])
    assert "ACC" in outcome.err
    assert read_recording(tmp_path / "t.csv", "acc").rate_hz == 500
    assert "mixes rates" in cli("info", tmp_path / "t.csv", "--channels", "0-1").refusal


@pytest.mark.parametrize(("rate_hz", "decimals"), [(2048, 6), (8000, 4), (30000, 3), (23437.5, 6)])
def test_rounded_times_still_give_the_rate(tmp_path, monkeypatch, rate_hz, decimals):
    monkeypatch.setattr(table, "PIECE_CHARACTERS", 10000)
    rows = np.column_stack([np.arange(30000) / rate_hz, np.arange(30000) % 7])
    np.savetxt(tmp_path / "t.txt", rows, f"%.{decimals}f")
    recording = read_recording(tmp_path / "t.txt")
    assert recording.rate_hz == rate_hz
    assert np.array_equal(recording.read()[:, 0], rows[:, 1])


@pytest.mark.parametrize(
    ("text", "option", "value", "expected"),
    [
        ("12,5\n13,25\n11,5\n", "decimal", "comma", [[12.5], [13.25], [11.5]]),
        ("12,5\n13,25\n11,5\n", "decimal", "point", [[12, 5], [13, 25], [11, 5]]),
        ("a;b\n1,250;2\n3,500;4\n", "decimal", "point", [[1250, 2], [3500, 4]]),
    ],
)
def test_ambiguous_numbers_name_the_option_that_settles_them(
    tmp_path, text, option, value, expected
):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=f"--{option}"):
        read_recording(tmp_path / "t.csv", rate_hz=5000)
    recording = read_recording(tmp_path / "t.csv", rate_hz=5000, **{option: value})
    assert recording.read().tolist() == expected


def test_ambiguous_times_name_the_option_that_settles_them(write):
    path = write("time,unit\n", "{i}00,1")
    for read in (read_recording, read_spikes, read_target):
        with pytest.raises(InputError, match="--time-unit"):
            read(path)
    assert read_spikes(path, time_unit="ms")["time_s"][1] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("head", "tail", "cause"),
    [
        ("t,a,b\n-0.0001,oops,0.5\n", "", "line 2: 'oops'"),
        ("t,a,b\n#DIV/0!,0.1,0.5\n", "", "line 2: '#DIV/0!'"),
        ("t,a,b\n", "oops,1,2\n0.004,1,2\n", "line 42: 'oops'"),
        ("t,a,b\n", "0.004,1,2,3\n", "line 42: too many"),
        ("t,a,b\n", "0.004,inf,2\n0.0041,1,2\n", "'a' is NaN or infinite"),
        ("t,a,b\n", "0.0039,1,2\n", "uneven after"),
        ("t,a,b\n", "0.002,1,2\n", "goes back"),
    ],
)
def test_faults_are_placed(write, head, tail, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write(head, tail=tail)).read()


@pytest.mark.parametrize(
    ("head", "row", "tail", "cause"),
    [
        ("t,a\n", "{t} s,{a}", "", "line 2: '0.0 s'"),
        ("t,a,b\n", "{t},{a},({i}.5)", "", r"line 2: '\(0.5\)'"),
        ("emg\nabout 0.25\n", "{a}", "", "line 2: 'about"),
    ],
)
def test_spoilt_numbers_are_not_dropped_in_silence(write, head, row, tail, cause):
    with pytest.raises(InputError, match=cause):
        read_recording(write(head, row, tail), rate_hz=10000).read()


@pytest.mark.parametrize(
    ("head", "row", "cause"),
    [
        ("a,b\n", "{a},{b}", "no time column"),
        ("time_s,force\n", "{a},{b}", "does not rise"),
        ("time_s,a,b,c,d,e,f,g\n", "{t}" + 7 * ",{a}", "1 to 6"),
        ("time_s,force\n-1,\n", "{t},{a}", "'force' in row 1"),
    ],
)
def test_bad_targets(write, head, row, cause):
    with pytest.raises(InputError, match=cause):
        read_target(write(head, row))


def test_spike_tables(write, tmp_path):
    assert read_spikes(write("", "{t} 3", name="t.ann"))["unit"].tolist() == [3] * len(VALUES)
    with pytest.raises(InputError, match="not a unit number"):
        read_spikes(write("time_s,unit\n", "{t},{a}"))
    with pytest.raises(InputError, match="no unit column"):
        read_spikes(write("time_s,force\n", "{t},1"))
    (tmp_path / "none.csv").write_text("time_s,unit,decided_s\n")
    assert len(read_spikes(tmp_path / "none.csv")) == 0


@pytest.mark.parametrize(
    ("head", "row", "names", "unit"),
    [
        ('"name";"frequency";"units"\n"Left\narm";"10000.0";"uV"\n\na;b\n', "{a};{b}", "ab", "uV"),
        ('"Time\n(ms)","a\n(mV)","b\n(mV)"\n', "{ms},{a},{b}", "ab", "mV"),
        ("t,a,b,note\n", '{t},{a},{b},"two\nlines"', "ab", ""),
        ('Needle 2"\nt,a (V),b (V),note\n', '{t},{a},{b},1" deep', "ab", "V"),
        ("Time,a,b,c\nms,uV,uV,Newton\n", "{ms},{a},{b},7", "ab", "uV"),
        ("t,a,b\nUnits,mV,mV\n", "{t},{a},{b}", "ab", "mV"),
        ("Unit: mV\nUnit: uV\nt,a,b\n", "{t},{a},{b}", "ab", ""),
        ("Units,mV,uV\nt,a,b\n", "{t},{a},{b}", "ab", ""),
        ('"time_s" "a" "b"\n', '"{n}" {t} {a} {b}', "ab", ""),
        ("fs: 10000\nB,T\n", "{a},{b}", "BT", ""),
        ("fs: 10000\n1,2\n", "{a},{b}", "12", ""),
    ],
)
def test_names_and_units(write, monkeypatch, head, row, names, unit):
    monkeypatch.setattr(table, "PIECE_CHARACTERS", 70)
    recording = read_recording(write(head, row))
    assert (recording.channel_names, recording.amplitude_unit) == (tuple(names), unit)
    assert recording.rate_hz == 10000 and np.allclose(recording.read(), VALUES)


@pytest.mark.parametrize(
    ("note", "rate_hz"),
    [
        ("Sampling rate: 10 000 Hz", 10000),
        ("Sampling rate: 10'240", 10240),
        ("Sampling rate: 2,048 Hz", 2048),
        ("Sampling rate: 23,437.5", 23437.5),
        ("Sampling rate: 23.437,5", 23437.5),
        ("Sampling rate: 1259,259", 1259.259),
        ("Sampling rate: 2.048 kHz", 2048),
        ("Sampling rate (kHz): 10", 10000),
        ("Sampling rate: 2.048e+3", 2048),
        ("Sampling rate,2048,2048", 2048),
        ("Frequency: 20-450 Hz\nfs = 5000", 5000),
        ("Frequency: 50 Hz\nSampling rate: 5000", 5000),
        ("Sampling rate: 10.000 Hz", None),
        ("Sampling rate: 100\nSampling rate: 5000", None),
    ],
)
def test_a_stated_rate_is_read_rightly_or_asked_for(write, note, rate_hz):
    path = write(f"{note}\na,b\n", "{a},{b}")
    if rate_hz is None:
        with pytest.raises(InputError, match="--rate"):
            read_recording(path)
    assert read_recording(path, rate_hz=None if rate_hz else 7).rate_hz == (rate_hz or 7)


@pytest.mark.parametrize("name", ["Time (min)", "time_min", "min"])
def test_minutes_are_not_taken_for_seconds(tmp_path, name):
    path = tmp_path / "t.txt"
    rows = np.column_stack([TIMES_S / 60, VALUES[:, 0]])
    np.savetxt(path, rows, delimiter="\t", header=f"{name}\tCH1", comments="")
    assert read_recording(path).rate_hz == 10000
    assert np.allclose(read_target(path).times_s, TIMES_S)


@pytest.mark.parametrize("head", ['emg\n""\n', '""\n'])
def test_a_missing_first_sample_shifts_nothing(write, head):
    recording = read_recording(write(head, "{a}"), rate_hz=10000)
    assert np.allclose(recording.read(1), VALUES[:, :1])
    assert recording.gaps == ((0, 1),)


@pytest.mark.parametrize(
    ("head", "row", "tail", "said"),
    [
        ("emg\n\n", "{a}", "\n\n", "1 empty row"),
        ("a,b\n", "{a},{b}", ",\n,\n0.1,0.2\n,\n", "2 empty row"),
        ("\nemg\n", "{a}", "\n\n", ""),
        ("emg\n", "\n{a}", "", ""),
        ("t,a\n\n", "{t},{a}", "", ""),
        ("time_s,a\n", "1{t:.4f},{a}", "", "begin at 10,"),
    ],
)
def test_a_possible_shift_is_announced(write, caplog, head, row, tail, said):
    read_recording(write(head, row, tail), rate_hz=10000)
    assert said in caplog.text and bool(said) == bool(caplog.text)


@given(
    st.lists(
        st.lists(st.sampled_from(["", " ", "1.5", " -2"]), min_size=4, max_size=4),
        min_size=1,
        max_size=4,
    )
)
def test_the_fast_parser_reads_blanks_as_the_slow_one_does(rows):
    layout = table.Table(Path("t"), Dialect(",", "point"), [Column()] * 4, *[frozenset()] * 2, 0)
    lines = [",".join(row) + "\n" for row in rows]
    fast = layout._parse_plain(lines, table.Skipped())
    assume(fast is not None)
    assert np.array_equal(fast, layout._parse_any(lines, 1, table.Skipped()), equal_nan=True)


def test_a_stated_rate_that_the_times_contradict_is_announced(write, caplog):
    assert read_recording(write("Sampling rate: 2000\ntime_s,a,b\n")).rate_hz == 10000
    assert "states 2000 Hz" in caplog.text


@pytest.mark.parametrize("marked", [0, 5, 2500])
def test_a_rare_marker_is_no_fault(tmp_path, marked):
    rows = (f"{i / 1e4},{i % 7}.5,{'start' * (i == marked)}\n" for i in range(3000))
    (tmp_path / "t.csv").write_text("time,emg,Marker\n" + "".join(rows))
    recording = read_recording(tmp_path / "t.csv")
    assert (recording.channel_names, recording.samples) == (("emg",), 3000)


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("index,time_s,ring,little\n", "{i},{t},{a},{b}"),
        ("Time (s),Sample,ring,little\n", "{t},{i},{a},{b}"),
        ("X[s],ring,X[s],little\n", "{t},{a},{t},{b}"),
        ("Unit: V\ntime,ring,little\n", "{t},{a},{b}"),
        ("time,ring,little\ns,deg,deg\n", "{t},{a},{b}"),
    ],
)
def test_only_the_motions_of_a_target_are_taken(write, head, row):
    target = read_target(write(head, row))
    assert target.names == ("ring", "little") and np.allclose(target.values, VALUES)


def test_a_lone_column_has_the_rate_and_unit_of_its_preamble(write):
    recording = read_recording(write('"frequency";"units"\n"1500.0";"uV"\n"value"\n', "{a}"))
    assert (recording.rate_hz, recording.amplitude_unit) == (1500, "uV")


@pytest.mark.parametrize("read", [read_recording, read_spikes, read_target])
@pytest.mark.parametrize("keyword", [{"decimal": "."}, {"time_unit": "sec"}])
def test_a_misspelt_keyword_is_refused(write, read, keyword):
    with pytest.raises(InputError, match="must be one of"):
        read(write("time,unit\n", "{t},1"), **keyword)


def test_one_channel_needs_no_list(write):
    assert read_recording(write("t,a,b\n"), 1).channel_names == ("b",)


def test_a_full_temporary_folder_is_not_blamed_on_the_file(write, monkeypatch):
    class Full(io.BytesIO):
        def writelines(self, _):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "TemporaryFile", Full)
    with pytest.raises(InputError, match="set TMPDIR"):
        read_recording(write("t,a,b\n"))


def test_a_name_that_the_output_cannot_spell_is_no_fault(cli, write, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        assert cli("info", write("t,肌電,b\n")).status == 0
    pipe.seek(0)
    assert "??" in pipe.read()
