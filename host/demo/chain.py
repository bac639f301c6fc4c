"""A laptop, the edge and a hand in one process, joined only by two pseudo-terminals."""

import logging
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any

import numpy as np

from ...edge.config.file import overridden
from ...edge.config.settings import Settings
from ...edge.plan import Plan
from ...edge.runtime import Runtime
from ...edge.sources import LinkSource
from ...protocol.link.budget import MAX_BAUD
from ...protocol.link.codes import Action, Stream
from ..emulators import HandEmulator
from ..learning.process import LearnerProcess
from ..link import LinkClient, Signal, arm_when_safe, plan_senders, play
from ..link.line import terminal_line, terminal_path
from .scene import Scene

# The amplifier and the hand are Python threads here, on a computer that may be busy, and nobody
# wears this hand. So the timeouts are longer than a real run's, and faults are cleared unasked.
LENIENT = overridden(
    Settings(),
    {
        "faults": {"stale_s": 0.5, "late_s": 0.25},
        "safety": {"hand_timeout_s": 0.5},
        "realtime": {"priority": 0, "lock_memory": False},
    },
)
GREETING_S = 10.0
OPERATOR_S = 0.1


class Chain:
    """Entering starts everything. `client` sees the edge as any laptop would."""

    def __init__(
        self,
        scene: Scene,
        hand: str,
        seconds: float,
        settings: Settings = LENIENT,
        attended: bool = False,  # a person arms and clears, so their stop must stand
    ) -> None:
        self._attended = attended
        self.scene, self._seconds, self._settings = scene, seconds, settings
        self.hand = HandEmulator(hand)
        self._lowest, self._highest = np.inf, -np.inf
        self._stop = threading.Event()

    def __enter__(self) -> "Chain":
        with ExitStack() as stack:
            path = stack.enter_context(terminal_path())
            self.client = stack.enter_context(LinkClient(lambda: terminal_line(path), MAX_BAUD))
            stack.enter_context(self.hand)
            edge_log = logging.getLogger(Runtime.__module__.rpartition(".")[0])
            stack.callback(edge_log.setLevel, edge_log.level)
            edge_log.setLevel(logging.ERROR)  # the screen shows its events
            self.runtime = stack.enter_context(Runtime(self._plan(str(path))))
            self.runtime.start()
            pool = stack.enter_context(ThreadPoolExecutor(2))
            stack.callback(self._stop.set)
            self._playing = pool.submit(self._play)
            if not self._attended:
                pool.submit(self._operate)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)
        self._playing.result()

    def playing(self, wait_s: float) -> bool:
        position = self.hand.position
        self._lowest = np.minimum(self._lowest, position)
        self._highest = np.maximum(self._highest, position)
        return not wait([self._playing], wait_s).done

    def summary(self) -> dict[str, Any]:
        travel = max(float(np.max(self._highest - self._lowest)), 0.0)
        return self.runtime.log.summary() | {
            "units": len(self.scene.model.units),
            "hand": self.hand.kind,
            "hand_travel": travel,  # of the joint that moved most, as the emulator saw it
        }

    def _plan(self, link_port: str) -> Plan:
        model, array = self.scene.model, self.scene.surface
        wiring = {
            "learn": True,
            "link": {"port": link_port, "baud": MAX_BAUD},
            "hand": {"kind": self.hand.kind, "port": self.hand.path},
            "surface": {"spacing_mm": self.scene.spacing_mm},
        }
        source = LinkSource(model.rate_hz, model.channels)
        surface = LinkSource(array.rate_hz, array.channels) if array else None
        return Plan(
            model, overridden(self._settings, wiring), source, surface, learner=LearnerProcess
        )

    def _play(self) -> None:
        streams = {Stream.INTRAMUSCULAR: self.scene.recording, Stream.SURFACE: self.scene.surface}
        played = {stream: recording for stream, recording in streams.items() if recording}
        senders = plan_senders(
            self.client, [Signal.of(played[stream], stream) for stream in played]
        )
        if not all(sender.greet(GREETING_S) for sender in senders):
            raise RuntimeError("the edge did not answer the greeting")
        play(list(zip(senders, played.values(), strict=True)), self._stop, self._seconds)

    def _operate(self) -> None:
        while not self._stop.wait(OPERATOR_S):
            if self.client.view.state == "fault":
                self.client.command(Action.CLEAR)
            elif self.client.view.state == "disarmed":
                arm_when_safe(self.client, self._stop)
