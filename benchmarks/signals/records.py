"""Real records, and signals from other people's simulators. No seed changes them."""

from harness.scratch import made_once

from myoedge.host import Recording, read_recording

from . import stand_ins
from .cases import Case, in_memory, read_case
from .public import HAS_SHARED, data, tool

STACK_DEPTH = 3
STACKS = [str(number) for number in range(7 if HAS_SHARED else stand_ins.STACKS)]
OUTSIDE = (
    *("wire-1", "wire-2", "wire-2-still", "wire-3", "wire-4"),
    *("needle-1", "needle-2", "needle-3", "needle-4", "slow-wire", "monopolar"),
)


def needle_names(folder: str, subjects: str) -> list[str]:
    """`subjects` has C for controls, M for myopathy and A for ALS. Stand-ins are controls."""
    if not HAS_SHARED:
        return [str(number) for number in range(stand_ins.NEEDLE_RECORDS * ("C" in subjects))]
    return [
        f"{folder}/{path.stem}" for path in sorted(data(folder).glob(f"N2001[{subjects}]*.hea"))
    ]


def load_needle(name: str) -> Recording:
    return in_memory(
        read_recording(data(f"{name}.hea")) if HAS_SHARED else stand_ins.needle(name)[0]
    )


def load_stack(name: str) -> Case:
    """With the spikes that an earlier release found in its three records, taken apart."""
    if not HAS_SHARED:
        return Case(*stand_ins.stack(name))
    folder = made_once("stacks", lambda to: list(tool("make_stacks").write(STACK_DEPTH, to)))
    return read_case(folder / f"stack-{STACK_DEPTH}-{name}.hea")


def load_breaths() -> Case:
    """With the spikes of two of its units."""
    if not HAS_SHARED:
        return Case(*stand_ins.breaths())
    return read_case(data("diaphragm", "motor_units.smr"), ".reference.csv")


def load_outside(name: str) -> Case:
    """The truth has every active unit, however small."""
    return read_case(data("outside", f"{name}.hea"))
