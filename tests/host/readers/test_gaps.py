"""Each channel stays on the file's clock, and what is missing is a gap."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoedge.host.readers import invalid, read_recording, timeline
from myoedge.host.readers.timeline import Timeline
from myoedge.protocol.errors import InputError
from support.lab_files import counts, write_intan, write_spike2, write_wfdb

COUNTS = counts(600)


def on_clock(stored, places):
    """Holds the last value, or else the first."""
    return stored[(np.searchsorted(places, np.arange(places[-1] + 1), "right") - 1).clip(0)]


@given(st.lists(st.sampled_from([1, 1, 1, 1, 2, 9]), min_size=1, max_size=60), st.data())
def test_any_piece_of_a_timeline_is_that_of_the_whole(steps, data):
    stamps, stored = np.cumsum(steps), COUNTS[: len(steps)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timeline, "STAMPS_AT_ONCE", 4)
        clock = Timeline.of_stamps(Path("r"), lambda a, b: stamps[a:b], len(stamps))
    whole = on_clock(stored, stamps - stamps[0])
    start = data.draw(st.integers(0, len(whole) - 1))
    stop = data.draw(st.integers(start + 1, len(whole)))
    assert np.array_equal(clock.read(lambda a, b: stored[a:b], start, stop), whole[start:stop])
    lost = [sample for gap in clock.gaps for sample in range(*gap)]
    assert lost == sorted(set(range(clock.samples)) - set(stamps - stamps[0]))


@pytest.mark.parametrize(
    ("starts", "gaps"),
    [([100, 300, 500], ((0, 100),)), ([0, 270, 470], ((200, 270),)), ([0, 200, 400], ())],
)
def test_a_spike2_channel_may_start_late_or_pause_alone(tmp_path, starts, gaps):
    path = write_spike2(tmp_path / "r.smr", COUNTS, starts=[[0, 200, 400], starts])
    expected = on_clock(COUNTS[:, 1], np.add.outer(starts, range(200)).ravel())
    both, alone = read_recording(path), read_recording(path, 1)
    assert both.gaps == alone.gaps == gaps and both.start_s == alone.start_s == 0
    assert np.allclose(1000 * both.read(), np.c_[COUNTS[:, 0], expected[:600]], atol=0.01)
    assert np.allclose(1000 * alone.read()[:, 0], expected, atol=0.01)


def test_an_exported_part_keeps_its_times(tmp_path):
    path = write_spike2(tmp_path / "r.smr", COUNTS, starts=[[50000, 50200, 50400]] * 2)
    recording = read_recording(path, start_s=5.01)
    assert (recording.start_s, recording.samples, recording.gaps) == (pytest.approx(5.01), 500, ())


def test_lost_intan_samples(tmp_path):
    recording = read_recording(write_intan(tmp_path / "r.rhd", COUNTS, lost=5))
    assert recording.gaps == ((540, 545),)
    assert np.allclose(recording.read(545) / 0.195, COUNTS[540:], atol=0.01)
    with pytest.raises(InputError, match="goes back"):
        read_recording(write_intan(tmp_path / "r.rhd", COUNTS, lost=-5))
    with pytest.raises(InputError, match="pauses for"):
        read_recording(write_intan(tmp_path / "r.rhd", COUNTS, lost=2**30))


def test_wfdb_s_invalid_sample_is_a_gap_but_a_clipped_trough_is_not(tmp_path):
    stored = COUNTS.copy()
    stored[100:150, 0], stored[300:305, 1] = -32768, [-25000, *[-32768] * 3, -25000]
    recording = read_recording(
        write_wfdb(tmp_path, "r 2 10000\n" + "r.dat 16 1/uV\n" * 2, stored.tobytes())
    )
    stored[100:150, 0] = stored[99, 0]
    assert recording.gaps == ((100, 150),)
    assert np.array_equal(recording.read(), stored)
    assert np.array_equal(recording.read(302, 303), stored[302:303])


def test_nan_is_a_gap_in_which_only_its_own_channel_is_held(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(invalid, "PIECE_VALUES", 100)
    values, expected = COUNTS.astype(float), COUNTS.copy()
    for span, channel, held in [(np.s_[:3], 0, 3), (np.s_[50:220], 0, 49), (np.s_[200:], 1, 199)]:
        values[span, channel], expected[span, channel] = np.nan, COUNTS[held, channel]
    np.save(path := tmp_path / "r.npy", values)
    recording = read_recording(path, rate_hz=1e4)
    assert recording.gaps == ((0, 3), (50, 600))
    assert np.array_equal(recording.read(120), expected[120:])
    assert np.array_equal(recording.read(), expected)
    assert "'ch1' has the most, 400 from 0.0200 s" in caplog.text
    with pytest.raises(InputError, match=r"'ch1'.*--channels"):
        read_recording(path, start_s=0.03, rate_hz=1e4)


def test_countless_gaps_are_refused(tmp_path):
    np.save(tmp_path / "r.npy", np.tile([1, np.nan], 2 * timeline.MAX_GAPS))
    with pytest.raises(InputError, match="gaps"):
        read_recording(tmp_path / "r.npy", rate_hz=1e4)


@pytest.mark.parametrize(
    ("title", "rate_hz", "scale", "form"),
    [
        ("time_s", 10000, 1e-4, "%.4f"),
        ("time_s", 2048, 1 / 2048, "%.6f"),
        ("Time (ms)", 8000, 1 / 8, "%.1f"),
        ("fs: 10000\nsample", 10000, 1, "%d"),
    ],
)
def test_rows_that_a_table_skips(tmp_path, title, rate_hz, scale, form):
    places = np.r_[0:200, 280:480, 4000:4200]
    rows = np.column_stack([places * scale, COUNTS])
    path = tmp_path / "t.csv"
    np.savetxt(path, rows, [form, "%d", "%d"], ",", header=f"{title},a,b", comments="")
    recording = read_recording(path)
    assert (recording.rate_hz, recording.gaps) == (rate_hz, ((200, 280), (480, 4000)))
    assert np.array_equal(recording.read(), on_clock(COUNTS, places))


def test_a_long_hole_in_a_column_does_not_make_it_a_slower_signal(tmp_path):
    rows = (f"{i / 1e4},{a},{'' if 150 <= i < 450 else b}\n" for i, (a, b) in enumerate(COUNTS))
    (tmp_path / "t.csv").write_text("time,a,b\n" + "".join(rows))
    recording = read_recording(tmp_path / "t.csv")
    assert (recording.channels, recording.gaps) == (2, ((150, 450),))


def test_a_column_that_starts_later_by_its_own_times(tmp_path):
    rows = (f"{i / 1e4},{a},{0.01 + i / 1e4:.4f},{b}\n" for i, (a, b) in enumerate(COUNTS))
    (tmp_path / "t.csv").write_text("X[s],a,X[s],b\n" + "".join(rows))
    recording = read_recording(tmp_path / "t.csv")
    assert recording.gaps == ((0, 100),)
    assert np.array_equal(recording.read(100), np.c_[COUNTS[100:, 0], COUNTS[:500, 1]])
