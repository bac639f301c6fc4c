"""Plays recordings to the edge in real time."""

import heapq
import itertools
import math
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from ..recording import Recording
from .sender import Sender

READ_AHEAD_S = 1.0


def play(
    tracks: Sequence[tuple[Sender, Recording]], stop: threading.Event, seconds: float | None = None
) -> None:
    """Send them side by side, repeating each as needed. By default, for the length of the first."""
    seconds = seconds or tracks[0][1].duration_s
    with ThreadPoolExecutor(1) as reader:  # a slow file must not make a message late
        feeds = [_messages(*track, seconds, reader) for track in tracks]
        start_s = None
        for due_s, sender, first, samples in heapq.merge(*feeds, key=lambda message: message[0]):
            start_s = start_s or time.monotonic()
            if stop.wait(max(start_s + due_s - time.monotonic(), 0)):
                return
            sender.send(first, samples)


def _messages(
    sender: Sender, recording: Recording, seconds: float, reader: Executor
) -> Iterator[tuple[float, Sender, int, np.ndarray]]:
    """When each is due, who sends it, the number of its first sample, and its samples."""
    size, rate_hz = sender.block_samples, recording.rate_hz
    spans = _spans(recording, size * math.ceil(READ_AHEAD_S * rate_hz / size), seconds)
    reads = ((first, reader.submit(recording.read, *span)) for first, span in spans)
    coming = next(reads, None)
    while coming:
        (first, read), coming = coming, next(reads, None)
        held = read.result()
        for start in range(0, len(held), size):
            samples = held[start : start + size]
            yield (first + start + len(samples)) / rate_hz, sender, first + start, samples


def _spans(
    recording: Recording, size: int, seconds: float
) -> Iterator[tuple[int, tuple[int, int]]]:
    """The number on the link at which each piece begins, and its place in the recording."""
    end = np.rint(seconds * recording.rate_hz)
    for lap in itertools.takewhile(lambda lap: lap < end, itertools.count(0, recording.samples)):
        for begin, finish in recording.unbroken.tolist():
            last = int(min(finish, end - lap))
            for start in range(begin, last, size):
                yield lap + start, (start, min(start + size, last))
