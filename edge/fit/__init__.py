"""Judges each unit on the signal at hand, and with them the whole model."""
