import re
from types import SimpleNamespace

import numpy as np
import pytest
import rich.console

from myoedge.host.monitor import Console
from myoedge.host.monitor.dashboard import RASTER_S, dashboard
from myoedge.host.session.timeline import Timeline
from myoedge.protocol.link.messages import SPIKE_ROW, Spikes
from support.edge_rig import RATE_HZ, edge_rig


@pytest.fixture(scope="module")
def run():
    with edge_rig() as rig:
        rig.arm()
        rig.run(2)
    return rig


def screen(run, width, height, caption=""):
    client = SimpleNamespace(view=run.view, listeners=[], missed_frames=0)
    with Console(client).watching() as console:
        for message in run.heard:
            run.view.absorb(message)
            client.listeners[0](message)
    terminal = rich.console.Console(width=width, height=height, color_system=None)
    with terminal.capture() as drawn:
        terminal.print(dashboard(console, terminal.size, caption))
    return drawn.get().splitlines(), console.history.now


def test_the_raster_has_a_tick_for_each_recent_spike(run):
    lines, now = screen(run, 80, 24)
    spikes = np.frombuffer(b"".join(message.table for message in run.of(Spikes)), SPIKE_ROW)
    expected = np.bincount(spikes["unit"][spikes["position"] > now - RASTER_S * RATE_HZ])
    ticks = [sum(map(line.count, "⡇⢸⣿⣿")) for line in lines if line.startswith("unit")]
    assert len(lines) <= 24 and "SPACE stop" in lines[1]
    assert expected.min() > 5 and ticks == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("size", [(80, 16), (60, 40)])
def test_a_small_terminal_loses_the_raster_and_no_unit(run, size):
    text = "\n".join(screen(run, *size)[0])
    assert "⡇" not in text and all(f"unit {number:2}" in text for number in range(1, 5))


def test_a_caption_replaces_the_keys_and_stays_text(run):
    assert screen(run, 80, 24, "[red]a\x1b[2J.hea")[0][1] == "[red]a?[2J.hea"


def test_the_fit_is_shown_and_a_poor_one_is_put_into_words(run):
    text = "\n".join(screen(run, 100, 30)[0])
    assert "fit: good" in text and len(re.findall(r"Hz (0\.[7-9]\d|1\.00)", text)) == 4
    with edge_rig() as rig:
        rig.arm()
        rig.run(0.5)
        rig.distort = np.negative
        rig.run(2)
    lines = screen(rig, 100, 30)[0]
    assert "follows the amplitude" in lines[0] and "fit: none" in "\n".join(lines)
    assert any("site, scale" in line for line in lines)
    timeline = Timeline(rig.view.description)
    events = [event[1:] for message in rig.heard for event in timeline.follow(message)]
    assert events.index(("fit", "good")) < events.index(("basis", "amplitude"))
