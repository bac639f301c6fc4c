"""The numbers that have a meaning on the link. None is ever reused."""

from enum import IntEnum

VERSION = 1
AMPLITUDE_UNITS = ("", "V", "mV", "uV")  # a greeting names one by its index


class Kind(IntEnum):
    # To the edge
    HELLO = 1
    HEARTBEAT = 2
    SAMPLES = 3
    COMMAND = 4
    # From the edge
    WELCOME = 16
    ACKNOWLEDGEMENT = 17
    DESCRIPTION = 18
    STATUS = 19
    EVENT = 20
    SPIKES = 21
    UNITS = 22
    SIGNAL = 23
    PREVIEW = 24
    SHAPE = 25
    LATENCY = 26
    ASSESSMENT = 27
    UPDATE = 28
    OVERRUN = 29
    LIMITING = 30
    LEVELS = 31
    SITES = 32


class Stream(IntEnum):
    NONE = 0  # the sender only watches and commands
    INTRAMUSCULAR = 1
    SURFACE = 2


class State(IntEnum):
    DISARMED = 0
    ARMED = 1
    FAULT = 2


class Action(IntEnum):
    ARM = 1
    DISARM = 2
    STOP = 3  # disarms, and latches a fault
    CLEAR = 4  # unlatches the faults, and does not arm
    GRIP = 5  # the argument indexes the description's grips
    RESTART = 6  # puts the decomposer back to its latest model, so that a session can be replayed


class Verdict(IntEnum):
    """The answer to a greeting or a command."""

    ACCEPTED = 0
    WRONG_VERSION = 1
    WRONG_STREAM = 2
    WRONG_RATE = 3
    WRONG_CHANNELS = 4
    WRONG_GAIN = 5
    WRONG_FORMAT = 6
    TOO_FAST_FOR_BAUD = 7
    NOT_GREETED = 8
    UNSUPPORTED = 9
    NOT_SAFE = 10
    ARMED = 11


class Change(IntEnum):
    """What an event reports. Its value is the new state, fault mask, grip, beam, origin, serial
    number of an update, or `Learning`."""

    STATE = 1
    FAULTS = 2
    GRIP = 3
    BEAM = 4
    RESTART = 5
    UPDATE = 6
    LEARNER = 7


class Cause(IntEnum):
    """Of a timing fault."""

    PAUSE = 1  # the loop did not run
    SLOW_STAGE = 2
    PAUSES = 3  # each is short, but they leave the loop too little time
    BACKLOG = 4  # samples come, and wait too long
    SOURCE = 5
    HAND = 6
    UNPLUGGED = 7  # the hand's port
    NEW_SENDER = 8


class Priority(IntEnum):
    """Whether the loop has real-time priority."""

    UNASKED = 0
    GRANTED = 1
    REFUSED = 2


class Learning(IntEnum):
    OFF = 0
    ON = 1
    SLOW = 2  # its last recalibration took longer than it had
    FAILED = 3


class FitLevel(IntEnum):
    """Of the model to the signal."""

    UNKNOWN = 0  # the muscle has not been active yet
    GOOD = 1
    PARTIAL = 2
    NONE = 3


class Basis(IntEnum):
    """What the hand goes by."""

    UNPROVEN = 0  # the model has not fitted yet, so the hand closes less than half
    SPIKES = 1
    AMPLITUDE = 2  # the units are lost
    HELD = 3  # nothing: the signal is not muscle
