"""The file that `monitor --record` writes."""

from .blocks import SUFFIX, is_session
from .reading import Session, read_session
from .timeline import Happening

__all__ = ["SUFFIX", "Happening", "Session", "is_session", "read_session"]
