"""Against a listener of the test's own, in place of systemd."""

import os
import socket
from contextlib import suppress

import numpy as np
import pytest

from myoedge.edge.system.systemd import open_notifier
from myoedge.protocol.model_file import save_model
from support.edge_rig import RATE_HZ, edge_rig, muscle


class Listener(socket.socket):
    def heard(self):
        lines = []
        with suppress(BlockingIOError):
            while True:
                lines += self.recv(4096, socket.MSG_DONTWAIT).decode().splitlines()
        return lines


@pytest.fixture(params=["path", "abstract"])
def systemd(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    name = "/proc/self/cwd/notify" if request.param == "path" else f"@myoedge-test-{os.getpid()}"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    monkeypatch.setenv("WATCHDOG_USEC", "1")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with Listener(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        yield listener


def test_only_a_turning_loop_is_ready_and_feeds_the_watchdog(systemd):
    notify = open_notifier()
    with edge_rig() as rig:
        notify(rig.runtime.parts.run_state)
        assert systemd.heard() == []
        rig.run(0.01)
        notify(rig.runtime.parts.run_state)
        assert systemd.heard() == ["READY=1", "STATUS=disarmed", "WATCHDOG=1"]
        for _ in range(3):  # the loop is stuck, and the supervisor is not
            notify(rig.runtime.parts.run_state)
        assert systemd.heard() == []
        rig.arm()
        notify(rig.runtime.parts.run_state)
        assert systemd.heard() == ["STATUS=armed", "WATCHDOG=1"]
        rig.sending = False
        rig.run(0.3)
        notify(rig.runtime.parts.run_state)
        assert systemd.heard() == [f"STATUS=fault: {', '.join(rig.faults)}", "WATCHDOG=1"]


@pytest.mark.parametrize(("name", "value"), [("WATCHDOG_PID", "1"), ("WATCHDOG_USEC", "")])
def test_a_watchdog_that_is_not_ours_is_not_fed(systemd, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    notify = open_notifier()
    with edge_rig() as rig:
        rig.run(0.01)
        notify(rig.runtime.parts.run_state)
    assert systemd.heard() == ["READY=1", "STATUS=disarmed"]


def test_a_listener_that_is_full_or_gone_holds_nothing_up(systemd):
    notify = open_notifier()
    with edge_rig() as rig:
        for _ in range(1000):
            rig.turn()
            notify(rig.runtime.parts.run_state)
        assert 2 < len(systemd.heard()) < 1000
        systemd.close()
        rig.turn()
        notify(rig.runtime.parts.run_state)


def test_run_reports_from_start_to_stop(systemd, monkeypatch, cli):
    monkeypatch.setenv("WATCHDOG_USEC", "60000000")
    samples, model = muscle()
    save_model(model, "model")
    np.save("signal.npy", samples[: RATE_HZ // 2])
    assert (
        cli("run", "--model", "model", "--source", "file:signal.npy", "--rate", RATE_HZ).status == 0
    )
    heard = systemd.heard()
    assert heard[0] == "READY=1" and heard.count("WATCHDOG=1") == 1 and "STOPPING=1" in heard


def test_without_systemd_there_is_nothing_to_do(monkeypatch):
    monkeypatch.delenv("NOTIFY_SOCKET", raising=False)
    assert open_notifier() is None
