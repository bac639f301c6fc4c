"""Reviews of a small simulated muscle, and errors to plant in spikes."""

import numpy as np

from myoedge.host.review import Document, Editor
from myoedge.host.review.trains import marked
from myoedge.host.spikes import make_spikes


def editor_of(recording, spikes, folder, model=None):
    editor = Editor(recording, Document(marked(spikes), folder / "out.csv"), model)
    editor.traces.templates = editor.fitted()
    return editor


def differences(found, truth):
    """The spikes that only the first has, and those that only the second has."""
    same = np.abs(found["time_s"][:, None] - truth["time_s"]) < 0.0005
    same &= found["unit"][:, None] == truth["unit"]
    return found[~same.any(axis=1)], truth[~same.any(axis=0)]


def with_errors(truth, each):
    """So many missed, mislabelled, shifted and false spikes; and the times of all of those."""
    random, spikes, units = np.random.default_rng(0), truth.copy(), np.unique(truth["unit"])
    missed, mislabelled, shifted = chosen = random.choice(len(truth), (3, each), replace=False)
    for index in mislabelled:
        spikes["unit"][index] = random.choice(units[units != truth["unit"][index]])
    spikes["time_s"][shifted] += random.choice([-1, 1], each) * random.uniform(0.001, 0.003, each)
    false = make_spikes(random.uniform(*truth["time_s"][[0, -1]], each), random.choice(units, each))
    spikes = np.concatenate([np.delete(spikes, missed), false])
    places_s = np.concatenate([truth["time_s"][chosen.ravel()], false["time_s"]])
    return np.sort(spikes, order="time_s"), places_s


def lone_spike(spikes, after_s):
    """The index of the first one that no other overlaps."""
    intervals = np.diff(spikes["time_s"], prepend=-np.inf, append=np.inf)
    is_alone = np.minimum(intervals[1:], intervals[:-1]) > 0.012
    return int(np.argmax(is_alone & (spikes["time_s"] > after_s)))
