import subprocess
import sys

import numpy as np
import pytest

from myoedge.kernels import decompose as cpu
from myoedge.kernels.cuda import CudaError, abi, port, replay
from myoedge.kernels.cuda.emulator import build
from myoedge.kernels.cuda.header import header
from myoedge.kernels.cuda.launcher import Launcher
from myoedge.kernels.cuda.port import put
from myoedge.kernels.cuda.trial import Trial
from myoedge.kernels.decompose import verify
from myoedge.kernels.decompose.state import FRAME
from myoedge.protocol import model
from myoedge.protocol.reduction import MAX_STRIDE
from support.cuda_rig import needs_compiler

TRIAL = Trial.made_up()


def test_the_limits_are_those_of_a_model():
    assert model.MAX_UNITS <= abi.MAX_UNITS
    assert model.MAX_UNITS * cpu.Tuning().max_phases <= abi.MAX_HYPOTHESES
    assert port.MAX_BLOCK + MAX_STRIDE * FRAME <= abi.RING_SAMPLES
    assert abi.ELECTRODES.itemsize <= 4096


def test_the_kernels_take_their_constants_from_python(monkeypatch):
    monkeypatch.setattr(verify, "BIAS", 0.125)
    assert "constexpr float BIAS = 0.125f;" in header("return BIAS;")


@needs_compiler
def test_a_model_that_does_not_fit_is_refused_with_the_numbers(device):
    state = cpu.new_state(TRIAL, 1024)
    needed = abi.shared_bytes(1024, len(state.hypotheses), state.lookahead.shape[1])
    device.shared_room = 40_000
    with pytest.raises(CudaError, match=f"{needed} bytes of shared .* 1024 paths.* 40000; lower"):
        Launcher(device, [state])
    device.free_bytes = lambda: 1000
    with pytest.raises(CudaError, match=r"needs \d+ bytes of free memory.* room for 1000"):
        Launcher(device, [cpu.new_state(TRIAL, 64)])
    with pytest.raises(CudaError, match="1 to 16 electrodes, not 17"):
        Launcher(device, [state] * 17)


@needs_compiler
def test_a_block_is_one_replay_and_part_of_a_frame_is_none(device):
    launcher, signal = Launcher(device, [cpu.new_state(TRIAL)]), TRIAL.signal(0.1)
    device.take_counts("decide")
    for stop, launches in ((15, 0), (1, 1), (1000, 1)):
        launcher.feed([signal[:stop]])
        assert device.take_counts("decide")["launches"] == launches
    with pytest.raises(ValueError, match="1 channel"):
        launcher.feed([np.zeros((16, 2), np.float32)])


@needs_compiler
def test_the_emulator_does_nothing_until_somebody_waits(device):
    launcher = Launcher(device, [cpu.new_state(TRIAL)])
    electrode = launcher.ports[0]
    put(electrode, TRIAL.signal(0.0032))
    assert (replay.launch(launcher.replay), electrode.shown_status["samples"]) == (0, 0)
    assert (replay.poll(launcher.replay), electrode.shown_status["samples"]) == (0, 32)


@needs_compiler
def test_a_missing_or_failing_compiler_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CXX", "no-such-compiler")
    with pytest.raises(CudaError, match="no-such-compiler was not found; install g"):
        build.load_library("", checked=False)
    monkeypatch.setenv("CXX", "false")
    with pytest.raises(CudaError, match="false cannot build"):
        build.load_library("", checked=False)
    assert not list((tmp_path / "myoedge").iterdir())


def test_auto_without_cupy_loads_none_of_the_gpus_code():
    script = (
        "import sys; sys.modules['cupy'] = None\n"
        "from myoedge.kernels.cuda import choose_backend\n"
        "print(choose_backend('auto', None, 64), *(m for m in sys.modules if '.cuda.' in m))"
    )
    words = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert words[0] == "cpu"
    assert {name.rsplit(".", 1)[1] for name in words[1:]} == {"choice", "device"}
