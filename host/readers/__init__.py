"""Every lab's files in: recordings, templates, spikes and targets."""

from .channel_targets import read_channel_target
from .recordings import read_recording
from .spikes import read_spikes, read_unit_sites
from .targets import Target, read_target
from .templates import read_templates

__all__ = [
    "Target",
    "read_channel_target",
    "read_recording",
    "read_spikes",
    "read_target",
    "read_templates",
    "read_unit_sites",
]
