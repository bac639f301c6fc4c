"""Files are written whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError


def check_writable(path: Path) -> None:
    """Refuse an impossible output path before the work that would fill it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}; create it first")
    is_device = path.exists() and not path.is_file()
    if not is_device and not os.access(Path(os.path.realpath(path)).parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder is not writable; choose another")


def check_output(output: Path, *inputs: Path | None) -> None:
    """Refuse an output that cannot be written, or that is one of the inputs."""
    check_writable(output)
    for source in inputs:
        if source and source.exists() and output.exists() and output.samefile(source):
            raise InputError(f"{output} is also an input; choose another name for the output")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    check_writable(path)
    if path.exists() and not path.is_file():  # a device or pipe must not be replaced
        yield path
        return
    target = Path(os.path.realpath(path))  # `resolve` raises on a loop of links
    scratch = target.with_name(f".{target.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        if error.filename not in (None, str(scratch)):
            raise
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        scratch.unlink(missing_ok=True)
