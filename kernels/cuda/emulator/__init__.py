"""A stand-in for Orin's GPU that runs the unchanged CUDA source on the CPU, for checking only."""

import sys
import weakref
from collections.abc import Callable, Sequence

import numpy as np

from ..abi import THREADS
from ..device import CudaError, Launch
from ..memory import ALIGNMENT
from ..replay import new_replay
from ..source import kernel_source
from .build import load_library

# counters.cpp defines them
COUNTS = (
    *("barriers", "stages", "warp_steps", "shared_steps", "device_steps", "mapped_steps"),
    *("comparisons", "global_bytes", "sectors", "launches"),
)
_CONTEXT = 1  # any handle but null


class Emulator:
    """A `Device`. If `checked`, a race or stray access fails the replay, and memory is counted."""

    name = "the CUDA emulator"
    multiprocessors = 8

    def __init__(self, *, checked: bool = False, source: str = "") -> None:
        self.library = load_library(source or kernel_source(), checked)
        self.shared_room: int = self.library.emulator_shared_room()
        self.stream = self._owned(
            self.library.emulator_new_stream(), self.library.emulator_free_stream
        )
        self._memory: list[np.ndarray] = []

    def free_bytes(self) -> int:
        return sys.maxsize

    def upload(self, content: np.ndarray) -> int:
        memory = self.allocate(len(content), is_mapped=False)
        memory[:] = content
        return int(memory.ctypes.data)

    def mapped(self, size: int) -> np.ndarray:
        return self.allocate(size, is_mapped=True)

    def capture(self, launches: Sequence[Launch]) -> np.ndarray:
        graph = self.new_graph()
        for name, grid, shared_bytes, argument in launches:
            kernel = self.library.emulator_find_kernel(name.encode())
            shape = (*grid, THREADS, shared_bytes)
            if self.library.emulator_add_launch(graph, kernel, *shape, argument.ctypes.data):
                raise CudaError(f"{name} cannot be launched with {shared_bytes} shared bytes")
        return new_replay(self.library, _CONTEXT, graph, self.stream)

    def explain(self, code: int) -> str:
        return self.library.emulator_failure(self.stream).decode() or f"CUDA error {code}"

    def allocate(self, size: int, *, is_mapped: bool) -> np.ndarray:
        store = np.zeros(size + ALIGNMENT, np.uint8)
        memory = store[-store.ctypes.data % ALIGNMENT :][:size]
        self._memory.append(memory)
        self.library.emulator_watch(memory.ctypes.data, size, is_mapped)
        self._owned(memory.ctypes.data, self.library.emulator_forget)
        return memory

    def new_graph(self) -> int:
        return self._owned(self.library.emulator_new_graph(), self.library.emulator_free_graph)

    def take_counts(self, kernel: str) -> dict[str, int]:
        """What the kernel did since the last call, on all emulators of this build."""
        counts = np.zeros(len(COUNTS), np.uint64)
        index = self.library.emulator_find_kernel(kernel.encode())
        if index < 0:
            raise KeyError(kernel)
        self.library.emulator_take_counts(index, counts.ctypes.data)
        return dict(zip(COUNTS, counts.tolist(), strict=True))

    def _owned(self, handle: int, release: Callable[[int], None]) -> int:
        weakref.finalize(self, release, handle)
        return handle
