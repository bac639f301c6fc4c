"""A sampled signal, its units and its hum, and what all who open one from a file must check."""

from .options import ReadOptions
from .recording import LiveRun, Recording

__all__ = ["LiveRun", "ReadOptions", "Recording"]
