"""A first run compiles its stages on several cores: other processes fill numba's cache."""

import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

import numba

from ...kernels.numba_private import is_compiled, start_without_blas
from ...kernels.workers import module_command
from .stages import Stage, compile_stage, with_members

MOST_WORKERS = 3  # each takes 300 MB, and with more the largest stage would decide the time


class _Job(NamedTuple):
    module: str
    kernel: str  # by name, since a pickled kernel would lose its cache
    arguments: Any  # the numba type of their tuple


def compile_stages(stages: Sequence[Stage]) -> None:
    """This process works too. What a worker fails at is compiled when its stage is bound."""
    wanted = (
        _Job(stage.kernel.__module__, stage.kernel.__name__, numba.typeof(stage.holds))
        for stage in with_members(stages)
        if stage.kernel and not is_compiled(stage.kernel)
    )
    jobs = list(dict.fromkeys(wanted))
    count = min(len(os.sched_getaffinity(0)) - 1, len(jobs) - 1, MOST_WORKERS)
    queue, filling = os.pipe()  # a byte for each job; whoever reads it does that job
    os.write(filling, bytes(range(len(jobs))))
    os.close(filling)
    with ExitStack() as cleanup:
        cleanup.callback(os.close, queue)
        workers = []
        for _ in range(count):
            with suppress(OSError):
                workers.append(cleanup.enter_context(_worker(jobs, queue)))
        _work(jobs, queue)
        for worker in workers:
            worker.wait()


@contextmanager
def _worker(jobs: list[_Job], queue: int) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        module_command(__name__, str(queue)),
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[queue],
    ) as worker:
        assert worker.stdin
        try:
            with suppress(BrokenPipeError), worker.stdin:
                worker.stdin.write(pickle.dumps([tuple(job) for job in jobs]))
            yield worker
        finally:
            worker.kill()


def _work(jobs: Sequence[_Job], queue: int) -> None:
    while ticket := os.read(queue, 1):
        module, kernel, arguments = jobs[ticket[0]]
        compile_stage(getattr(importlib.import_module(module), kernel), arguments)


if __name__ == "__main__":
    start_without_blas()
    _work(pickle.load(sys.stdin.buffer), int(sys.argv[1]))
