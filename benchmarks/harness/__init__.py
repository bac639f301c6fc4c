"""What all benchmarks share: how a part is declared, run, compared, stored and shown."""

from .figures import HIGHER, LOWER, Figure, Sample, least, most, pooled, ratio, total
from .parts import ONCE, Records, Seeds, Unavailable, part, seeded

__all__ = [
    "HIGHER",
    "LOWER",
    "ONCE",
    "Figure",
    "Records",
    "Sample",
    "Seeds",
    "Unavailable",
    "least",
    "most",
    "part",
    "pooled",
    "ratio",
    "seeded",
    "total",
]
