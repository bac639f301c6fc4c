"""Runs calibration's `Learner`: in a `process` beside a live edge, or `offline` on a recording."""
