"""The file that `monitor --record` writes."""

from .blocks import SUFFIX, is_session
from .reading import Session, read_session
from .timeline import SessionEvent

__all__ = ["SUFFIX", "Session", "SessionEvent", "is_session", "read_session"]
