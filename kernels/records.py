"""Compiled code keeps its state in records: `new_records(TYPE)[0]`, in Python or in a kernel."""

from typing import Any

import numpy as np

Record = Any  # an element of a structured array; writing to a field writes to the array
NEVER = -(1 << 60)  # a sample number long before any other


def record_type(**fields: Any) -> np.dtype:
    """A dtype that is aligned as a C struct is, and whose fields are attributes in Python too."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


def new_records(dtype: np.dtype, count: int = 1, /, **values: Any) -> np.ndarray:
    """An array of records, zero but for `values`."""
    records = np.zeros(count, dtype)
    for name, value in values.items():
        records[name] = value
    return records
