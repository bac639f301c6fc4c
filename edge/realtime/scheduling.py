"""Asks Linux for real-time treatment. A refusal earns a notice, and the run goes on."""

import ctypes
import logging
import os
from pathlib import Path

_MCL_CURRENT = 1  # all that the loop uses exists by now; later pages belong to other threads
_MCL_ONFAULT = 4
_UNUSED_LIBRARIES = ("llvmlite", "openblas")  # by the loop
_LARGEST_STACK = 16 << 20  # larger blocks are arrays, and the plan has touched those of the loop
_log = logging.getLogger(__name__)


def lock_memory() -> bool:
    """Whatever is in memory stays there. Of the rest, all that the loop might reach is read in."""
    libc = ctypes.CDLL(None)
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT):
        _log.warning("Memory is not locked; to allow that, lift the memlock limit (ulimit -l).")
        return False
    for line in Path("/proc/self/maps").read_text(errors="replace").splitlines():
        span, _, _, _, _, *name = line.split(maxsplit=5)
        start, stop = (int(address, 16) for address in span.split("-"))
        library = Path(name[0]).name if name else ""
        is_unused = any(part in library for part in _UNUSED_LIBRARIES)
        if not is_unused and (library or stop - start <= _LARGEST_STACK):
            libc.mlock(ctypes.c_void_p(start), ctypes.c_size_t(stop - start))
    return True


def unlock_memory() -> None:
    ctypes.CDLL(None).munlockall()


def raise_priority(priority: int) -> bool:
    """Of the calling thread."""
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError:
        _log.warning(
            "The loop has no real-time priority or CPU of its own; to allow them, raise the "
            "rtprio limit to %d (ulimit -r).",
            priority,
        )
        return False
    return True


def pin(cpu: int) -> None:
    """The calling thread."""
    try:
        os.sched_setaffinity(0, {cpu})
    except OSError:
        allowed = sorted(os.sched_getaffinity(0))
        _log.warning("The loop is not pinned to CPU %d; choose one of %s.", cpu, allowed)
