"""The numbers that a paper reports of each motor unit: its firing, its MUAP and its thresholds."""

from .units import UnitProperties, unit_properties

__all__ = ["UnitProperties", "unit_properties"]
