"""An array that stays in its file until some of it is wanted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from ..raw import PIECE_BYTES, RawMatrix


@dataclass(frozen=True)
class StoredArray:
    """A vector or matrix of real numbers. Its longer axis is time, whichever that is."""

    shape: tuple[int, int]
    open: Callable[[], Any]  # gives something that takes [row slice, column slice]
    is_transposed: bool = False  # from how its author saw it

    @classmethod
    def in_memory(cls, values: np.ndarray) -> "StoredArray | None":
        shape = matrix_shape(values.shape) if values.dtype.kind in "iuf" else None
        return shape and cls(shape, lambda: values.reshape(shape))

    @classmethod
    def flat(cls, shape: tuple[int, int], open_values: Callable[[], RawMatrix]) -> "StoredArray":
        """Row after row, in a matrix of one column."""
        return cls(shape, lambda: _Rows(open_values(), shape[1]))

    @property
    def samples(self) -> int:
        return max(self.shape)

    @property
    def channels(self) -> int:
        return min(self.shape)

    @cached_property
    def _values(self) -> Any:
        return self.open()

    def fetch(self, channels: Sequence[int], start: int, stop: int) -> np.ndarray:
        if self.shape[0] < self.shape[1]:
            return np.concatenate([self._values[c : c + 1, start:stop] for c in channels]).T
        step = max(PIECE_BYTES // (8 * self.channels), 1)
        pieces = [
            self._values[first : min(first + step, stop), 0 : self.channels][:, channels]
            for first in range(start, stop, step)
        ]
        return np.concatenate(pieces)

    @property
    def is_float(self) -> bool:
        return self.vector(0, 1).dtype.kind == "f"

    def whole(self) -> np.ndarray:
        """As [sample, channel]."""
        return self.fetch(range(self.channels), 0, self.samples)

    def vector(self, start: int, stop: int) -> np.ndarray:
        return self.fetch([0], start, stop)[:, 0]

    def value(self, sample: int = 0) -> float:
        return float(self.vector(sample, sample + 1)[0])


class Unusable(NamedTuple):
    """A variable that may hold a signal, though not as a vector or matrix of real numbers."""

    what: str

    @classmethod
    def array(cls, shape: Sequence[int], is_complex: bool) -> "Unusable":
        return cls("complex" if is_complex else f"an array of {'×'.join(map(str, shape))}")


OBJECT, SPARSE = Unusable("an object"), Unusable("sparse")
# By full name, such as "trial.emg{2}". The rows of a matrix of letters are numbered like cells.
Variables = dict[str, StoredArray | str | Unusable]


def texts(name: str, rows: Sequence[str]) -> list[tuple[str, str]]:
    if len(rows) == 1:
        return [(name, rows[0].strip(" \0"))]
    return [(f"{name}{{{number}}}", row.strip(" \0")) for number, row in enumerate(rows, 1)]


def texts_of(variables: Variables, name: str) -> list[str]:
    """The rows or cells of a variable of text, or the one that it is."""
    cells = (variables.get(f"{name}{{{number}}}") for number in count(1))
    rows = [variables[name]] if name in variables else takewhile(lambda c: c is not None, cells)
    return [row for row in rows if isinstance(row, str)]


def matrix_shape(shape: Sequence[int]) -> tuple[int, int] | None:
    """`shape` without its axes of length 1, if that leaves a matrix with something in it."""
    axes = [int(length) for length in shape if length != 1]
    if len(axes) > 2 or math.prod(axes) <= 0:
        return None
    rows, columns = [*axes, 1, 1][:2]
    return rows, columns


@dataclass(frozen=True)
class _Rows:
    values: RawMatrix
    width: int

    def __getitem__(self, where: tuple[slice, slice]) -> np.ndarray:
        """Whole rows, or a part of one row: either lies in one piece."""
        rows, columns = where
        first = rows.start * self.width + columns.start
        last = (rows.stop - 1) * self.width + columns.stop
        return self.values.rows(first, last).reshape(rows.stop - rows.start, -1)
