"""An amplifier as the edge's source. The loop only reads; a thread of its own connects."""

import math
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass

import numpy as np

from ....kernels.jit import kernel
from ....kernels.records import new_records, record_type
from ....protocol.amplifiers.framing import Framing
from ...realtime.ports import CLOSED, Ports, closed_ports, receive
from ...realtime.stages import Stage, compiled_stage
from ...state.ring import Ring, leave_gap, new_ring, push
from ...state.run_state import RunState, new_run_state
from .connection import SILENCE_S, Amplifier, keep_starting, restart
from .decoder import Decoder, decode, forget_connection, new_decoder
from .inputs import Tap, draw, inputs_of, new_tap

WATCH_S = 0.02

LISTENER = record_type(heard_s="f8", last_number="f8", garbled="?")


@dataclass(frozen=True)
class AmplifierSource:
    amplifier: Amplifier
    gain: float  # from the counts of its first input to the model's unit
    seconds: float = math.inf

    @property
    def name(self) -> str:
        return self.amplifier.name

    @property
    def rate_hz(self) -> float:
        return self.amplifier.rate_hz

    @property
    def channels(self) -> int:
        return len(inputs_of(self.amplifier)[0].channel_names)

    def open(self, ring: Ring, ports: Ports, run_state: RunState) -> AbstractContextManager[Stage]:
        return self.open_both((ring, ring), ports, run_state)

    @contextmanager
    def open_both(
        self, rings: tuple[Ring, Ring], ports: Ports, run_state: RunState
    ) -> Iterator[Stage]:
        """The second ring is for a second input, if there is one."""
        with closing(self.amplifier):
            port, stop = ports.reserve(), threading.Event()
            rings[0].head["gain"] = self.gain
            listener = new_records(LISTENER, last_number=np.rint(self.seconds * self.rate_hz))
            decoder = new_decoder(self.amplifier.framing, self.rate_hz)
            first, second, *_ = *inputs_of(self.amplifier), None
            taps = (
                new_tap(decoder, first, self.gain),
                new_tap(decoder, second, second.scale.gain if second else 0),
            )
            state = listener, decoder, taps, port, rings, run_state
            stage = compiled_stage("amplifier", listen, *state)
            arguments = (port, listener, ports, run_state, stop)
            connector = threading.Thread(target=self._connect, args=arguments, name="amplifier")
            connector.start()
            try:
                yield stage
            finally:
                stop.set()
                connector.join()

    def _connect(
        self,
        port: np.ndarray,
        listener: np.ndarray,
        ports: Ports,
        run_state: RunState,
        stop: threading.Event,
    ) -> None:
        while not run_state.turn["number"][0] and not stop.wait(WATCH_S):
            pass  # samples would pile up while the other stages compile
        line = keep_starting(self.amplifier, stop)
        while line:
            line.setblocking(False)
            listener["garbled"] = False
            port["descriptor"] = line.fileno()
            while port["descriptor"][0] != CLOSED:
                if stop.wait(WATCH_S):
                    return
            ports.disconnections += 1
            line = restart(self.amplifier, stop, bool(listener["garbled"][0]))


@dataclass(frozen=True)
class SecondInput:
    """A surface array on the amplifier of the source, whose stage then fills both rings."""

    source: AmplifierSource

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def rate_hz(self) -> float:
        return inputs_of(self.source.amplifier)[1].rate_hz

    @property
    def channels(self) -> int:
        return len(inputs_of(self.source.amplifier)[1].channel_names)


def compile_ahead() -> None:
    """With no amplifier at hand. One compiled stage serves every kind."""
    decoder = new_decoder(Framing(4, 0, 16, (2,), 1.0), 1.0)
    state = new_records(LISTENER), decoder, (new_tap(decoder, None),) * 2
    surroundings = closed_ports(1), (new_ring(1, 1, 1),) * 2, new_run_state()
    compiled_stage("amplifier", listen, *state, *surroundings).bind()


@kernel
def listen(
    listener: np.ndarray,
    decoder: Decoder,
    taps: tuple[Tap, Tap],
    ports: np.ndarray,
    rings: tuple[Ring, Ring],
    run_state: RunState,
) -> None:
    state, head, port, now_s = listener[0], decoder.head[0], ports[0], run_state.turn[0].now_s
    size = receive(port, decoder.received[head.held :])
    head.held += size
    while size:
        lost, count = decode(decoder, now_s)
        if not count:
            break
        for index in range(len(taps)):
            ring, (skipped, made) = rings[index], draw(taps[index], decoder, lost, count)
            leave_gap(ring, skipped)
            wanted = math.inf if index else max(state.last_number - ring.head[0].next_number, 0.0)
            push(ring, taps[index].values, int(min(made, wanted)), now_s)
            ring.head[0].ended |= made >= wanted
    awake_s = now_s - run_state.pauses.head[0].paused_s  # a pause of ours is no silence of its
    if size or port.polled == CLOSED:
        state.heard_s = awake_s
    if head.garbled or awake_s - state.heard_s > SILENCE_S:
        state.garbled, state.heard_s = head.garbled, awake_s
        port.polled = port.descriptor = CLOSED
    if port.polled == CLOSED:
        forget_connection(decoder)
