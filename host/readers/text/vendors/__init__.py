"""Exports that are known by their own headers. Each module's `recognise` gives one, or None."""

from pathlib import Path

from ..layout import find_table
from . import biopac, delsys, labchart, vicon
from .export import Export, Head


def find_export(path: Path, decimal: str | None) -> Export:
    """A vendor's table, or else the one that the general rules find."""
    head = Head.of(path, decimal)
    known = (vendor.recognise(head) for vendor in (labchart, delsys, biopac, vicon))
    return next(filter(None, known), None) or Export(find_table(path, decimal))
