"""Work that may take long, in a thread of its own, so that the window stays fluid."""

from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

Progress = Callable[[float], None]
Result = TypeVar("Result")


class Job(Generic[Result]):
    def __init__(
        self, title: str, work: Callable[[Progress], Result], then: Callable[[Result], None]
    ) -> None:
        """`then` takes the result, in the thread that calls `finish`."""
        self.title, self.share_done, self._then, self._cancelled = title, 0.0, then, False
        pool = ThreadPoolExecutor(1, "review")
        self._future = pool.submit(work, self._note)
        pool.shutdown(wait=False)

    def is_done(self, within_s: float = 0.0) -> bool:
        return bool(wait([self._future], within_s).done)

    def finish(self) -> None:
        """An error in the work is raised here."""
        self._then(self._future.result())

    def cancel(self) -> None:
        self._cancelled = True

    def _note(self, share_done: float) -> None:
        if self._cancelled:
            raise CancelledError
        self.share_done = share_done
