"""The GPU's stage in the loop, over the emulator."""

import ctypes
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from myoedge.edge.decomposer.backends import open_backend
from myoedge.edge.realtime.stages import call_table
from myoedge.kernels.cuda.replay import NOT_READY
from myoedge.protocol.errors import InputError
from myoedge.protocol.link.codes import State
from myoedge.protocol.model_file import save_model
from support.cuda_rig import needs_compiler
from support.edge_rig import RATE_HZ, edge_rig, muscle

pytestmark = needs_compiler
SUPPORT = Path(__file__).parents[1] / "support"
ILLEGAL_ADDRESS = 700


def spikes_of(name):
    """Through a gap, a restart and the end."""
    signal, model = muscle()
    backend = open_backend(name, model, 64)
    entry, closure = call_table([backend.stage]).tolist()[0]
    stage, block = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int64)(entry), backend.block
    head, found = block.head[0], []
    for turn in range(200):
        head.count, head.spike_count = 0 if turn % 7 == 3 else 37, 0
        head.skipped, head.restart, head.final = 90 * (turn == 40), turn == 100, turn == 199
        head.origin = 5000 * (turn >= 100)
        block.samples[: head.count] = signal[37 * turn :][: head.count]
        assert stage(closure) == 0
        found += block.spikes[: head.spike_count][["unit", "position", "decided"]].tolist()
    return found, float(head.health), block.units["rate_hz"].copy(), block.shapes.copy()


def test_the_stage_does_what_the_cpus_does():
    (ours, *our_state), (theirs, *their_state) = spikes_of("cuda-emulated"), spikes_of("cpu")
    assert len(theirs) > 15 and ours == theirs
    for one, other in zip(our_state, their_state, strict=True):
        np.testing.assert_allclose(one, other, atol=1e-3)


@pytest.mark.parametrize(
    "function, answer, trouble",
    [
        ("cuGraphLaunch", ILLEGAL_ADDRESS, "CUDA error 700"),
        ("cuStreamQuery", ILLEGAL_ADDRESS, "CUDA error 700"),
        ("cuStreamQuery", NOT_READY, "did not answer within 50 ms"),
    ],
)
def test_a_gpu_that_fails_or_hangs_stops_the_hand_for_good(function, answer, trouble):
    with edge_rig(backend="cuda-emulated", safety={"max_speed_per_s": 0.2}) as rig:
        rig.arm()
        rig.run(0.2)
        backend = rig.runtime.parts.backend
        graph = backend.stage.members[-2].holds[0]
        working, broken = graph[function][0], ctypes.CFUNCTYPE(ctypes.c_int)(lambda: answer)
        graph[function] = ctypes.cast(broken, ctypes.c_void_p).value
        rig.run(0.004)
        assert rig.report["state"] == State.FAULT and rig.faults == ["backend_error"]
        assert trouble in backend.trouble()

        graph[function] = working
        rig.run(0.02)
        held = rig.firmware.commands[-1].pose
        rig.run(0.1)
        assert held.max() > 0 and np.array_equal(rig.firmware.commands[-1].pose, held)
        assert rig.report["state"] == State.FAULT


def test_cuda_without_cupy_is_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(InputError, match="needs CuPy"):
        open_backend("cuda", muscle()[1], 64)


@pytest.mark.slow
def test_the_loop_allocates_nothing_for_a_block(tmp_path):
    counter = tmp_path / "count_mallocs.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", counter, SUPPORT / "count_mallocs.c"], check=True
    )
    np.save(tmp_path / "signal.npy", muscle()[0][:RATE_HZ])
    save_model(muscle()[1], tmp_path / "model")
    command = [sys.executable, SUPPORT / "counted_run.py", "counted.json", "plain", "--json"]
    command += ["--model", "model", "--source", "file:signal.npy", "--rate", str(RATE_HZ)]
    counting = os.environ | {"LD_PRELOAD": str(counter), "PYTHONMALLOC": "malloc"}
    output = subprocess.check_output(
        [*command, "--backend", "cuda-emulated"], cwd=tmp_path, env=counting
    )
    facts = json.loads(output) | json.loads((tmp_path / "counted.json").read_text())
    assert facts["backend"] == "cuda-emulated" and facts["spikes"] > 0 and facts["turns"] > 100
    assert facts["allocations"] == 0
