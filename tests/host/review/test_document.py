"""History and files: nothing that the user did is ever lost."""

import numpy as np
import pytest

from myoedge.host import read_spikes
from myoedge.host.export.spikes_csv import write_spikes_csv
from myoedge.host.review import Document, default_output
from myoedge.host.review.journal import Edit
from myoedge.host.review.trains import NO_SPIKES, marked
from myoedge.host.spikes import make_spikes
from myoedge.protocol.errors import InputError

SPIKES = make_spikes([0.1, 0.2, 0.2, 0.3, 0.41234567891], [1, 2, 2, 1, 2], 0.5)


@pytest.fixture
def source(tmp_path):
    write_spikes_csv(tmp_path / "trial [1].csv", SPIKES)
    return tmp_path / "trial [1].csv"


def opened(source):
    return Document.open(source, default_output(source))


def add(document, time_s):
    spike = marked(make_spikes([time_s], 3), edited=True, fixed=True)
    document.apply(Edit("added", NO_SPIKES, spike))


def delete(document, unit):
    spike = document.trains.of(unit)[:1]
    document.apply(Edit("deleted", spike, marked(spike, deleted=True)))


def state(document):
    return document.trains.between().tobytes(), document.deleted.between().tobytes()


def journal(source):
    (path,) = source.parent.glob(".*.journal")
    return path


def test_undo_and_redo_pass_through_every_state(source):
    document = opened(source)
    states = [state(document)]
    for edit in (
        lambda: add(document, 0.25),
        lambda: delete(document, 2),
        lambda: delete(document, 3),
    ):
        edit()
        states.append(state(document))
    document.save()
    for step, wanted in ((document.undo, states[-2::-1]), (document.redo, states[1:])):
        for each in wanted:
            step()
            assert state(document) == state(opened(source)) == each
        with pytest.raises(InputError, match="nothing to"):
            step()
    document.undo()
    add(document, 0.7)
    assert not document.can_redo


def test_the_saved_file_has_the_marks_and_the_original_is_untouched(source):
    before, document = source.read_bytes(), opened(source)
    add(document, 0.25)
    delete(document, 1)
    document.save()
    lines = document.output.read_text().splitlines()
    assert lines[0] == "time_s,unit,decided_s,edited,fixed"
    assert lines[2:4] == ["0.2000000,2,0.5000000,0,0", "0.2500000,3,,1,1"]
    assert read_spikes(document.output)["unit"].tolist() == [2, 2, 3, 1, 2]
    assert source.read_bytes() == before
    for again in (opened(source), opened(document.output)):
        assert (state(again), again.output) == (state(document), document.output)
        assert not again.recovered


def test_a_torn_line_costs_only_its_own_edit(source):
    document = opened(source)
    add(document, 0.25)
    wanted = state(document)
    add(document, 0.35)
    journal(source).write_bytes(journal(source).read_bytes()[:-9] + b"\0\xff")
    again = opened(source)
    assert (state(again), again.recovered) == (wanted, 1)
    delete(again, 1)
    assert state(opened(source)) == state(again)


def test_edits_wait_for_their_own_spikes_if_the_file_has_changed(source, caplog):
    document = opened(source)
    add(document, 0.25)
    write_spikes_csv(source, SPIKES[1:])
    assert opened(source).trains.counts == {1: 1, 2: 3}
    assert journal(source).name in caplog.text
    write_spikes_csv(source, SPIKES)
    assert state(opened(source)) == state(document)


def test_a_save_that_fails_leaves_the_old_file_and_the_edits(source, monkeypatch):
    document = opened(source)
    document.save()
    before = document.output.read_bytes()
    add(document, 0.25)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("myoedge.host.export.spikes_csv._times", full_disk)
    with pytest.raises(InputError, match="No space"):
        document.save()
    assert document.output.read_bytes() == before
    assert state(opened(source)) == state(document)


def test_no_other_work_is_written_over(source, tmp_path):
    with pytest.raises(InputError, match="also an input"):
        Document.open(source, source)
    (tmp_path / "notes.csv").write_text("a,b\n")
    with pytest.raises(InputError, match="is no review"):
        Document.open(source, tmp_path / "notes.csv")
    opened(source).save()
    write_spikes_csv(source, SPIKES[1:])
    with pytest.raises(InputError, match="other spikes"):
        opened(source)


def test_marks_survive_a_spreadsheet_and_damage_is_named(source):
    source.write_text("time_s;unit;decided_s;edited;fixed\n0,3;1;;1;0\n0,1;1;;0;0\n0,2;1;;1;1\n")
    spikes = opened(source).trains.between()
    assert spikes[["edited", "fixed"]].tolist() == [(False, False), (True, True), (True, False)]
    source.write_text("time_s,unit,decided_s\n0.1,1,\n0.2,1.5,\n")
    with pytest.raises(InputError, match="not a unit number"):
        opened(source)


def test_a_file_with_no_spikes_opens_and_saves(source):
    write_spikes_csv(source, SPIKES[:0])
    opened(source).save()
    assert np.size(opened(source).trains.between()) == 0
