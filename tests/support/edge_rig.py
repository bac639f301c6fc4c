"""The whole edge on a clock of the test's own, between a scripted laptop and an emulated hand."""

import socket
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from unittest import mock

import numpy as np

from myoedge.edge import assembly
from myoedge.edge.config.file import overridden
from myoedge.edge.config.settings import Settings
from myoedge.edge.loop import TICK_S, take_turn
from myoedge.edge.plan import Plan
from myoedge.edge.runtime import Runtime
from myoedge.edge.safety import fault_names
from myoedge.edge.sources import LinkSource
from myoedge.host.calibration import calibrate
from myoedge.host.emulators import FIRMWARES
from myoedge.host.link import EdgeView
from myoedge.host.recording import Recording
from myoedge.host.simulation import simulate
from myoedge.protocol.link import messages
from myoedge.protocol.link.budget import MAX_BAUD
from myoedge.protocol.link.codes import VERSION, Action, Stream, Verdict
from myoedge.protocol.link.frames import FrameReader

RATE_HZ = 10_000
STEP = round(TICK_S * RATE_HZ)
HELLO = messages.Hello(VERSION, 7, Stream.INTRAMUSCULAR, RATE_HZ, 1, 4, 1.0, 2)


@cache
def muscle():
    """A signal that is active throughout, and its model."""
    simulation = simulate(10, units=4, rate_hz=RATE_HZ, seed=1)
    whole = Recording.from_array(simulation.recording.read(), RATE_HZ, "mV")
    model = calibrate(whole, simulation.templates)
    times = simulation.spikes["time_s"]
    start_s = max(np.arange(7), key=lambda s: np.sum((times > s) & (times < s + 3)))
    return whole.between(start_s, start_s + 3).read(), model


class Rig:
    """Socket pairs stand in for the ports, since they deliver at once."""

    def __init__(self, runtime, wires, hand):
        self.runtime, self.laptop, self.hand_wire = runtime, wires["link"], wires["hand"]
        self.signal, self.model = muscle()[0], runtime.plan.model
        self.firmware = FIRMWARES[hand]()
        self.report, self.view = runtime.parts.run_state.report[0], EdgeView()
        self.heard, self.reader = [], FrameReader()
        self.sending = self.listening = self.hand_answers = self.running = True
        self.distort = lambda samples: samples
        self.sample = self.sequence = self.ticket = 0
        self.now_s, self.cpu_s = 1000.0, 0.0
        self.stand_ins = []  # for stages; the loop holds only their addresses
        runtime.loop.clock["identity"] = runtime.loop.cpu_clock["identity"] = 1 << 20

    def send(self, message):
        self.sequence += 1
        self.laptop.sendall(messages.encode(message, self.sequence))

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self.now_s += TICK_S
            if self.sending and self.running:
                self.send_samples(STEP)
            self.turn()

    def send_samples(self, count):
        samples = self.signal.take(range(self.sample, self.sample + count), axis=0, mode="wrap")
        self.send(
            messages.Samples(Stream.INTRAMUSCULAR, self.sample, self.distort(samples).tobytes())
        )
        self.sample += count

    def show_time(self):
        loop = self.runtime.loop
        for clock, time_s in ((loop.clock, self.now_s), (loop.cpu_clock, self.cpu_s)):
            clock["seconds"], clock["nanoseconds"] = divmod(round(time_s * 1e9), 10**9)

    def turn(self):
        loop, run_state = self.runtime.loop, self.runtime.parts.run_state
        self.show_time()
        run_state.turn["wake_s"] = 0
        self.running = self.running and take_turn(loop, run_state)
        reply = self.firmware.exchange(_drain(self.hand_wire), self.now_s)
        if reply and self.hand_answers:
            self.hand_wire.sendall(reply)
        for payload in self.reader.feed(_drain(self.laptop) if self.listening else b""):
            self.heard.append(messages.decode(payload)[1])
            self.view.absorb(self.heard[-1])

    def command(self, action, argument=0):
        self.ticket += 1
        self.send(messages.Command(self.ticket, action, argument))
        self.run(TICK_S)
        answer = self.of(messages.Acknowledgement)[-1]
        assert (answer.ticket, answer.action) == (self.ticket, action)
        return Verdict(answer.verdict)

    def greet(self, hello=None):
        self.send(hello or HELLO._replace(channels=self.model.channels))
        self.turn()
        return self.of(messages.Welcome)[-1]

    def arm(self):
        self.greet()
        self.run(0.4)
        assert self.command(Action.ARM) == Verdict.ACCEPTED

    def of(self, form):
        return [message for message in self.heard if isinstance(message, form)]

    @property
    def faults(self):
        return fault_names(int(self.report["faults"]))


@contextmanager
def edge_rig(
    hand="ability", arm=False, array=None, source=None, model=None, learner=None, **sections
):
    with ExitStack() as stack:
        wires = {}

        def plug(name, _baud):
            near, wires[name] = map(stack.enter_context, socket.socketpair())
            near.setblocking(False)
            return near

        wiring = {"link": {"port": "link"}, "hand": {"kind": hand, "port": "hand"}}
        model = model or muscle()[1]
        wiring["link"] |= {"baud": MAX_BAUD} if len(model.sites) > 1 else {}
        settings = overridden(overridden(Settings(), wiring), sections)
        source = source or LinkSource(RATE_HZ, model.channels)
        plan = Plan(model, settings, source, array, arm, learner)
        stack.enter_context(mock.patch.object(assembly, "open_serial", plug))
        yield Rig(stack.enter_context(Runtime(plan)), wires, hand)


def _drain(wire):
    with suppress(OSError):
        return wire.recv(1 << 20, socket.MSG_DONTWAIT)
    return b""
