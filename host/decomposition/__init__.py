"""Recordings to spikes, through the same kernels as the live runtime."""

from .quality import Quality
from .streaming import Decomposer, Health
from .whole import Decomposition, decompose, usual_paths

__all__ = ["Decomposer", "Decomposition", "Health", "Quality", "decompose", "usual_paths"]
