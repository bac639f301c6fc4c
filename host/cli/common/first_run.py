"""A first run compiles on two cores: another process fills numba's cache with the decomposer."""

import os
import subprocess
from contextlib import suppress

import numpy as np

from ....edge.decomposer.block import new_block, publish
from ....edge.decomposer.cpu import read_orders
from ....edge.fit.tracker import new_fit_tracker
from ....kernels import activity, decompose, stimulus
from ....kernels.convolution import convolve
from ....kernels.cuda.trial import Trial
from ....kernels.numba_private import is_compiled, start_without_blas
from ....kernels.workers import module_command
from ....protocol.model import UNIT, Model
from ...calibration import check_form
from ...decomposition import quality
from ...processing.notches import clean
from ...processing.snippets import cut, paste
from ...recording import Recording


def compile_ahead(recording: Recording | None = None) -> None:
    """Unless the recording would be refused. What either side fails at is compiled in use."""
    if recording:
        check_form(recording.name, recording.rate_hz, recording.channels)
    if is_compiled(decompose.feed) or (os.cpu_count() or 1) < 2:
        return
    start_without_blas()
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with suppress(OSError), subprocess.Popen(module_command(__name__), **quiet) as worker:  # type: ignore[call-overload]
        try:
            _use_the_rest()
            worker.wait()
        finally:
            worker.kill()


def _use_the_decomposer() -> None:
    state = decompose.new_state(Trial.made_up(1))
    decompose.finish(state, np.zeros(decompose.spike_capacity(state, 0), decompose.SPIKE))


def _use_the_rest() -> None:
    trial, signal = Trial.made_up(1), np.zeros((1, 1), np.float32)
    units, shapes = np.ones(1, UNIT), trial.shapes
    parts = units, shapes, shapes, units[:0], shapes[:0], trial.sections, trial.whitener
    model, spikes = Model(trial.rate_hz, "", *parts, (0, 0), 0), np.zeros(0, decompose.SPIKE)
    state = decompose.new_state(trial)
    canceller = stimulus.new_canceller(model.rate_hz, 1, 1)
    stimulus.release(canceller, stimulus.cancel(canceller, signal))
    stimulus.restamp(canceller, spikes, 0)
    activity.measure(activity.new_meter(model, 1), signal, canceller.touched)
    quality.assess_spikes(new_fit_tracker(model), spikes, model.rate_hz)
    block = new_block(model, state, state.shapes, None, 1)
    read_orders(block.head, state.status)
    publish(state.status, state.units, block)
    white = convolve(clean(signal, model.sections), model.whitener)
    paste(white, cut(white, np.zeros(1), 0)[0], np.zeros(1))


if __name__ == "__main__":
    start_without_blas()
    _use_the_decomposer()
