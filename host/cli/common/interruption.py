"""For commands that go on until they are stopped, and then report."""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def until_interrupted() -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the block, and the command goes on after it."""
    with ExitStack() as cleanup, suppress(KeyboardInterrupt):
        if threading.current_thread() is threading.main_thread():  # no other gets signals
            previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
            cleanup.callback(signal.signal, signal.SIGTERM, previous)
        yield
