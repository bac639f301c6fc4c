"""Ten minutes of the whole chain in real time, with default settings and each part in a process.

A trial that changes is played again and again as an LSL stream. `run` learns, drives an emulated
hand and publishes to a consumer that never reads. The monitor's window arms it, and records.
All of it runs in a network namespace with only loopback.
"""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
from harness import HIGHER, LOWER, Figure, Sample, Seeds, Unavailable, part
from signals.trials import load_trial, trial_model

from myoedge.host import Model, Recording, decompose, read_recording, read_session, save_model
from myoedge.protocol.link.codes import State
from support import loopback_only

from . import TESTS
from .machine import resident_mib

SUPPORT = TESTS / "support"
MYOEDGE = sys.executable, "-m", "myoedge.host"
RUN_S, HAND = 600, "ability"


@part(
    "Trial",
    {"displaced": Seeds(1)},
    figures={
        "updates": Figure("Updates"),
        "allocations": Figure("Allocations", better=LOWER),
        "lost": Figure("Lost samples"),
        "faults": Figure("Faults"),
        "armed": Figure("Armed, %"),
        "replayed": Figure("Spikes replayed alike, %", 1, better=HIGHER),
        "run": Figure("`run` grew, %", 1),
        "learner": Figure("Learner grew, %", 1),
        "monitor": Figure("Monitor grew, %", 1),
    },
    alone=True,
    runs_commands=True,
)
def chain(name: str, seed: int) -> Sample:
    """Ten minutes through LSL, with learning, a hand and the monitor's window."""
    inside = [sys.executable, "-m", __name__, name, str(seed)]
    command = [sys.executable, loopback_only.__file__, *inside]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE)
    if done.returncode == loopback_only.UNAVAILABLE:
        raise Unavailable("no network namespace can be made")
    done.check_returncode()
    return json.loads(done.stdout)


def _in_isolation(name: str, seed: int) -> Sample:
    model = trial_model(name, seed)
    with tempfile.TemporaryDirectory() as folder:
        facts, memory = _play(load_trial(name, seed).case.recording, model, Path(folder))
        session = read_session(path := Path(folder, "trial.session"))
        again = decompose(read_recording(path), model).spikes
    again = again[again["time_s"] <= session.spikes["time_s"].max()]
    live, replay = (set(each[["time_s", "unit"]].tolist()) for each in (session.spikes, again))
    _, early, _, _, late = (fifth.max(axis=0) for fifth in np.array_split(memory, 5))
    return dict(zip(("run", "learner", "monitor"), 100 * (late / early - 1), strict=True)) | {
        "updates": facts["updates"],
        "allocations": facts["allocations"],
        "lost": facts["lost_samples"],
        "faults": len(set(facts["faults"]) - {"terminated"}),  # which ends the run
        "armed": 100 * np.mean(session.statuses["state"] == State.ARMED),
        "replayed": 100 * len(live & replay) / len(live | replay),
    }


def _play(recording: Recording, model: Model, folder: Path) -> tuple[dict, np.ndarray]:
    """The run's summary, and the resident MiB of each process over time."""
    from support.streams import Listener, Player

    save_model(model, folder / "model")
    counter = folder / "count_mallocs.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", counter, SUPPORT / "count_mallocs.c"], check=True
    )
    with ExitStack() as stack:

        def start(*command: object, **environment: str) -> subprocess.Popen:
            how = {"cwd": folder, "env": os.environ | environment, "stdout": subprocess.PIPE}
            process = stack.enter_context(subprocess.Popen(command, text=True, **how))
            stack.callback(process.terminate)
            return process

        form = recording.rate_hz, recording.amplitude_unit
        with _as_devices():
            stack.enter_context(Player("EMG", recording.read(), *form, exact=False))
            hand = start(*MYOEDGE, "hand-sim", HAND).stdout.readline().strip()
        edge = start(
            *(sys.executable, SUPPORT / "counted_run.py", "counted.json", "plain", "--json"),
            *("--model", "model", "--source", "lsl:EMG", "--learn", "--lsl-out"),
            *("--hand", f"{HAND}:{hand}", "--link", "pty:link"),
            LD_PRELOAD=str(counter),
            PYTHONMALLOC="malloc",
        )
        idle = Listener("myoedge")
        while edge.poll() is None and not len(idle.heard("rates")[0]):
            time.sleep(0.1)
        monitor = start(
            *(*MYOEDGE, "monitor", "link", "--arm", "--record", "trial.session"),
            *("--seconds", str(RUN_S)),
            QT_QPA_PLATFORM="offscreen",
        )
        memory = []
        while monitor.poll() is None:
            memory.append([resident_mib(pid) for pid in (edge.pid, _child_of(edge), monitor.pid)])
            time.sleep(1)
        edge.terminate()
        facts = json.loads(edge.communicate()[0])
    return facts | json.loads((folder / "counted.json").read_text()), np.array(memory[:-3])


@contextmanager
def _as_devices() -> Iterator[None]:
    """A real amplifier or hand does not wait for this computer, so nor should what starts here."""
    gc.freeze()
    with suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(2))
    yield
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def _child_of(process: subprocess.Popen) -> str:
    lists = Path(f"/proc/{process.pid}/task").glob("*/children")
    return max((pid for each in lists for pid in each.read_text().split()), key=resident_mib)


if __name__ == "__main__":
    if not loopback_only.is_isolated():
        sys.exit("run this as `scorecard.py chain`, which keeps LSL off the network")
    print(json.dumps(_in_isolation(sys.argv[1], int(sys.argv[2]))))
