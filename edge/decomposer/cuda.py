"""The GPU back end: one graph replay for each block, which the loop awaits in compiled code."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.cuda import CudaError, open_device, port, replay
from ...kernels.cuda.launcher import Launcher
from ...kernels.cuda.memory import image_of
from ...kernels.cuda.port import Port
from ...kernels.decompose import DecomposerState, Room, new_state
from ...kernels.jit import kernel, step
from ...kernels.records import new_records
from ...protocol.errors import InputError
from ...protocol.model import Model
from ..realtime import libc
from ..realtime.stages import compiled_stage
from .block import Backend, Block, new_block, publish

PATIENCE_S = 0.05  # a GPU that takes longer has hung, and the hand must be safe within 100 ms


class Watchdog(NamedTuple):
    clock: np.ndarray
    error: np.ndarray  # [1]; the first one stays, since the GPU's state is lost with it


def open_cuda(name: str, model: Model, paths: int, room: Room | None, length: int) -> Backend:
    state = new_state(model, paths, room=room)
    launcher = Launcher(open_device(name), [state], takes_updates=room is not None)
    electrode = launcher.ports[0]
    block = new_block(model, state, electrode.shown_shapes, room, min(length, port.MAX_BLOCK))
    watchdog = Watchdog(new_records(libc.CLOCK, identity=libc.MONOTONIC), np.zeros(1, np.int64))
    stage = compiled_stage("decomposer", replay_block, electrode, launcher.replay, watchdog, block)

    def trouble() -> str:  # this closure also keeps the device and its memory alive
        if watchdog.error[0] == replay.NOT_READY:
            return f"{launcher.device.name} did not answer within {1000 * PATIENCE_S:g} ms"
        return launcher.device.explain(int(watchdog.error[0])) if watchdog.error[0] else ""

    def offer(bank: int, new: DecomposerState) -> None:
        electrode.updates[bank] = image_of(new)

    def run() -> int:
        _order(electrode, block)
        try:  # the launcher waits for what is ordered, with the patience that long blocks need
            (found,) = launcher.feed([block.samples[:0]])
        except CudaError as error:
            raise InputError(str(error)) from error
        block.spikes[: len(found)] = found
        return len(found)

    refresh = partial(publish, electrode.shown_status, electrode.shown_units, block)
    return Backend(name, block, stage, trouble, offer, state.basis, run, refresh)


@kernel
def replay_block(electrode: Port, graph: np.ndarray, watchdog: Watchdog, block: Block) -> None:
    head = block.head[0]
    if not watchdog.error[0]:
        _order(electrode, block)
        if port.is_due(electrode):
            watchdog.error[0] = replay.launch(graph) or _wait(graph, watchdog.clock)
    if watchdog.error[0]:
        raise RuntimeError("the GPU failed")
    head.spike_count = port.collect(electrode, block.spikes)
    publish(electrode.shown_status, electrode.shown_units, block)


@kernel
def _order(electrode: Port, block: Block) -> None:
    head = block.head[0]
    if head.restart:
        port.reset(electrode)
    if head.skipped or head.interrupted:
        port.skip(electrode, head.skipped)
    electrode.order[0].beam_limit, electrode.order[0].update = head.beam, head.update
    port.put(electrode, block.samples[: head.count])
    if head.final:
        port.put_end(electrode)


@step
def _wait(graph: np.ndarray, clock: np.ndarray) -> int:
    """Polls, because the driver's own wait would hold the loop for as long as the GPU hangs."""
    deadline_s = libc.now_s(clock) + PATIENCE_S
    while True:
        is_late = libc.now_s(clock) > deadline_s  # first, so that a preempted loop asks once more
        answer = replay.poll(graph)
        if answer != replay.NOT_READY or is_late:
            return answer
