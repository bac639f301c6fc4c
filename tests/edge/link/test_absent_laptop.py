"""Laptops come and go. The rig's socket, like a USB device port, keeps what nobody has read."""

import socket
from contextlib import suppress

from myoedge.edge.link.outbox import ABANDONED_S, PEER_S
from myoedge.host.link import LinkClient
from myoedge.protocol.link import messages
from myoedge.protocol.link.codes import Action, Verdict
from support.cable import GadgetCable, edge_on, endless_muscle
from support.edge_rig import RATE_HZ, edge_rig
from support.waiting import wait_until


def unread_bytes(rig):
    return len(rig.laptop.recv(1 << 20, socket.MSG_PEEK))


def test_a_port_that_nobody_reads_is_not_filled_and_nothing_counts_as_lost():
    with edge_rig() as rig:
        rig.sending = rig.listening = False
        rig.run(0.01)
        first = unread_bytes(rig)
        rig.run(3)
        assert unread_bytes(rig) == first
        rig.listening = True
        assert rig.greet().verdict == Verdict.ACCEPTED
        rig.run(0.1)
        assert len(rig.of(messages.Status)) < 10 and rig.report["dropped_diagnostics"] == 0


def test_a_laptop_that_leaves_is_sent_no_more():
    with edge_rig() as rig:
        rig.greet()
        rig.sending = rig.listening = False
        rig.run(PEER_S + 0.01)
        left = unread_bytes(rig)
        rig.run(2 * ABANDONED_S)
        assert unread_bytes(rig) == left and rig.report["dropped_diagnostics"] == 0


def test_a_program_that_only_listens_hears_everything():
    with edge_rig() as rig:
        rig.sending = False
        rig.run(3)
        assert len(rig.of(messages.Status)) >= 60 and rig.report["dropped_diagnostics"] == 0


def test_a_late_monitor_counts_no_loss_and_the_edge_stops_without_it():
    with GadgetCable() as cable, edge_on(cable, endless_muscle()) as (runtime, _):
        cable.linger(1 << 20)  # so that only a signal can end the close
        report = runtime.parts.run_state.report[0]
        wait_until(lambda: report["sample"] > 1.5 * ABANDONED_S * RATE_HZ)
        with LinkClient(lambda: cable, cable.baud) as client:
            wait_until(lambda: client.welcome(0))
            assert client.command(Action.DISARM) == Verdict.ACCEPTED
        assert (client.missed_frames, client.damaged_frames) == (0, 0)
        with suppress(BlockingIOError):
            cable.edge.sendall(bytes(1 << 20))
    assert cable.edge.fileno() == -1
