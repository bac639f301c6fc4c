"""64 channels through the whole edge."""

import numpy as np

from myoedge.edge.loop import TICK_S
from myoedge.edge.sources import LinkSource
from myoedge.host import Recording, calibrate
from myoedge.protocol.link import messages
from myoedge.protocol.link.budget import MAX_BAUD
from support.edge_rig import HELLO, RATE_HZ, edge_rig
from support.muscles import muscle

CHANNELS = 64


def test_the_signal_comes_back_whole_and_each_shape_on_its_largest_channel():
    made = muscle(seconds=1.5, units=2, channels=2, firing="steady", background_units=0)
    signal = np.random.default_rng(0).normal(0, 0.006, (len(made.signal), CHANNELS)).astype("f4")
    templates = np.zeros((2, CHANNELS, made.templates.shape[2]))
    signal[:, [9, 50]], templates[:, [9, 50]] = made.signal, made.templates
    model = calibrate(Recording.from_array(signal, RATE_HZ, "mV"), templates)
    source = LinkSource(RATE_HZ, CHANNELS)
    with edge_rig(model=model, source=source, link={"baud": MAX_BAUD}) as rig:
        rig.signal = signal
        rig.greet(HELLO._replace(channels=CHANNELS))
        rig.send(messages.Heartbeat(1))
        for _ in range(round(0.5 / TICK_S)):
            rig.run(TICK_S)
            rig.turn()  # a tick's samples take two reads
    echoed = np.frombuffer(b"".join(each.table for each in rig.of(messages.Signal)), "<f4")
    assert len(echoed) > 0.4 * RATE_HZ * CHANNELS
    assert np.array_equal(echoed, signal.ravel()[: len(echoed)])
    largest = np.ptp(templates, axis=2).argmax(axis=1).tolist()
    assert [shape.channel for shape in rig.of(messages.Shape)[:2]] == largest
    assert sum(len(each.table) for each in rig.of(messages.Spikes)) > 0
