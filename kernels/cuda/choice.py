"""Chooses the back end. What only a GPU needs is imported when one is asked for."""

import importlib.util
import logging
from dataclasses import dataclass
from functools import cache

from ..decompose import DEFAULT_PATHS
from ..decompose.build import ModelLike
from .device import CudaError, Device

BACKEND_NAMES = ("auto", "cpu", "cuda", "cuda-emulated")
LIVE_BLOCK_S = 0.002


@dataclass(frozen=True)
class SelfTest:
    cpu_us_per_sample: float
    device: str = ""  # its name; empty if none could be opened
    problem: str = ""  # one line, with the cure
    selection_ok: bool = False
    agreement: float = 0.0  # share of the spikes that are the CPU's in unit, sample and phase
    gpu_us_per_sample: float | None = None  # launches included

    @property
    def passed(self) -> bool:
        return not self.problem


def open_device(backend: str) -> Device:
    """For "cuda" or "cuda-emulated"."""
    if backend == "cuda-emulated":
        from .emulator import Emulator

        return Emulator()
    from .gpu import Gpu

    return Gpu()


def self_test(
    backend: str = "cuda",
    model: ModelLike | None = None,
    paths: int = DEFAULT_PATHS,
    block_s: float = LIVE_BLOCK_S,
    electrodes: int = 1,
) -> SelfTest:
    """Check the device, and time it and the CPU on a signal made from `model` or a made-up one.

    With "cpu" no device is opened. Blocks as short as a run's come at their real pace. The times
    are for so many `electrodes` of that kind together.
    """
    from .checks import Timing, cpu_s_per_sample
    from .self_testing import examine_in_child
    from .trial import Trial

    trial = Trial.like(model) if model else Trial.made_up()
    # First, so that no deadline covers its compiling.
    cpu_us = 1e6 * electrodes * cpu_s_per_sample(trial, paths)
    if backend == "cpu":
        return SelfTest(cpu_us)
    if backend == "cuda" and (problem := _absence()):
        return SelfTest(cpu_us, problem=problem)
    timing = Timing(trial, paths, block_s, block_s <= LIVE_BLOCK_S, electrodes)
    return SelfTest(cpu_us, **examine_in_child(backend, timing))


def choose_backend(
    name: str, model: ModelLike, paths: int, block_s: float = LIVE_BLOCK_S, electrodes: int = 1
) -> str:
    """`name`, unless it is "auto": then the GPU if it passes its self-test and is faster.

    Raises CudaError if "cuda" does not pass.
    """
    if name == "cuda":
        _require_working_gpu()
    if name != "auto":
        return name
    if not importlib.util.find_spec("cupy"):
        return "cpu"
    why = _absence()
    chosen, why = (
        ("cpu", why) if why else _faster(self_test("cuda", model, paths, block_s, electrodes))
    )
    logging.getLogger(__name__).info("Taking the %s back end: %s.", chosen, why)
    return chosen


def _faster(test: SelfTest) -> tuple[str, str]:
    gpu_us, cpu_us = test.gpu_us_per_sample, test.cpu_us_per_sample
    if gpu_us is None:
        return "cpu", test.problem
    why = f"a sample takes {gpu_us:.3g} µs on {test.device} and {cpu_us:.3g} µs on the CPU"
    return "cuda" if gpu_us < cpu_us else "cpu", why


@cache  # only a pass is kept
def _require_working_gpu() -> None:
    if problem := _absence() or self_test().problem:
        raise CudaError(problem)


def _absence() -> str:
    from .gpu import check_installed

    try:
        check_installed()
    except CudaError as error:
        return str(error)
    return ""
