"""MATLAB files of every version."""

from pathlib import Path

from scipy.io.matlab import matfile_version

from ..arrays import fieldtrip, labchart, mat5, mat73
from ..arrays.choice import contents_from_variables
from ..contents import Contents, Hints

HDF5_SIGNATURE = b"\x89HDF"


def open_contents(path: Path, hints: Hints) -> Contents:
    with path.open("rb") as file:
        is_hdf5 = file.read(4) == HDF5_SIGNATURE or matfile_version(file)[0] == 2
    variables = (mat73 if is_hdf5 else mat5).read_variables(path)
    known = (layout.recognise(path, variables, hints) for layout in (labchart, fieldtrip))
    return next(filter(None, known), None) or contents_from_variables(path, variables, hints)
