"""Keeps a model up to date with the signal: new units, moved ones, and those that are gone.

`learner.Learner` does the work, and `process.LearnerProcess` runs one beside a live edge.
"""
