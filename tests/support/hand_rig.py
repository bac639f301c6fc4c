"""Safety, a driver and an emulated hand, joined by a wire and a clock that the test controls."""

import numpy as np

from myoedge.edge import hands, safety
from myoedge.edge.realtime.clock import NS_PER_S
from myoedge.host.emulators import FIRMWARES

TICK_NS = 2_000_000  # also the least that a reply takes
POSE = np.array([0.1, 0.2, 0.3, 0.4, 0.5, 0.6])  # no two alike, so a wrong order shows


class Rig:
    def __init__(self, kind, hand=None, speed_per_s=None, **limits):
        self.hand = hands.new_hand(hands.HandSettings(kind, "wire", **hand or {}))[0]
        self.safety = safety.new_safety(safety.SafetySettings(**limits))[0]
        slower = {"top_speed_per_s": speed_per_s} if speed_per_s else {}
        self.firmware = type("Hand", (FIRMWARES[kind],), slower)()
        self.firmware.position = POSE.copy()
        self.target = np.zeros(6)
        self.now_ns = 0
        self.sent = []
        self.to_hand = self.from_hand = lambda data: data  # replace to spoil the wire
        self._reply = b""

    def run(self, seconds):
        out = np.zeros(hands.MAX_REQUEST_BYTES, np.uint8)
        for _ in range(round(seconds * NS_PER_S / TICK_NS)):
            self.now_ns += TICK_NS
            if self._reply:
                self.absorb(self._reply)
            safety.limit(self.safety, self.target, self.hand, self.now_ns)
            request = bytes(out[: hands.compose(self.hand, self.safety.command, self.now_ns, out)])
            self.sent += [request] if request else []
            reply = self.firmware.exchange(self.to_hand(request), self.now_ns / NS_PER_S)
            self._reply = self.from_hand(reply)
        return self

    def absorb(self, data):
        hands.absorb(self.hand, np.array(bytearray(data), np.uint8), self.now_ns)

    def try_arm(self):
        return safety.Refusal(safety.arm(self.safety, self.hand, self.now_ns))

    def arm(self, target):
        self.run(0.06)
        assert self.try_arm() is safety.Refusal.NONE
        self.target[:] = target
        return self

    @property
    def faults(self):
        return safety.Fault(int(self.safety.faults))

    @property
    def commanded(self):
        return np.array([command.pose for command in self.firmware.commands])
