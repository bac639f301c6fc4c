"""The GPU back end: one graph replay for a block of all sites, which the loop awaits."""

from collections.abc import Sequence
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
from ..realtime.stages import compiled_stage, grouped_stage
from .block import Backend, Block, new_block, publish

PATIENCE_S = 0.05  # a GPU that takes longer has hung, and the hand must be safe within 100 ms


class Watchdog(NamedTuple):
    clock: np.ndarray
    error: np.ndarray  # [1]; the first one stays, since the GPU's state is lost with it
    is_due: np.ndarray  # [1]: a site has work for the next replay


def open_cuda(
    name: str, sites: Sequence[Model], paths: int, rooms: Sequence[Room | None], length: int
) -> list[Backend]:
    states = [new_state(site, paths, room=room) for site, room in zip(sites, rooms, strict=True)]
    launcher = Launcher(open_device(name), states, takes_updates=any(rooms))
    blocks = [
        new_block(site, state, electrode.shown_shapes, room, min(length, port.MAX_BLOCK))
        for site, state, electrode, room in zip(sites, states, launcher.ports, rooms, strict=True)
    ]
    pairs = list(zip(launcher.ports, blocks, strict=True))
    clock = new_records(libc.CLOCK, identity=libc.MONOTONIC)
    watchdog = Watchdog(clock, np.zeros(1, np.int64), np.zeros(1, bool))
    stage = grouped_stage(
        [
            *(compiled_stage("decomposer", order_block, *pair, watchdog) for pair in pairs),
            compiled_stage("decomposer", replay_blocks, launcher.replay, watchdog),
            *(compiled_stage("decomposer", collect_block, *pair) for pair in pairs),
        ]
    )

    def trouble() -> str:  # this closure also keeps the device and its memory alive
        if watchdog.error[0] == replay.NOT_READY:
            return f"{launcher.device.name} did not answer within {1000 * PATIENCE_S:g} ms"
        return launcher.device.explain(int(watchdog.error[0])) if watchdog.error[0] else ""

    def run() -> list[int]:
        for pair in pairs:
            _order(*pair)
        try:  # the launcher waits for what is ordered, with the patience that long blocks need
            found = launcher.feed([block.samples[:0] for block in blocks])
        except CudaError as error:
            raise InputError(str(error)) from error
        for block, spikes in zip(blocks, found, strict=True):
            block.spikes[: len(spikes)] = spikes
        return [len(spikes) for spikes in found]

    backends = []
    for (electrode, block), state in zip(pairs, states, strict=True):
        refresh = partial(publish, electrode.shown_status, electrode.shown_units, block)
        offer = partial(_offer, electrode)
        backends.append(Backend(name, block, stage, trouble, offer, state.basis, run, refresh))
    return backends


def _offer(electrode: Port, bank: int, new: DecomposerState) -> None:
    electrode.updates[bank] = image_of(new)


@kernel
def order_block(electrode: Port, block: Block, watchdog: Watchdog) -> None:
    if not watchdog.error[0]:
        _order(electrode, block)
        watchdog.is_due[0] |= port.is_due(electrode)


@kernel
def replay_blocks(graph: np.ndarray, watchdog: Watchdog) -> None:
    if watchdog.is_due[0]:
        watchdog.is_due[0] = False
        watchdog.error[0] = replay.launch(graph) or _wait(graph, watchdog.clock)
    if watchdog.error[0]:
        raise RuntimeError("the GPU failed")


@kernel
def collect_block(electrode: Port, block: Block) -> None:
    block.head[0].spike_count = port.collect(electrode, block.spikes)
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
