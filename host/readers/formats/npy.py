"""NumPy's .npy and .npz. Pickled objects are never loaded."""

import math
import zipfile
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ....protocol.errors import InputError
from ...recording.file_checks import check_holds
from ..arrays.choice import contents_from_variables
from ..arrays.stored import StoredArray, Unusable, Variables, matrix_shape
from ..contents import Contents, Hints
from ..raw import RawMatrix, unpacked

MAX_TEXT_BYTES = 1024


def open_contents(path: Path, hints: Hints) -> Contents:
    variables = _from_npz(path) if path.suffix.lower() == ".npz" else _from_npy(path)
    return contents_from_variables(path, variables, hints)


def _from_npy(path: Path) -> Variables:
    with path.open("rb") as file:
        lengths, dtype = _read_header(file)
        shape, offset_bytes = matrix_shape(lengths), file.tell()
    if shape is None or dtype.kind not in "iuf":
        return {}
    check_holds(path, offset_bytes + math.prod(shape) * dtype.itemsize)
    return {"": StoredArray.flat(shape, partial(RawMatrix.at, path, dtype, 1, offset_bytes))}


def _from_npz(path: Path) -> Variables:
    variables: Variables = {}
    with zipfile.ZipFile(path) as archive:
        for member in (item for item in archive.infolist() if item.filename.endswith(".npy")):
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                lengths, dtype = _read_header(file)
                shape = matrix_shape(lengths)
                if shape == (1, 1) and dtype.kind == "U" and dtype.itemsize <= MAX_TEXT_BYTES:
                    variables[name] = str(np.frombuffer(file.read(dtype.itemsize), dtype)[0])
            if shape and dtype.kind in "iuf":
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise InputError(f"{path} claims more in {name!r} than it holds; save it again")
                variables[name] = StoredArray.flat(shape, partial(_unpack, path, member))
            elif dtype.kind in "iufc" and all(lengths):
                variables[name] = Unusable.array(lengths, dtype.kind == "c")
    return variables


def _unpack(path: Path, member: zipfile.ZipInfo) -> RawMatrix:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        _, dtype = _read_header(file)
        return RawMatrix.spilled(unpacked(path, file, member.file_size - file.tell()), dtype, 1)


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    """The shape in storage order, and the type."""
    npy = np.lib.format
    read = (
        npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    )
    shape, fortran_order, dtype = read(file)
    return shape[::-1] if fortran_order else shape, dtype
