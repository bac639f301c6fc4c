"""A learner in a process of its own, so that it can neither hold up a run nor end it."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...kernels.workers import module_command
from ...protocol.sites import AnyModel

NICENESS = 19
_THREAD_LIMITS = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")


class LearnerProcess:
    """Raises RuntimeError once the process has ended."""

    def __init__(self, model: AnyModel) -> None:
        self._process = subprocess.Popen(
            module_command(__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # an interrupt is for the edge, which then ends this
            env=os.environ | _THREAD_LIMITS,
        )
        self.pid, self._unsent = self._process.pid, [model]

    def revise(self, signal: np.ndarray) -> AnyModel | None:
        orders, answers = self._process.stdin, self._process.stdout
        assert orders and answers
        try:
            for order in (*self._unsent, signal):
                pickle.dump(order, orders)
            orders.flush()
            self._unsent, answer = [], pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise self._ended() from None
        if isinstance(answer, str):
            raise RuntimeError(answer)
        return answer

    def check(self) -> None:
        if self._process.poll() is not None:
            raise self._ended()

    def close(self) -> None:
        self._process.kill()
        with suppress(OSError), self._process:  # closes the pipes, and waits
            pass

    def _ended(self) -> RuntimeError:
        return RuntimeError(f"the learner's process ended with status {self._process.wait()}")


def _serve() -> None:
    os.nice(NICENESS)
    with suppress(OSError):  # if memory runs out, this goes first
        Path("/proc/self/oom_score_adj").write_text("1000")
    from ...kernels.numba_private import start_without_blas
    from ..calibration import Learner

    start_without_blas()
    learner = Learner(pickle.load(sys.stdin.buffer))
    while True:
        signal = pickle.load(sys.stdin.buffer)
        try:
            answer: Any = learner.revise(signal)
        except Exception as error:
            answer = f"the learner met {error!r}"
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError):
        _serve()
