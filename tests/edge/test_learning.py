"""The whole loop with a learner, on the rig's clock."""

import os
import signal
from contextlib import contextmanager
from functools import cache

import numpy as np
import pytest

from myoedge.host import decompose, read_recording, read_session, read_spikes, save_model
from myoedge.host.calibration import Learner
from myoedge.host.learning.process import LearnerProcess
from myoedge.host.monitor.history import History
from myoedge.protocol.link import messages
from myoedge.protocol.link.codes import Action, Basis
from support import changes
from support.changes import CALIBRATION_S, DISPLACED, HARDER, RATE_HZ
from support.cuda_rig import needs_compiler
from support.edge_rig import edge_rig
from support.learners import InlineLearner, record, run
from support.waiting import wait_until

pytestmark = pytest.mark.slow


@contextmanager
def learning(events, learner=None, model=None, **options):
    model = model or changes.model(**events)
    learner = learner or InlineLearner(model)
    with edge_rig(model=model, learner=lambda _: learner, learn=True, **options) as rig:
        rig.signal, rig.learner, rig.closure = changes.in_use(**events).read(), learner, []
        rig.greet()
        yield rig


def assert_replays(path, model):
    live, again = read_spikes(path), decompose(read_recording(path), model).spikes
    assert set(live["unit"]) > set(model.units["number"])
    assert live["unit"].tolist() == again["unit"].tolist()
    np.testing.assert_allclose(live["time_s"], again["time_s"], rtol=0, atol=1e-12)


@pytest.fixture
def quick(monkeypatch):
    """A recalibration every second."""
    monkeypatch.setattr("myoedge.edge.learning.schedule.PERIOD_S", 1.0)


@cache
def revised():
    return Learner(changes.model(**HARDER)).revise(changes.in_use(**HARDER).read(0, 8 * RATE_HZ))


def test_a_run_learns_as_decompose_does_and_its_session_replays(tmp_path):
    with learning(HARDER) as rig:
        rig.sending = False
        run(rig, 0.6)
        rig.command(Action.RESTART)
        rig.sending = True
        run(rig, 14)
        record(tmp_path / "s", rig.heard)
        summary, shown = rig.runtime.log.summary(), rig.view
    session, offline = read_session(tmp_path / "s"), changes.learnt(**HARDER)
    assert_replays(tmp_path / "s", rig.model)
    assert min(session.updates) / RATE_HZ + CALIBRATION_S == offline.updates_s[0]
    early = session.spikes[session.spikes["time_s"] < 13]
    np.testing.assert_allclose(
        early["time_s"] + CALIBRATION_S, offline.spikes["time_s"][: len(early)]
    )
    assert summary["new_units"] and (summary["learner"], summary["late_updates"]) == ("on", 0)
    assert shown.description["units"] == session.description["units"] == [*summary["quality"]]
    assert len(shown.units) == len(shown.qualities) == len(shown.description["units"])
    assert not summary["dropped_diagnostics"]


def test_a_session_that_lacks_a_piece_of_an_update_says_so(tmp_path, caplog, quick):
    with learning(HARDER, InlineLearner(changes.model(**HARDER), [revised()])) as rig:
        run(rig, 0.6)
        rig.command(Action.RESTART)
        run(rig, 2.4)
        rig.heard.remove(rig.of(messages.Update)[1])
        record(tmp_path / "s", rig.heard)
    assert not read_recording(tmp_path / "s").live.updates
    assert "from 1.4 s on, decomposing it may not give exactly the live spikes" in caplog.text


def test_a_session_that_begins_after_an_update_replays_and_reports_too(cli, tmp_path, quick):
    with learning(HARDER, InlineLearner(changes.model(**HARDER), [revised()])) as rig:
        run(rig, 2.5)
        rig.command(Action.RESTART)
        run(rig, 2)
        record(tmp_path / "s", rig.heard)
    assert list(read_session(tmp_path / "s").updates) == [0]
    save_model(rig.model, tmp_path / "m")
    facts = cli(
        "report", tmp_path / "s", "--model", tmp_path / "m", "-o", tmp_path / "r.html", "--json"
    ).json
    assert facts["units"] == len(revised().units)
    assert_replays(tmp_path / "s", rig.model)


@needs_compiler
def test_the_gpu_takes_an_update_as_the_cpu_does(quick):
    found = []
    for backend in ("cpu", "cuda-emulated"):
        learner = InlineLearner(changes.model(**HARDER), [revised()])
        with learning(HARDER, learner, backend=backend, faults={"late_s": 0.25}) as rig:
            run(rig, 3.2)
            found.append(b"".join(each.table for each in rig.of(messages.Spikes)))
            assert rig.runtime.log.summary()["updates"] == 1
    ours, theirs = (set(np.frombuffer(each, messages.SPIKE_ROW).tolist()) for each in found)
    assert len(ours ^ theirs) <= 2 and max(row[2] for row in ours) >= len(rig.model.units)


def test_new_units_take_the_hand_back_from_the_amplitude_without_a_jump():
    events = DISPLACED | {"change_at": 12 / changes.SECONDS}
    with learning(events, arm=True) as rig:
        run(rig, 23.5)
        bases = [each.basis for each in rig.of(messages.Assessment)]
        saved = rig.runtime.updater.model
    assert not rig.faults and Basis.AMPLITUDE in bases and Basis.AMPLITUDE not in bases[-30:]
    force = changes.made(**events).force[:, 1]
    wanted = (force / force[: 100 * CALIBRATION_S].max())[100 * CALIBRATION_S + 10 :: 10]
    errors = (np.array(rig.closure) - wanted[: len(rig.closure)])[100:]
    assert np.sqrt(np.mean(errors**2)) < 0.12 and np.abs(np.diff(errors)).max() < 0.12
    assert len(set(saved.mapping.units) - set(rig.model.units["number"])) >= 4


def test_learning_does_not_make_a_wrong_model_right():
    with learning({}, model=changes.model(seed=5), arm=True) as rig:
        run(rig, 20)
        summary = rig.runtime.log.summary()
        assert summary["new_units"] and "poor_health" in rig.faults
        assert (
            not rig.runtime.parts.sites[0].assessor.tracker.head["proven"][0]
            and max(rig.closure) < 0.5
        )


def test_a_slow_learner_is_named_and_its_update_comes_late(caplog, quick):
    learner = InlineLearner(changes.model(**HARDER), [revised()])
    learner.may_answer.clear()
    with learning(HARDER, learner) as rig:
        run(rig, 1.1, waits=False)
        wait_until(lambda: learner.begun)
        run(rig, 2.5, waits=False)
        assert "the learner is slow" in caplog.text and rig.report["spikes"] > 50
        learner.may_answer.set()
        wait_until(lambda: rig.runtime.parts.buffers.head["announced"][0])
        run(rig, 0.2, waits=False)
        summary = rig.runtime.log.summary()
    assert (summary["updates"], summary["late_updates"]) == (1, 1)


def test_the_run_outlives_its_learner_and_says_so(caplog):
    process = LearnerProcess(changes.model())
    with learning({}, process, arm=True) as rig:
        wait_until(lambda: os.getpriority(os.PRIO_PROCESS, process.pid) == 19)
        os.kill(process.pid, signal.SIGKILL)
        wait_until(lambda: rig.runtime.updater.poll() or "Learning has stopped" in caplog.text)
        run(rig, 3, waits=False)
        assert (rig.view.state, rig.runtime.log.summary()["learner"]) == ("armed", "failed")
    history = History(rig.view.description)
    for event in rig.of(messages.Event):
        history.add(event)
    assert ("learner", "failed") in [each[1:] for each in history.recent_events()]
    assert max(rig.closure) > 0.5


def test_a_learner_in_a_process_gives_the_same_model_and_names_its_errors():
    process = LearnerProcess(changes.model(**HARDER))
    try:
        theirs = process.revise(changes.in_use(**HARDER).read(0, 8 * RATE_HZ))
        np.testing.assert_allclose(theirs.shapes, revised().shapes, atol=0.01)
        with pytest.raises(RuntimeError, match="the learner met"):
            process.revise(np.zeros(8 * RATE_HZ))
    finally:
        process.close()
