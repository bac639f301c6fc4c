"""Sends the laptop one unit's adapted shape, when its turn has come."""

from typing import NamedTuple

import numpy as np

from ....kernels.jit import kernel, step, vector_step
from ....protocol.link.codes import Kind
from ...decomposer.block import Backend
from ...link.outbox import VIEW, Outbox, post
from ...realtime import libc
from ...state.run_state import RunState
from .reports import NO_TURN, Diagnostics


class SiteShapes(NamedTuple):
    shapes: np.ndarray  # the back end's
    basis: np.ndarray  # [channel, mix], of those
    channels: np.ndarray  # these two say which of the whole model's they are
    rows: np.ndarray
    scratch: np.ndarray


def new_site_shapes(backend: Backend, channels: np.ndarray, rows: np.ndarray) -> SiteShapes:
    _, length, mixes = backend.block.shapes.shape
    basis = np.eye(mixes) if backend.basis is None else backend.basis[:, :mixes]
    basis = np.array(basis, np.float32, order="C")
    return SiteShapes(backend.block.shapes, basis, channels, rows, np.zeros(length, np.float32))


@kernel
def send_shape(
    site: SiteShapes, diagnostics: Diagnostics, out: Outbox, run_state: RunState
) -> None:
    state, units = diagnostics.head[0], run_state.turn[0].units
    for unit in range(len(site.rows)):
        if state.shape_turn != NO_TURN and site.rows[unit] == state.shape_turn % units:
            _post_shape(site, unit, state.shape_turn // units, out)
            state.shape_turn = NO_TURN


@step
def _post_shape(site: SiteShapes, unit: int, rounds: int, out: Outbox) -> None:
    """Every other round has each unit's largest channel, since an array's take long to come."""
    shape, basis, scratch = site.shapes[unit], site.basis, site.scratch
    channel, highest = rounds // 2 % len(basis), np.float32(0)
    for other in range(len(basis) * (rounds % 2 == 0)):
        for sample in range(len(shape)):
            size = abs(_unmixed(shape[sample], basis[other]))
            channel, highest = (other, size) if size > highest else (channel, highest)
    for sample in range(len(shape)):
        scratch[sample] = _unmixed(shape[sample], basis[channel])
    numbers = float(site.rows[unit]), float(site.channels[channel])
    post(out, Kind.SHAPE, numbers, libc.address_of(scratch), scratch.nbytes, VIEW)


@vector_step
def _unmixed(mixes: np.ndarray, weights: np.ndarray) -> np.float32:
    value = np.float32(0)
    for mix in range(len(mixes)):
        value += mixes[mix] * weights[mix]
    return value
