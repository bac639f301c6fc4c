"""Which code a figure was measured on, so that a stale one can be told."""

import ast
import hashlib
import importlib.util
import inspect
import subprocess
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from myoedge import host

from .parts import Part

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("kernels", "protocol", "edge", "host")
HOMES = {"myoedge": ROOT, "support": ROOT / "tests" / "support"} | {
    name: ROOT / "benchmarks" / name for name in ("parts", "peers", "signals")
}
NATIVE_SUFFIXES = (".cu", ".cuh", ".cpp", ".h")


def measured_files(part: Part) -> list[Path]:
    """The part's module and all that its imports reach, with the CUDA and C++ beside them."""
    waiting = [Path(inspect.getfile(part.measure)).resolve()]
    if part.runs_commands:
        waiting += [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    reached = set(waiting)
    while waiting:
        new = _imported(waiting.pop()) - reached
        reached |= new
        waiting += new
    beside = (path for folder in {each.parent for each in reached} for path in folder.iterdir())
    return sorted(reached | {path for path in beside if path.suffix in NATIVE_SUFFIXES})


def code_digest(part: Part) -> str:
    """It changes with that code, but not with its comments or layout, or the part's titles."""
    digests = sorted(map(_file_digest, measured_files(part)))
    return hashlib.sha256(b"".join(digests)).hexdigest()[:16]


def clean_commit(part: Part) -> str | None:
    """The commit that is checked out, unless the part's code differs from it."""

    def git(*arguments: object) -> str:
        command = ["git", "-C", ROOT, *arguments]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()

    try:
        changes = git("status", "--porcelain", "--", *measured_files(part))
        return None if changes else git("rev-parse", "--short=7", "HEAD")
    except (OSError, subprocess.CalledProcessError):
        return None


@cache
def _tree(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


@cache
def _imported(path: Path) -> set[Path]:
    files = set()
    for name in _imported_names(path):
        first, *rest = name.split(".")
        if first in HOMES:
            base = HOMES[first].joinpath(*rest)
            files |= {
                each for each in (base.with_suffix(".py"), base / "__init__.py") if each.is_file()
            }
    return files


def _imported_names(path: Path) -> Iterator[str]:
    """Those inside functions too. A name of the API stands for the module that defines it."""
    home = max((name for name in HOMES if HOMES[name] in path.parents), key=HOMES.__getitem__)
    package = ".".join((home, *path.parent.relative_to(HOMES[home]).parts))
    for node in ast.walk(_tree(path)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for name in (alias.name for alias in node.names):
                if base == host.__name__ and name in host.__all__:
                    yield getattr(getattr(host, name), "__module__", base)
                else:
                    yield from (base, f"{base}.{name}")


@cache
def _file_digest(path: Path) -> bytes:
    text = _meaning(_tree(path)) if path.suffix == ".py" else path.read_text(encoding="utf-8")
    return hashlib.sha256(text.encode()).digest()


def _meaning(node: object) -> str:
    """Unlike `ast.dump`, this is the same on every Python that we support."""
    match node:
        case None | ast.Constant(value="") | ast.Expr(value=ast.Constant(value=str())):
            return ""
        case ast.Call(func=ast.Name(id="part" | "Figure"), args=[ast.Constant(value=str()), *_]):
            return ""  # what a part's table shows is worked out anew each time
        case list():
            return ",".join(filter(None, map(_meaning, node)))
        case ast.AST():
            fields = ((name, _meaning(value)) for name, value in ast.iter_fields(node))
            return f"{type(node).__name__}({','.join(f'{k}={v}' for k, v in fields if v)})"
    return repr(node)
