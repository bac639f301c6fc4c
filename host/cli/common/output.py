"""Reports go to stdout, and progress to stderr."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...terminal import printable


def report(args: argparse.Namespace, facts: Mapping[str, Any], text: str) -> None:
    """Print `facts` as one JSON object under --json, and `text` otherwise."""
    shown = json.dumps(_plain(facts)) if args.json else printable(text)
    encoding = sys.stdout.encoding or "utf-8"  # a pipe on Windows has a code page
    print(shown.encode(encoding, "replace").decode(encoding))


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Right-aligned columns."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.rjust, line, widths)).rstrip() for line in lines)


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. The bar shows only on a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, ProgressColumn, Task
    from rich.text import Text

    class TimeLeft(ProgressColumn):
        """rich's own forgets its speed between two slow steps."""

        def render(self, task: Task) -> Text:
            return Text(time_left(task.completed, task.fields["spent_s"], task.elapsed or 0))

    columns = *Progress.get_default_columns()[:-1], TimeLeft()
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=1, spent_s=0.0)
        yield lambda done: bar.update(task, completed=done, spent_s=bar.tasks[task].elapsed)


def time_left(done: float, spent_s: float, now_s: float) -> str:
    """At `now_s` from the start, if that share was `done` after `spent_s`."""
    if done <= 0:
        return ""
    minutes, seconds = divmod(math.ceil(max(spent_s / done - now_s, 1)), 60)
    return f"about {minutes}:{seconds:02d} left"


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN, and `json` knows neither numpy nor paths."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, int | str | None) else str(value)
