"""From a fresh clone with only Python: set up .venv, then run the demo or the tests.

python3 bootstrap.py demo [options of 'myoedge demo']
python3 bootstrap.py test [options of pytest]
"""

from __future__ import annotations  # so that an old Python gets as far as being told

import hashlib
import os
import re
import subprocess
import sys
import time
import venv
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 10)
DEMO = ["-m", "myoedge.host", "demo"]
# What each job installs, and what it runs.
JOBS = {
    "demo": (".", DEMO),
    # Workers that start far apart in the suite do not compile the same kernels side by side.
    "test": (".[test]", ["-m", "pytest", "-n=auto", "--maxprocesses=4", "--dist=worksteal"]),
}
COMPILED = [ROOT / name for name in ("kernels", "protocol", "edge")]
REDRAW_S, LINE_S = 0.5, 10.0  # on a terminal, and elsewhere


def with_progress(title: str, command: list[str], state: Callable[[str], str]) -> tuple[int, str]:
    """Run the environment's Python. `state` words its output so far, which is also returned."""
    on_terminal, began_s = sys.stderr.isatty(), time.monotonic()
    log = VENV / f"{title.lower()}.log"
    with log.open("wb") as file:
        run = subprocess.Popen([PYTHON, "-u", *command], cwd=ROOT, stdout=file, stderr=file)
    while True:
        finished, output = run.poll() is not None, log.read_text(errors="replace")
        now = "failed" if run.returncode else "done" if finished else state(output)
        line = f"{title}, {time.monotonic() - began_s:.0f} s: {now}"
        end = "\r" if on_terminal and not finished else "\n"
        print(f"{line:79.79}" if on_terminal else line, end=end, file=sys.stderr, flush=True)
        if finished:
            return run.returncode, output
        with suppress(subprocess.TimeoutExpired):
            run.wait(REDRAW_S if on_terminal else LINE_S)


def stamp(step: str, files: Iterable[Path]) -> Path:
    """It exists once the step is done for these files as they are."""
    digest = hashlib.sha256(step.encode() + b"".join(path.read_bytes() for path in sorted(files)))
    return VENV / f"done-{digest.hexdigest()[:16]}"


def pip_state(output: str) -> str:
    fetched = re.findall(r"^Collecting ([\w.-]+)", output, re.MULTILINE)
    if "Installing collected" in output:
        return f"unpacking {len(fetched) + 1} packages"
    return f"fetching package {len(fetched)}, {fetched[-1]}" if fetched else "starting"


def install(requirement: str) -> None:
    done = stamp(requirement, [ROOT / "pyproject.toml"])
    if done.exists():
        return
    print(f"Setting up {VENV}; later runs skip this.", file=sys.stderr)
    if not PYTHON.exists() or subprocess.run([PYTHON, "-c", "import pip"]).returncode:
        venv.create(VENV, with_pip=True)
    pip = ["-m", "pip", "install", "--editable", requirement]
    status, output = with_progress("Installing", pip, pip_state)
    if status:
        sys.exit(f"{output}\nThe installation failed; pip's message above says why.")
    done.touch()


def compile_kernels() -> None:
    """By a demo of no length. If that fails, the job itself compiles, or says what is wrong."""
    done = stamp("compile", (path for folder in COMPILED for path in folder.rglob("*.py")))
    if done.exists() or sys.platform != "linux":
        return
    caches = [Path(os.environ["NUMBA_CACHE_DIR"])] if os.getenv("NUMBA_CACHE_DIR") else COMPILED
    began_s = time.time()

    def state(_: str) -> str:
        indexes = (path for folder in caches for path in folder.rglob("*.nbi"))
        return f"{sum(path.stat().st_mtime >= began_s for path in indexes)} kernels are ready"

    if not with_progress("Compiling", [*DEMO, "--seconds", "0.01"], state)[0]:
        done.touch()


def main(arguments: list[str]) -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("myoedge needs Python {}.{} or later.".format(*OLDEST_PYTHON))
    if not arguments or arguments[0] not in JOBS:
        sys.exit(__doc__)
    job, *options = arguments
    requirement, command = JOBS[job]
    install(".[gui]" if "--gui" in options else requirement)
    if not {"-h", "--help"} & set(options):
        compile_kernels()
    with subprocess.Popen([PYTHON, *command, *options], cwd=ROOT if job == "test" else None) as run:
        while True:
            try:
                return run.wait()
            except KeyboardInterrupt:  # the job has it too, and prints its summary
                continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
