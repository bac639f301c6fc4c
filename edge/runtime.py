"""A run of the edge: the loop in one thread, and in another all that may block or allocate."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numba
import numpy as np

from ..kernels.numba_private import start_without_blas
from ..protocol.link.codes import Priority
from ..protocol.link.messages import SPIKE_ROW
from .assembly import Assembly
from .config.settings import ANY_CPU
from .hands import send_last_command, warn_of_overshoot
from .loop import ORDERLY_STOP, STOP_ON_EXCEPTION, Loop, new_loop, run_loop
from .plan import Plan
from .realtime import scheduling
from .realtime.compiling import compile_stages
from .realtime.memory import plan_memory
from .realtime.ports import Ports
from .realtime.stages import with_members
from .stages.journal import EVENT, NO_PIPE
from .state.pauses import name_laps
from .summary import Log
from .updater import Updater

SUPERVISE_S = 0.05
_PIPE_ROWS = 4096

Chore = Callable[["Runtime"], None]


class Runtime:
    """Entering opens, allocates and compiles everything. Leaving makes the hand safe.

    `on_spikes` gets arrays of SPIKE_ROW. It and the `chores` are called every SUPERVISE_S, off
    the real-time path. A chore may read the `events` since its last call and `parts.run_state`,
    and report temperature and power there.
    """

    def __init__(
        self,
        plan: Plan,
        on_spikes: Callable[[np.ndarray], object] | None = None,
        chores: Sequence[Chore] = (),
    ) -> None:
        self.plan, self._on_spikes, self._chores = plan, on_spikes, chores
        self.loop_thread = threading.Thread(target=self._run_loop, name="loop")
        self._supervisor = threading.Thread(target=self._supervise, name="supervisor")
        self.events = np.zeros(0, EVENT)
        self._error: BaseException | None = None

    def __enter__(self) -> "Runtime":
        start_without_blas()
        warn_of_overshoot(self.plan.settings.hand, self.plan.settings.safety.max_speed_per_s)
        with ExitStack() as cleanup:
            ports = Ports()
            cleanup.callback(ports.close)
            stop_end, self._stop_pipe = _pipe(cleanup)
            ports.add("stop pipe", lambda: os.fdopen(stop_end, "rb", closefd=False))
            self._event_end, event_pipe = _pipe(cleanup)
            self._spikes, spike_pipe = _pipe(cleanup) if self._on_spikes else (NO_PIPE, NO_PIPE)
            self.parts = parts = Assembly(self.plan, ports, (event_pipe, spike_pipe), cleanup)
            self.loop = _compiled_loop(parts)
            self.memory = plan_memory(
                [("rings", parts.rings), ("loop", (self.loop, parts.run_state))]
                + [
                    (stage.name, (stage.holds, stage.closure))
                    for stage in with_members(parts.stages)
                ]
            )
            self.log = Log(parts)
            self.updater = Updater(parts, parts.buffers) if parts.buffers else None
            if self.updater and self.plan.learner:
                cleanup.enter_context(self.updater.running(self.plan.learner(self.plan.model)))
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        with self._cleanup:
            self._tell_loop(ORDERLY_STOP if kind is None else STOP_ON_EXCEPTION)
            self.wait()
        if self._error and kind is None:
            raise self._error

    def start(self) -> None:
        self.loop_thread.start()
        self._supervisor.start()

    def stop(self) -> None:
        """Disarm and end the run, without a fault."""
        self._tell_loop(ORDERLY_STOP)

    def wait(self) -> None:
        for thread in (self.loop_thread, self._supervisor):
            if thread.ident:
                thread.join()

    @contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        """A signal goes straight to the loop, however busy Python is. For the main thread."""
        numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
        wakeup = signal.set_wakeup_fd(self._stop_pipe, warn_on_full_buffer=False)
        handlers = {number: signal.getsignal(number) for number in numbers}
        try:
            for number, handler in handlers.items():
                if (number, handler) != (signal.SIGHUP, signal.SIG_IGN):  # as under nohup
                    signal.signal(number, lambda *_: None)
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
            signal.set_wakeup_fd(wakeup)

    def _tell_loop(self, byte: int) -> None:
        with suppress(BlockingIOError):  # it has been told often enough
            os.write(self._stop_pipe, bytes([byte]))

    def _run_loop(self) -> None:
        wishes = self.plan.settings.realtime
        if wishes.lock_memory and scheduling.lock_memory():  # only now is there a stack to lock
            self._cleanup.callback(scheduling.unlock_memory)
        favoured = wishes.priority > 0 and scheduling.raise_priority(wishes.priority)
        refusal = Priority.REFUSED if wishes.priority else Priority.UNASKED
        self.parts.run_state.pauses.head["priority"] = Priority.GRANTED if favoured else refusal
        if wishes.cpu != ANY_CPU:
            scheduling.pin(wishes.cpu)
        elif favoured:  # without priority, a pinned thread could not flee a busy core
            scheduling.pin(max(os.sched_getaffinity(0)))
        run_loop(self.loop, self.parts.run_state)
        hand, safety = self.parts.control.hand[0], self.parts.control.safety[0]
        send_last_command(hand, safety.command, int(self.parts.hand_port[0].polled))

    def _supervise(self) -> None:
        try:
            while self.loop_thread.is_alive():
                self.loop_thread.join(SUPERVISE_S)
                self._do_chores()
            self._do_chores()  # for what the last turns left
        except Exception as error:
            self._error = error
            self._tell_loop(STOP_ON_EXCEPTION)

    def _do_chores(self) -> None:
        self.events = _drain(self._event_end, EVENT)
        self.log.note(self.events)
        self.parts.ports.reconnect()
        self.parts.run_state.report["disconnections"] = self.parts.ports.disconnections
        if self._on_spikes:
            self._on_spikes(_drain(self._spikes, SPIKE_ROW))
        if self.updater:
            self.updater.poll()
        for chore in self._chores:
            chore(self)


def _compiled_loop(parts: Assembly) -> Loop:
    compile_stages(parts.stages)
    name_laps(parts.run_state.pauses, [stage.name for stage in parts.stages])
    parts.run_state.pauses.head["late_s"] = parts.plan.settings.faults.late_s
    hold_s = parts.plan.settings.safety.exit_hold_s
    loop = new_loop(parts.stages, parts.backend.stage, parts.ports.records, hold_s)
    run_loop.compile((numba.typeof(loop), numba.typeof(parts.run_state)))  # type: ignore[attr-defined]
    return loop


def _pipe(cleanup: ExitStack) -> tuple[int, int]:
    ends = os.pipe2(os.O_NONBLOCK | os.O_CLOEXEC)
    for end in ends:
        cleanup.callback(os.close, end)
    return ends


def _drain(pipe: int, row: np.dtype) -> np.ndarray:
    try:
        return np.frombuffer(os.read(pipe, _PIPE_ROWS * row.itemsize), row)
    except BlockingIOError:
        return np.zeros(0, row)
