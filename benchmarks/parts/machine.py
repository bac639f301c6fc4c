"""What the parts that measure time or memory ask of the machine."""

import os
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

MEBIBYTE = 1 << 20


def least_cpu_s(job: Callable[[], Any], repeats: int) -> float:
    """The first run may load compiled code, and any may be interrupted."""
    times_s = []
    for _ in range(repeats):
        began = time.process_time()
        job()
        times_s.append(time.process_time() - began)
    return min(times_s)


def resident_mib(pid: int | str = "self") -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / MEBIBYTE


def draw_offscreen_without_display() -> None:
    if not os.environ.get("DISPLAY") and not os.environ.get("WAYLAND_DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
