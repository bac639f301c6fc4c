"""Finding and mending errors, with no window."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

from myoedge.host import Recording, read_recording, read_spikes
from myoedge.host.review.doubts import DOUBLE, SHORT, next_doubt
from myoedge.host.spikes import make_spikes
from myoedge.protocol.errors import InputError
from support.muscles import given_model, muscle
from support.reviews import differences, editor_of, lone_spike, with_errors


def doubts(editor, direction=1, **options):
    time_s = editor.traces.start_s if direction > 0 else editor.traces.stop_s
    while doubt := next_doubt(editor.traces, time_s, direction, **options):
        time_s = doubt.time_s
        yield doubt


def spike_at(editor, time_s):
    return editor.trains.between(time_s - 0.0003, time_s + 0.0003)


def test_errors_planted_in_a_real_reference_are_found_and_mended(shared, tmp_path):
    path = shared / "data/emglab/R00108.hea"
    truth = read_spikes(path.with_suffix(".eaf"))
    truth = truth[truth["time_s"] < 5]
    spikes, places_s = with_errors(truth, 4)
    editor = editor_of(read_recording(path).between(0, 5), spikes, tmp_path)
    for direction in (1, -1):
        found_s = np.array([doubt.time_s for doubt in doubts(editor, direction)])
        assert np.abs(places_s[:, None] - found_s).min(axis=1).max() < 0.006
        assert len(found_s) < 3 * len(places_s)
    for doubt in doubts(editor):
        with suppress(InputError):
            editor.document.apply(editor.resolve(doubt.time_s))
    extra, missed = differences(editor.trains.between(), truth)
    assert len(extra) <= 2 and not len(missed)


@pytest.mark.parametrize("early_s", [0, 0.005], ids=["peaks", "onsets"])
def test_resolving_keeps_to_the_users_choices(tmp_path, early_s):
    truth = muscle().spikes.copy()
    time_s, unit, _ = truth[index := lone_spike(truth, 4)].tolist()
    truth["time_s"] -= early_s
    editor = editor_of(muscle().recording(), np.delete(truth, index), tmp_path)
    apply, other = editor.document.apply, unit % 5 + 1

    def resolved():
        with suppress(InputError):
            apply(editor.resolve(time_s))
        return editor.trains.between(time_s - 0.009, time_s + 0.005)

    holes = [each for each in doubts(editor, kinds=[DOUBLE]) if each.unit == unit]
    assert min(abs(each.time_s - time_s) for each in holes) < 0.002
    (spike,) = resolved()
    assert (spike["unit"], spike["edited"], spike["fixed"]) == (unit, True, False)
    assert spike["time_s"] == pytest.approx(time_s - early_s, abs=1e-4)
    apply(editor.delete(resolved()))
    assert unit not in resolved()["unit"]
    wrong = apply(editor.add(other, time_s + 0.004)).added
    assert wrong["time_s"][0] in resolved()["time_s"]


def test_spikes_snap_to_their_best_fit(tmp_path):
    truth = muscle().spikes.copy()
    time_s, unit, _ = truth[index := lone_spike(truth, 4)].tolist()
    truth["unit"][index] = unit % 5 + 1
    editor = editor_of(muscle().recording(), truth, tmp_path)
    apply = editor.document.apply
    assert any(
        each.time_s == pytest.approx(time_s, abs=0.002) for each in doubts(editor, kinds=[SHORT])
    )
    assert next(iter(editor.other_owners(spike_at(editor, time_s)))) == unit
    apply(editor.reassign(spike_at(editor, time_s), unit))
    apply(editor.move(spike_at(editor, time_s), 0.002))
    apply(editor.move(spike_at(editor, time_s + 0.002), -0.0015, snap_s=0.001))
    apply(editor.delete(spike_at(editor, time_s)))
    assert apply(editor.add(unit, time_s + 0.002)).added["time_s"] == pytest.approx(
        time_s, abs=1e-4
    )
    with pytest.raises(InputError, match="already has"):
        editor.add(unit, time_s)


def test_two_units_that_were_merged_split_by_shape(tmp_path):
    mixed = muscle().spikes.copy()
    mixed["unit"][mixed["unit"] == 2] = 1
    editor = editor_of(muscle().recording(), mixed, tmp_path)
    editor.document.apply(editor.split(1))
    assert editor.needs_fit
    units, truth = editor.trains.between()["unit"], muscle().spikes["unit"]
    agreement = np.mean((units == 6)[truth <= 2] == (truth == 2)[truth <= 2])
    assert max(agreement, 1 - agreement) > 0.97


def test_merging_aligns_the_marks_and_counts_shared_spikes_once(tmp_path):
    truth = muscle().spikes
    own = np.flatnonzero(truth["unit"] == 1)
    twin = make_spikes(truth["time_s"][own[28:]] - 0.002, 9)
    editor = editor_of(
        muscle().recording(), np.concatenate([np.delete(truth, own[30:]), twin]), tmp_path
    )
    assert "2 spikes were in both" in editor.document.apply(editor.merge(9, 1)).title
    assert editor.trains.times(1) == pytest.approx(truth["time_s"][own], abs=1e-4)


def test_a_model_lends_its_muaps_where_there_are_no_spikes(tmp_path):
    truth = muscle().spikes
    editor = editor_of(muscle().recording(), truth[:0], tmp_path, given_model())
    spike = truth[lone_spike(truth, 4)]
    assert editor.resolve(spike["time_s"]).added["unit"].tolist() == [spike["unit"]]


def test_a_gap_is_neither_doubted_nor_edited(tmp_path):
    signal, truth = muscle().signal.copy(), muscle().spikes
    signal[40_000:41_500] = signal[39_999]
    recording = replace(Recording.from_array(signal, 10_000), gaps=((40_000, 41_500),))
    editor = editor_of(
        recording.between(3, 6), truth[np.abs(truth["time_s"] - 4.075) > 0.075], tmp_path
    )
    assert not [each for each in doubts(editor) if 4 < each.time_s < 4.15]
    assert not editor.traces.stretch(4, 4.15).residual.any()
    with pytest.raises(InputError, match="no signal"):
        editor.add(1, 4.07)
