"""How this project compiles: no allocation, no GIL, and a cache that follows imports."""

import gc
import hashlib
import logging
import re
from collections.abc import Callable, Iterator
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from .numba_private import NO_ALLOCATOR, NO_C_WRAPPER, HelperCompiler, cache_on_disk, event

Function = TypeVar("Function", bound=Callable[..., Any])

_RELATIVE_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {
    **NO_ALLOCATOR,
    **NO_C_WRAPPER,
    "error_model": "numpy",
    "fastmath": False,  # stated, since a helper would inherit it from its caller
}
# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_VECTOR_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS, nogil=True)(function)
    if not numba.config.DISABLE_JIT:
        cache_on_disk(compiled, _digest(Path(function.__code__.co_filename)))
    return compiled


def step(function: Function) -> Function:
    """Compile a helper of kernels. It is inlined, so handing it the whole state costs nothing."""
    return _helper(function, forceinline=True)


def routine(function: Function) -> Function:
    """Compile a helper that stays a call: for one that is large and takes few arguments."""
    return _helper(function)


def vector_step(function: Function) -> Function:
    """A `step` whose floating-point sums may be reordered."""
    return _helper(function, forceinline=True, fastmath=_VECTOR_MATH)


def plain(function: Function) -> Function:
    """A `step` that Python runs as it is: for one that only calls kernels, to compile them once."""
    _inline(function, function, {**_OPTIONS, "forceinline": True})
    return function


def as_samples(values: ArrayLike) -> np.ndarray:
    """As the one type of array that kernels take a signal in; any other would compile anew."""
    return np.require(values, np.float32, ["C", "W", "A"])


def _helper(function: Callable[..., Any], **options: Any) -> Any:
    """Leaves out the glue for calls from Python until one is made: it is half the compile time."""
    options = {**_OPTIONS, **options}
    from_python = cache(lambda: numba.njit(**options)(function))

    @wraps(function)
    def helper(*args: Any, **kwargs: Any) -> Any:
        return from_python()(*args, **kwargs)

    _inline(helper, function, options)
    return helper


def _inline(
    name: Callable[..., Any], function: Callable[..., Any], options: dict[str, Any]
) -> None:
    """Where compiled code calls `name`, it gets its own copy of the function."""
    inner = {**options, "pipeline_class": HelperCompiler}
    overload(name, jit_options=inner, strict=False)(wraps(function)(lambda *_, **__: function))


@cache
def _digest(module: Path) -> str:
    """Hash of a module and of all that it reaches through relative imports.

    numba's own cache misses a change in a function that is called from another file.
    """
    files = sorted(reached_from(module))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()


def reached_from(module: Path) -> set[Path]:
    reached, waiting = {module}, [module]
    while waiting:
        new = set(_imports(waiting.pop())) - reached
        reached |= new
        waiting += new
    return reached


@cache
def _imports(module: Path) -> tuple[Path, ...]:
    return tuple(path for path in _import_candidates(module) if path.is_file())


def _import_candidates(module: Path) -> Iterator[Path]:
    for dots, name, members in _RELATIVE_IMPORT.findall(module.read_text(encoding="utf-8")):
        base = module.parents[len(dots) - 1].joinpath(*name.split("."))
        for target in (base, *(base / member for member in re.findall(r"\w+", members))):
            yield target.with_suffix(".py")
            yield target / "__init__.py"


class _Compiling(event.Listener):
    """Explains the wait, once, and holds off the garbage collector, which would lengthen it.

    A kernel that comes from the cache raises no event.
    """

    given, depth, was_collecting = False, 0, False

    def on_start(self, _: Any) -> None:
        if not self.depth:
            self.was_collecting = gc.isenabled()
            gc.disable()
        self.depth += 1
        if not self.given:
            self.given = True
            logging.getLogger(__name__).info("Compiling the kernels; later runs skip this.")

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.was_collecting and not self.depth:
            gc.enable()


event.register("numba:compile", _Compiling())
