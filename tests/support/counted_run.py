"""Runs `myoedge run` under count_mallocs.c, and writes what its loop's thread allocated.

Usage: counted_run.py RESULT.json plain|control ARGUMENT...
"""

import ctypes
import json
import sys
import threading
import time
from pathlib import Path

from numba.core import event
from python_stage import python_stage

from myoedge.edge import assembly, runtime
from myoedge.host.cli.main import main

result = {}
run_loop, core_stages = runtime.run_loop, assembly.Assembly._core_stages


def count(counter, turn):
    """From the first turn, to the turns that make the hand safe."""
    while not turn["number"]:
        time.sleep(0.001)
    first = counter[0]
    while True:
        calls = counter[0]
        if turn["ending"] and time.monotonic() > turn["ended_s"] + 0.03:
            return
        result.update(allocations=calls - first, turns=int(turn["number"]))
        time.sleep(0.005)


def counted_loop(loop, run_state):
    locate = ctypes.CDLL(None).allocations_of_this_thread
    locate.restype = ctypes.POINTER(ctypes.c_long)
    watcher = threading.Thread(target=count, args=(locate(), run_state.turn[0]))
    watcher.start()
    with event.install_recorder("numba:compiler_lock") as compiler:  # loading takes it too
        run_loop(loop, run_state)
    watcher.join()
    result["late_compilations"] = len(compiler.buffer)


counted_loop.compile = run_loop.compile
runtime.run_loop = counted_loop
if sys.argv[2] == "control":
    control = python_stage("control", lambda: bytearray(1000))
    assembly.Assembly._core_stages = lambda self: [*core_stages(self), control]
status = main(["run", *sys.argv[3:]])
Path(sys.argv[1]).write_text(json.dumps(result | {"modules": sorted(sys.modules)}))
sys.exit(status)
