"""Runs the parts' jobs in worker processes: one on each core, or alone where time is measured."""

import logging
import multiprocessing
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from rich.console import Console
from rich.progress import track

from .figures import Sample
from .parts import Case, Part, Samples
from .scratch import SCRATCH

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # for peers as for us
MOST_WORKERS = 8  # an array's calibration takes half a gigabyte
DIGITS = 5  # that a stored value keeps

Jobs = list[tuple[str, Case, Future]]


class Outcome(NamedTuple):
    part: Part
    samples: Samples
    cpu_s: float  # of all its jobs
    error: Exception | None = None


def run(parts: Sequence[Part], full: bool, tuning: bool) -> Iterator[Outcome]:
    """Each part as soon as it is done. One that fails does not stop the others."""
    together = [each for each in parts if not each.alone]
    groups = [(together, min(os.cpu_count() or 1, MOST_WORKERS))]
    groups += [([each], 1) for each in parts if each.alone]
    with (
        tempfile.TemporaryDirectory(prefix="myoedge-benchmarks-") as scratch,
        mock.patch.dict(os.environ, ONE_THREAD | {SCRATCH: scratch}),
    ):
        for group, workers in groups:
            with _pool(workers) as pool:
                queued = [(each, _submit(pool, each, full, tuning)) for each in group]
                yield from (_collect(*each) for each in queued)


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    spawn = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, spawn, logging.disable, (logging.WARNING,))
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)


def _submit(pool: ProcessPoolExecutor, part: Part, full: bool, tuning: bool) -> Jobs:
    return [(*job, pool.submit(_measure, part.measure, *job)) for job in part.jobs(full, tuning)]


def _collect(part: Part, jobs: Jobs) -> Outcome:
    samples: Samples = {}
    cpu_s, console = 0.0, Console(stderr=True)
    shown = track(jobs, part.name, console=console, transient=True, disable=not console.is_terminal)
    for row, case, future in shown:
        try:
            sample, took_s = future.result()
        except Exception as error:
            for *_, other in jobs:
                other.cancel()
            return Outcome(part, {}, cpu_s, error)
        samples.setdefault(row, {})[str(case)] = sample
        cpu_s += took_s
    return Outcome(part, samples, cpu_s)


def _measure(measure: Callable[[str, Any], Sample], row: str, case: Case) -> tuple[Sample, float]:
    began = sum(os.times()[:4])
    sample = {key: _rounded(value) for key, value in measure(row, case).items()}
    return sample, sum(os.times()[:4]) - began


def _rounded(value: Any) -> Any:
    if np.ndim(value):
        return [_rounded(each) for each in value]
    if not np.isfinite(value):
        raise ValueError(f"a measurement gave {value}")
    return int(value) if value == int(value) else float(f"{value:.{DIGITS}g}")
