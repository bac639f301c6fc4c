"""The edge's end of the link, through the whole loop."""

import math

import msgpack
import numpy as np
import pytest

from myoedge.edge.stages.link import READ_BYTES
from myoedge.edge.state.commands import CAPACITY
from myoedge.kernels import decompose
from myoedge.protocol.link import messages
from myoedge.protocol.link.codes import Action, Change, State, Stream, Verdict
from myoedge.protocol.link.frames import MAX_FRAME_BYTES, encode_frame
from support.edge_rig import HELLO, STEP, edge_rig

COUNTS = HELLO._replace(sample_bytes=2, gain=2e-4)


@pytest.fixture
def rig():
    with edge_rig() as rig:
        yield rig


def send_bytes(rig, data):
    for start in range(0, len(data), READ_BYTES):
        rig.laptop.sendall(data[start : start + READ_BYTES])
        rig.turn()


@pytest.mark.parametrize(
    "change, verdict",
    [
        ({"version": 2}, Verdict.WRONG_VERSION),
        ({"stream": Stream.SURFACE}, Verdict.WRONG_STREAM),
        ({"stream": 9}, Verdict.WRONG_STREAM),
        ({"rate_hz": 8000}, Verdict.WRONG_RATE),
        ({"rate_hz": math.nan}, Verdict.WRONG_RATE),
        ({"channels": 2}, Verdict.WRONG_CHANNELS),
        ({"sample_bytes": 3}, Verdict.WRONG_FORMAT),
        ({"amplitude_unit": 4}, Verdict.WRONG_FORMAT),
        ({"gain": 0}, Verdict.WRONG_GAIN),
        ({"gain": math.inf}, Verdict.WRONG_GAIN),
        ({"amplitude_unit": 1, "gain": 1e-2}, Verdict.WRONG_GAIN),  # volts for millivolts
        ({"amplitude_unit": 3}, Verdict.WRONG_GAIN),
    ],
)
def test_a_refused_stream_is_not_decomposed(rig, change, verdict):
    assert rig.greet(COUNTS._replace(**change)).verdict == verdict
    rig.run(0.02)
    assert rig.report["sample"] == 0


def test_a_stream_must_fit_the_baud_rate():
    with edge_rig(link={"baud": 300_000}) as rig:
        assert rig.greet().verdict == Verdict.TOO_FAST_FOR_BAUD
        assert rig.greet(COUNTS).verdict == Verdict.ACCEPTED


def test_only_stop_and_disarm_are_obeyed_without_a_greeting(rig):
    assert rig.command(Action.ARM) == rig.command(Action.CLEAR) == Verdict.NOT_GREETED
    assert rig.command(Action.DISARM) == rig.command(Action.STOP) == Verdict.ACCEPTED
    assert rig.faults == ["operator_stop"]


def test_a_repeated_arm_is_answered_but_not_obeyed_again(rig):
    rig.arm()
    ticket = rig.ticket
    rig.runtime.parts.control.safety["armed"] = False
    rig.send(messages.Command(ticket, Action.ARM))
    rig.run(0.01)
    assert [answer.verdict for answer in rig.of(messages.Acknowledgement)] == [0, 0]
    assert rig.report["state"] == State.DISARMED


def test_commands_show_in_events_and_in_the_status(rig):
    rig.arm()
    assert rig.command(Action.GRIP, rig.view.description["grips"].index("key")) == Verdict.ACCEPTED
    assert rig.command(Action.GRIP, 7) == rig.command(99) == Verdict.UNSUPPORTED
    assert rig.command(Action.RESTART) == Verdict.ARMED
    rig.command(Action.STOP)
    rig.run(0.1)
    changes = [(event.change, event.value) for event in rig.of(messages.Event)]
    assert changes == [
        (Change.STATE, 1),
        (Change.GRIP, 2),
        (Change.FAULTS, 4096),
        (Change.STATE, 2),
    ]
    assert (rig.view.state, rig.view.fault_names(rig.view.status.faults)) == (
        "fault",
        ["operator_stop"],
    )


def test_the_command_queue_holds_a_whole_read():
    assert READ_BYTES // (len(messages.encode(messages.Command(0, 0), 0)) - 1) < CAPACITY


def test_every_diagnostic_arrives(rig):
    rig.arm()
    rig.run(0.6)
    view = rig.view
    assert view.description["units"] == rig.model.units["number"].tolist()
    assert view.units["rate_hz"].max() > 5 and view.status.health > 0.5
    np.testing.assert_allclose(view.joints["measured"], rig.firmware.position, atol=0.1)
    assert view.joints["commanded"].max() > 0.1
    assert view.latency["spikes"].sum() > 0 and view.latency["blocks"].sum() > 100
    assert {shape.unit for shape in rig.of(messages.Shape)} == set(range(len(rig.model.units)))
    preview = rig.of(messages.Preview)[3]
    first_bin = rig.signal[preview.first :][: preview.bin_samples]
    assert np.frombuffer(preview.table, "<f4")[:2].tolist() == [first_bin.min(), first_bin.max()]


def test_an_absent_laptop_costs_only_diagnostics(rig):
    rig.arm()
    rig.listening = False
    for _ in range(8):
        rig.send(messages.Heartbeat(1))
        rig.run(0.5)
    assert rig.report["dropped_diagnostics"] > 0
    assert (rig.report["state"], rig.report["lost_samples"]) == (State.ARMED, 0)
    rig.listening = True
    rig.run(0.1)
    assert rig.command(Action.DISARM) == Verdict.ACCEPTED
    assert rig.view.status.sample > rig.sample - 1000


def test_damage_is_counted_and_never_acted_on(rig):
    rig.arm()
    stop = bytearray(messages.encode(messages.Command(9, Action.STOP), 0))
    for damaged in (stop[:-3], stop[:5] + b"\x55" + stop[6:], b"\x01" * 3 * MAX_FRAME_BYTES):
        send_bytes(rig, bytes(damaged))
        rig.run(0.004)
    assert (rig.report["state"], rig.report["damaged_frames"]) == (State.ARMED, 3)
    assert rig.report["sample"] == rig.sample


def test_fuzzed_messages_never_arm_or_wedge_the_edge(rig):
    """They have good CRCs, so they reach every check behind the framing."""
    rng = np.random.default_rng(1)
    odd = [0, 1, 2, 4, -1, 0.5, 7, 10_000, 2**63, 1e300, math.nan, math.inf, -math.inf]
    for round_ in range(3000):
        if round_ % 20 == 0:
            rig.greet(HELLO._replace(session=round_))
        values = [odd[index] for index in rng.integers(len(odd), size=rng.integers(10))]
        table = rng.bytes(rng.choice([0, 3, 4, 400]))
        frame = encode_frame(msgpack.packb([int(rng.integers(6)), *values, table]))
        send_bytes(rig, rng.bytes(rng.integers(4)) + frame)
    assert not rig.firmware.commands and rig.runtime.parts.run_state.turn["failed_stage"] == -1
    rig.greet()
    rig.command(Action.CLEAR)
    rig.command(Action.RESTART)
    rig.arm()
    assert math.isfinite(rig.report["missed_frames"])


def test_repeated_samples_are_dropped(rig):
    rig.greet()
    rig.run(0.01)
    rig.sample -= STEP
    rig.run(0.002)
    assert (rig.report["sample"], rig.report["lost_samples"]) == (5 * STEP, 0)


def idle(rig, seconds):
    rig.sending = False
    rig.run(seconds)
    rig.sending, rig.sample = True, 0


def test_time_with_no_sender_is_a_gap_but_no_loss(rig):
    idle(rig, 0.5)
    rig.greet()
    rig.run(0.1)
    idle(rig, 0.5)
    rig.greet(HELLO._replace(session=8))
    rig.run(0.1)
    assert rig.report["sample"] == pytest.approx(0.7 * HELLO.rate_hz, abs=2 * STEP)
    assert rig.view.status.lost_samples == rig.runtime.log.summary()["lost_samples"] == 0
    rig.sample += 33
    rig.run(0.01)
    assert rig.report["lost_samples"] == 33


@pytest.mark.parametrize("pause_s", [0, 0.2])
def test_a_new_sender_never_inherits_an_armed_hand(rig, pause_s):
    rig.arm()
    idle(rig, pause_s)
    rig.greet(HELLO._replace(session=8))
    rig.run(0.4)
    assert (rig.faults, rig.report["lost_samples"]) == (["stale_samples"], 0)
    assert rig.command(Action.CLEAR) == rig.command(Action.ARM) == Verdict.ACCEPTED


@pytest.mark.parametrize("hello", [HELLO, COUNTS])
def test_the_echoed_signal_gives_the_live_spikes_again(rig, hello):
    """Joined late, with a gap, and with the beam narrowed on the way."""
    if hello is COUNTS:
        rig.distort = lambda samples: np.rint(samples / COUNTS.gain).astype("<i2")
    rig.greet(hello)
    rig.run(0.5)
    rig.send(messages.Heartbeat(1))
    rig.command(Action.RESTART)
    rig.run(0.3)
    rig.sample += 333
    rig.runtime.parts.block.head["beam"] = 2
    rig.run(0.6)
    rig.sending = False
    rig.run(0.05)

    origin = next(e.value for e in rig.of(messages.Event) if e.change == Change.RESTART)
    signals = [signal for signal in rig.of(messages.Signal) if signal.origin == origin]
    assert signals[0].first == origin and sum(signal.skipped for signal in signals) == 333
    assert {signal.gain for signal in signals} == {COUNTS.gain if hello is COUNTS else 0}
    state, again = decompose.new_state(rig.model), []
    spikes = np.zeros(decompose.spike_capacity(state, 1000), decompose.SPIKE)
    for signal in signals:
        if signal.skipped:
            decompose.skip(state, signal.skipped)
        state.status["beam_limit"] = signal.beam
        values = np.frombuffer(signal.table, "<i2" if signal.gain else "<f4") * (signal.gain or 1)
        found = spikes[: decompose.feed(state, np.float32(values)[:, None].copy(), spikes)]
        again += [
            (position + origin, unit) for position, unit in found[["position", "unit"]].tolist()
        ]
    live = np.frombuffer(
        b"".join(each.table for each in rig.of(messages.Spikes)), messages.SPIKE_ROW
    )
    assert len(again) > 10
    assert live[live["decided"] >= origin][["position", "unit"]].tolist() == again


def test_what_a_full_port_refused_before_the_start_is_no_loss():
    with edge_rig() as rig:
        beats = range(rig.sequence - READ_BYTES // 8, rig.sequence + 1)
        rig.laptop.sendall(b"".join(messages.encode(messages.Heartbeat(0), n) for n in beats))
        rig.sending = False
        for missed in (0, 50):
            rig.run(0.02)
            rig.sequence += 50
            rig.greet()
            assert rig.report["missed_frames"] == missed
