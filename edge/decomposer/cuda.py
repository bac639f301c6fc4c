"""The GPU back end: one graph replay for each block, started and awaited from compiled code."""

from typing import NamedTuple

import numpy as np

from ...kernels.cuda import open_device, port, replay
from ...kernels.cuda.launcher import Launcher
from ...kernels.cuda.memory import image_of
from ...kernels.cuda.port import Port
from ...kernels.decompose import DecomposerState, Room, new_state
from ...kernels.jit import kernel, step
from ...kernels.records import new_records
from ...protocol.model import Model
from ..realtime import libc
from ..realtime.stages import compiled_stage
from .block import Backend, Block
from .cpu import new_block, publish

PATIENCE_S = 0.05  # a GPU that takes longer has hung, and the hand must be safe within 100 ms


class Vigil(NamedTuple):
    clock: np.ndarray
    error: np.ndarray  # [1]; the first one stays, since the GPU's state is lost with it


def open_cuda(name: str, model: Model, paths: int, room: Room | None = None) -> Backend:
    state = new_state(model, paths, room=room)
    launcher = Launcher(open_device(name), [state], takes_updates=room is not None)
    electrode = launcher.ports[0]
    block = new_block(model, state, electrode.shown_shapes, room)
    vigil = Vigil(new_records(libc.CLOCK, identity=libc.MONOTONIC), np.zeros(1, np.int64))
    stage = compiled_stage("decomposer", replay_block, electrode, launcher.replay, vigil, block)

    def trouble() -> str:  # this closure also keeps the device and its memory alive
        if vigil.error[0] == replay.NOT_READY:
            return f"{launcher.device.name} did not answer within {1000 * PATIENCE_S:g} ms"
        return launcher.device.explain(int(vigil.error[0])) if vigil.error[0] else ""

    def offer(bank: int, new: DecomposerState) -> None:
        electrode.updates[bank] = image_of(new)

    return Backend(name, block, stage, trouble, offer, state.basis)


@kernel
def replay_block(electrode: Port, graph: np.ndarray, vigil: Vigil, block: Block) -> None:
    head = block.head[0]
    if not vigil.error[0]:
        _order(electrode, block)
        if port.is_due(electrode):
            vigil.error[0] = replay.launch(graph) or _wait(graph, vigil.clock)
    if vigil.error[0]:
        raise RuntimeError("the GPU failed")
    head.spike_count = port.collect(electrode, block.spikes)
    publish(electrode.shown_status, electrode.shown_units, block)


@step
def _order(electrode: Port, block: Block) -> None:
    head = block.head[0]
    if head.restart:
        port.reset(electrode)
    if head.skipped:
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
