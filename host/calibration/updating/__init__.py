"""Keeps a model up to date with the signal: new units, moved ones, and those that are gone.

A recalibration is two rounds of the search, begun from the model, on the signal since the fit last
changed. Units are matched with the known ones only afterwards, since fitting can turn one into any
nearby. The filter keeps its form, but its gain follows the noise, which grows with effort. An
update must promise 3.5 % more right spikes. While nothing gets worse, recalibrations are skipped,
up to 15 in a row.
"""
