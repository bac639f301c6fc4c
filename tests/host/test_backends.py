"""One interface, from the API and the command line."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest

from myoedge.host.decomposition import Decomposer, decompose
from myoedge.host.recording import Recording
from myoedge.protocol.errors import InputError
from myoedge.protocol.model_file import save_model
from support.cuda_rig import needs_compiler
from support.edge_rig import RATE_HZ, muscle


@pytest.fixture
def arguments(tmp_path):
    signal, model = muscle()
    np.save(tmp_path / "signal.npy", signal[:5000])
    save_model(model, tmp_path / "model")
    return "decompose", tmp_path / "signal.npy", "--rate", RATE_HZ, "--model", tmp_path / "model"


@needs_compiler
def test_the_back_ends_give_the_same_decomposition():
    signal, model = muscle()
    recording = Recording.from_array(signal[:6000], RATE_HZ, "mV")
    cpu, emulated = (decompose(recording, model, backend=name) for name in ("cpu", "cuda-emulated"))
    assert (cpu.backend, emulated.backend) == ("cpu", "cuda-emulated")
    assert len(cpu.spikes) > 10 and np.array_equal(cpu.spikes, emulated.spikes)
    assert emulated.health.rates_hz == pytest.approx(cpu.health.rates_hz, rel=1e-4)


def test_an_unknown_back_end_is_refused():
    with pytest.raises(InputError, match="auto, cpu, cuda, cuda-emulated, not 'gpu'"):
        Decomposer(muscle()[1], backend="gpu")


def test_without_cupy_cuda_is_refused_and_auto_says_cpu(cli, arguments, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    output = tmp_path / "spikes.csv"
    assert "needs CuPy" in cli(*arguments, "-o", output, "--backend", "cuda").refusal
    thesis = cli(*arguments, "-o", output, "--backend", "cuda", "--method", "thesis")
    assert "CPU only" in thesis.refusal and not output.exists()
    assert cli(*arguments, "-o", output, "--json").json["backend"] == "cpu"


@pytest.mark.slow
@needs_compiler
def test_the_emulator_works_from_an_installed_wheel(cli, arguments, tmp_path):
    root, copy, site = Path(__file__).parents[2], tmp_path / "source", tmp_path / "site"
    shutil.copytree(root, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info"))
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--target", site, copy], check=True)
    for compiled in root.glob("kernels/**/*.nb[ic]"):  # saves a minute, if its source is the same
        place = site / "myoedge" / compiled.relative_to(root)
        place.parent.mkdir(exist_ok=True)
        shutil.copy(compiled, place)
    # Without `site`, Python finds the dependencies but not the editable install.
    paths = [str(site), sysconfig.get_path("purelib"), sysconfig.get_path("platlib")]
    script = (
        f"import sys; sys.path[:0] = {paths}; from myoedge.host.cli import main\n"
        "assert main.__file__.startswith(sys.path[0]); sys.exit(main.main(sys.argv[1:]))"
    )
    options = "--backend", "cuda-emulated", "-o", "emulated.csv"
    command = ["env", f"XDG_CACHE_HOME={tmp_path}", sys.executable, "-S", "-c", script]
    subprocess.run([*command, *map(str, arguments), *options], cwd=tmp_path, check=True)
    assert cli(*arguments, "-o", tmp_path / "cpu.csv", "--json").json["spikes"] > 10
    assert (tmp_path / "emulated.csv").read_text() == (tmp_path / "cpu.csv").read_text()
