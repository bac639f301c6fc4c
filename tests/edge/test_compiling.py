import importlib
import os

import numpy as np
from numba.core import event

from myoedge.edge.realtime import compiling
from myoedge.edge.realtime.stages import call_table, compiled_stage

KERNEL = "@kernel\ndef {0}(values):\n    values[0] += 1\n"


def stages_of(folder, monkeypatch, module):
    names = [f"{module}_first", f"{module}_second"]
    source = "from myoedge.kernels.jit import kernel\n" + "".join(map(KERNEL.format, names))
    (folder / f"{module}.py").write_text(source)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1})
    kernels = vars(importlib.import_module(module))
    return [compiled_stage(name, kernels[name], np.zeros(1)) for name in names]


def test_what_a_worker_compiles_is_only_loaded(tmp_path, monkeypatch):
    stages = stages_of(tmp_path, monkeypatch, "found")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr(compiling, "_work", lambda *_: None)  # which leaves all to the worker
    with event.install_recorder("numba:compile") as compiled:
        compiling.compile_stages(stages)
        assert call_table(stages)["entry"].all()
    assert not compiled.buffer


def test_a_worker_that_fails_costs_only_time(tmp_path, monkeypatch):
    stages = stages_of(tmp_path, monkeypatch, "unreachable")
    monkeypatch.setattr("sys.executable", str(tmp_path / "no-python"))
    compiling.compile_stages(stages)
    assert call_table(stages)["entry"].all()
