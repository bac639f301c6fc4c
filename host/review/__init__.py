"""Inspecting and correcting spikes. Only `window` needs Qt."""

from .controller import Controller
from .document import Document
from .editor import Editor
from .spike_file import default_output

__all__ = ["Controller", "Document", "Editor", "default_output"]
