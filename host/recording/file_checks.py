"""Refuses a file that is missing, damaged or too large, in one line that names the cure."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...protocol.errors import InputError

MAX_FILE_CHANNELS = 4096  # four times the largest EMG systems; more means a damaged header
MAX_LOADED_BYTES = 1 << 30  # for data that its library can only load whole


def check_file(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file")
    if not path.exists():
        raise InputError(f"{path} does not exist; check the name")
    if not path.is_file():
        raise InputError(f"{path} is a pipe or a device; save its data to a file first")
    if path.stat().st_size == 0:
        raise InputError(f"{path} is empty; copy or export it again")


def check_channel_count(path: Path, count: int) -> None:
    if not 0 < count <= MAX_FILE_CHANNELS:
        raise InputError(
            f"{path} has {count} channels; give a file with 1 to {MAX_FILE_CHANNELS} of them"
        )


def check_holds(path: Path, claimed_bytes: float) -> None:
    """Refuse a header that promises more than the file has, before anything is allocated."""
    size = path.stat().st_size
    if claimed_bytes > size:
        raise InputError(
            f"{path} is truncated: its header claims {claimed_bytes:.0f} bytes but it holds "
            f"{size}; copy or export it again"
        )


def check_loadable(path: Path, size_bytes: float, cure: str) -> None:
    if size_bytes > MAX_LOADED_BYTES:
        raise InputError(
            f"{path} would take {size_bytes / 2**30:.1f} GiB of memory, over the limit of "
            f"{MAX_LOADED_BYTES / 2**30:g} GiB; {cure}"
        )


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Format libraries meet a damaged file with any exception at all; users get one line."""
    try:
        yield
    except (InputError, PermissionError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno == errno.ENOSPC:
            raise InputError(
                f"there is no room to unpack {path} in {tempfile.gettempdir()}; "
                "set TMPDIR to a folder with more room"
            ) from error
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"cannot read {path} as {kind} ({cause}); check its format, or export it again"
        ) from error
