"""The review's window. Call `monitor.display.require_display` before importing it."""

from .application import only_window_on, run_review
from .review import ReviewWindow

__all__ = ["ReviewWindow", "only_window_on", "run_review"]
