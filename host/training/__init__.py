"""Fits the mapping from spikes to motion."""

from .training import OutputScore, Training, fit_mapping, train, train_and_compare

__all__ = ["OutputScore", "Training", "fit_mapping", "train", "train_and_compare"]
