"""Whether Linux grants this user what the loop asks for."""

import ctypes
import os
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from ...edge.config.settings import ANY_CPU, RealtimeSettings
from .finding import Finding, ok, warning

_MCL_CURRENT, _MCL_ONFAULT = 1, 4  # asks the question without reading every library from disk


def check_rights(wishes: RealtimeSettings) -> Iterator[Finding]:
    if sys.platform != "linux":
        return
    if wishes.priority:
        with ThreadPoolExecutor(1) as spare:  # the priority ends with this thread
            yield spare.submit(_check_priority, wishes.priority).result()
    if wishes.lock_memory:
        yield _check_lock()
    if wishes.cpu not in (ANY_CPU, *(cpus := sorted(os.sched_getaffinity(0)))):
        yield warning(
            "cpu", f"CPU {wishes.cpu} is not available", f"set realtime.cpu to one of {cpus}"
        )


def _check_priority(priority: int) -> Finding:
    import resource

    try:
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))
    except OSError:
        limit = resource.getrlimit(resource.RLIMIT_RTPRIO)[0]
        cure = (
            _limit_cure("rtprio", str(priority))
            if 0 <= limit < priority
            # The limit allows it, so the kernel rations real time by control group.
            else "sudo sysctl kernel.sched_rt_runtime_us=-1, and keep that in /etc/sysctl.d"
        )
        return warning("priority", f"real-time priority {priority} is refused", cure)
    return ok("priority", f"real-time priority {priority} is granted")


def _check_lock() -> Finding:
    libc = ctypes.CDLL(None)
    if libc.mlockall(_MCL_CURRENT | _MCL_ONFAULT):
        return warning("memory", "it cannot be locked", _limit_cure("memlock", "unlimited"))
    libc.munlockall()
    return ok("memory", "it can be locked")


def _limit_cure(name: str, value: str) -> str:
    if "INVOCATION_ID" in os.environ and os.getppid() == 1:  # a service, which has no login
        setting = f"Limit{name.upper()}={value.replace('unlimited', 'infinity')}"
        return f"set {setting} with 'sudo systemctl edit myoedge'"
    user = os.environ.get("USER", "USER")
    return f"add '{user} - {name} {value}' to /etc/security/limits.conf, and log in again"
