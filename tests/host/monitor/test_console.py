"""The order of commands, against an edge that answers only when the test lets it."""

import threading
from types import SimpleNamespace

import pytest

from myoedge.host.monitor import Console
from myoedge.protocol.link.codes import Action, Verdict
from support.waiting import wait_until


class Client:
    def __init__(self):
        self.view = SimpleNamespace(alive=True, state="disarmed", description={"grips": ["a"]})
        self.view.status = SimpleNamespace(conditions=0)
        self.listeners, self.sent, self.answer = [], [], threading.Event()
        self.send = self.await_status = lambda *_: None

    def command(self, action, argument=0):
        self.sent.append(action)
        if action == Action.ARM:
            self.answer.wait()
        return Verdict.ACCEPTED


@pytest.fixture
def client():
    return Client()


def test_a_stop_overtakes_a_slow_command_and_cancels_those_that_wait(client):
    with Console(client) as console:
        for key in "aca1":
            console.press(key)
        wait_until(lambda: client.sent)
        console.press(" ")
        wait_until(lambda: Action.STOP in client.sent)
        client.answer.set()
        wait_until(lambda: client.sent.count(Action.STOP) == 2)  # after the arming that it crossed
    assert client.sent == [Action.ARM, Action.STOP, Action.STOP, Action.DISARM]


def test_it_arms_unasked_only_once_it_is_shown(client):
    client.answer.set()
    with Console(client, arm=True) as console:
        assert console._unasked() is None
        console.shown = True
        wait_until(lambda: console.commander.has_armed)
        assert console._unasked() is None
    assert client.sent == [Action.ARM, Action.DISARM]


def test_a_mark_with_nothing_recorded_says_so(client):
    console = Console(client)
    console.press("M")
    assert "nothing is being recorded" in console.commander.notice


def test_leaving_does_not_disarm_a_hand_that_another_armed(client, caplog):
    client.view.state = "armed"
    with Console(client):
        pass
    assert not client.sent
    assert "no stop key watches it" in caplog.text
