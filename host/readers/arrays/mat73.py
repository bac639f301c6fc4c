"""The variables of a MATLAB v7.3 file, which is HDF5."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from ....protocol.errors import InputError
from ...extras import require
from .stored import OBJECT, SPARSE, StoredArray, Unusable, Variables, matrix_shape, texts

MAX_DEPTH = 8  # of structs and cells; references can form loops
MAX_NODES = 20000
MAX_TEXT_CHARACTERS = 1 << 14
MAX_COMPRESSION = 1100  # deflate cannot do better, so a larger array was never written
NUMBER_CLASSES = (b"double", b"single", b"int", b"uint")


def read_variables(path: Path) -> Variables:
    file = require("h5py", "formats").File(path, "r")  # stays open for as long as its datasets
    variables: Variables = {}
    for name, node in islice(_walk(file, "", MAX_DEPTH), MAX_NODES):
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            variables[name] = SPARSE if "MATLAB_sparse" in node.attrs else OBJECT
            continue
        if not hasattr(node, "dtype") or node.dtype.kind not in "iufV":
            continue
        kind = np.bytes_(node.attrs.get("MATLAB_class", b"double"))
        if "MATLAB_empty" in node.attrs or node.external or node.is_virtual:
            continue
        if node.nbytes > MAX_COMPRESSION * path.stat().st_size:
            raise InputError(f"{path} claims far more in {name!r} than it holds; save it again")
        if kind == b"char" and node.size <= MAX_TEXT_CHARACTERS:
            rows = np.atleast_2d(node[()].T).tolist()
            variables.update(texts(name, ["".join(map(chr, row)) for row in rows]))
        elif kind.startswith(NUMBER_CLASSES) and node.size:
            array = None if node.dtype.names else _array(node)
            variables[name] = array or Unusable.array(node.shape[::-1], bool(node.dtype.names))
    return variables


def _walk(node: Any, name: str, depth: int) -> Iterator[tuple[str, Any]]:
    """Every node under `node`, with its name as MATLAB would write it."""
    yield name, node
    if depth == 0 or "MATLAB_sparse" in node.attrs:
        return
    if hasattr(node, "keys"):
        for key in node:
            in_this_file = not hasattr(node.get(key, getlink=True), "filename")
            if in_this_file and not key.startswith("#"):
                yield from _walk(node[key], f"{name}.{key}" if name else key, depth - 1)
    elif node.dtype.kind == "O" and node.size <= MAX_NODES:
        for index, reference in enumerate(np.ravel(node[()]), 1):
            yield from _walk(node.file[reference], f"{name}{{{index}}}", depth - 1)


def _array(node: Any) -> StoredArray | None:
    if node.ndim == 2:
        return StoredArray(node.shape, lambda: node, is_transposed=True)
    shape = matrix_shape(node.shape)
    return shape and StoredArray(shape, lambda: _Squeezed(node))


class _Squeezed:
    """A dataset with spare or missing axes of length 1, seen as a matrix."""

    def __init__(self, node: Any) -> None:
        self._node = node

    def __getitem__(self, where: tuple[slice, slice]) -> np.ndarray:
        spans = iter(where)
        values = self._node[tuple(0 if n == 1 else next(spans) for n in self._node.shape)]
        return np.reshape(values, (where[0].stop - where[0].start, -1))
