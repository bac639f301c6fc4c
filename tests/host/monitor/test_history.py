import pickle

import numpy as np

from myoedge.host.monitor.history import SPIKES, History
from myoedge.protocol.link import messages

ABOUT = {"rate_hz": 1000.0, "channels": 2, "units": [3, 7], "paths": 64, "grips": []}


def signal(first, count):
    values = np.arange(first, first + count, dtype="<f4").repeat(2)
    return messages.Signal(first, 0, 0, 64, 0.0, values.tobytes())


def test_it_keeps_the_latest_in_the_same_memory():
    history, sizes = History(ABOUT), []
    for first in range(0, 300_000, 100):
        rows = np.zeros(10, messages.SPIKE_ROW)
        rows["position"] = first + np.arange(0, 100, 10)
        history.add(signal(first, 100))
        history.add(messages.Spikes(0, rows.tobytes()))
        history.add(messages.Shape(first, 0, bytes(400)))
        history.add(messages.Event(first, 4, first % 7))
        if first in (100_000, 299_900):
            sizes.append(len(pickle.dumps({**vars(history), "_lock": None})))
    assert abs(sizes[1] - sizes[0]) < 50
    first, values = history.signal(0.5)
    assert (first, values[:, 1].tolist()) == (299_500, list(range(299_500, 300_000)))
    assert sorted(history.spikes(0)["position"]) == list(range(300_000 - 10 * SPIKES, 300_000, 10))


def test_a_gap_is_not_drawn_with_old_samples():
    history = History(ABOUT)
    for first in (0, 1000, 2300):
        history.add(signal(first, 1000))
    assert np.flatnonzero(np.isnan(history.signal(1.5)[1][:, 0])).tolist() == list(range(200, 500))
    history.add(signal(10**12, 10))
    assert np.isfinite(history.signal(2)[1][:, 0]).sum() == 10


def test_an_outline_is_drawn_between_its_extremes():
    history = History(ABOUT)
    history.add(messages.Preview(0, 4, np.array([[[-1, 1], [-2, 2]]], "<f4").tobytes()))
    assert history.signal(0.004)[1].T.tolist() == [[-1, 1, -1, 1], [-2, 2, -2, 2]]
    assert not history.exact


def test_an_update_brings_new_rows_and_keeps_the_past():
    history = History(ABOUT)
    rows = np.array([(5.0, 9, 0), (7.0, 9, len(ABOUT["units"]))], messages.SPIKE_ROW)
    history.add(messages.Spikes(0, rows.tobytes()))
    assert history.under(dict(ABOUT)) is history and len(history.spikes(0)) == 1
    assert len(history.under(ABOUT | {"units": [*ABOUT["units"], 99]}).spikes(0)) == 2
