"""Whether the GPU works, and whether the back end that `run` would take keeps up with a model."""

from collections.abc import Iterator
from importlib.metadata import distributions

from ...edge.config.settings import Settings
from ...edge.decomposer.backends import largest_site, paths_of_each
from ...kernels.cuda import SelfTest, self_test
from ...kernels.cuda.choice import LIVE_BLOCK_S
from ...kernels.cuda.device import NO_HEADERS, STUCK_CURE
from ...protocol.sites import AnyModel
from ..deploy.jetpacks import JETPACKS
from .finding import Finding, failure, ok, warning

AMPLE_LOAD = 0.5  # a burst costs more than the mean, and the rest of the loop needs time too
_S_PER_US = 1e-6


def check_backends(
    settings: Settings, model: AnyModel | None, jetpack: int | None
) -> Iterator[Finding]:
    sites = [site.model for site in model.sites] if model else []
    count = len(sites) or 1
    paths = paths_of_each(settings.paths, count)
    trial = largest_site(sites) if sites else None, paths, LIVE_BLOCK_S, count
    if settings.backend == "cpu":  # so a stuck GPU holds nothing up
        test = self_test("cpu", *trial) if model else None
        yield ok("cuda", 'the GPU is left alone, since backend = "cpu"')
    else:
        cupys = installed_cupys()
        test = self_test("cuda", *trial) if model or cupys else None
        yield _judge_gpu(test, cupys, settings.backend, jetpack)
    if model and test:
        yield _judge_speed(test, model, settings)


def installed_cupys() -> list[str]:
    names = {(each.name or "").lower().replace("_", "-") for each in distributions()}
    return sorted(name for name in names if name.partition("-")[0] == "cupy")


def _judge_gpu(
    test: SelfTest | None, cupys: list[str], backend: str, jetpack: int | None
) -> Finding:
    if test and test.passed:
        return ok("cuda", f"{test.device} passes its self-test")
    if not cupys and backend != "cuda" and not jetpack:
        return ok("cuda", "CuPy is not installed, so the CPU does the work")
    problem = failure if backend == "cuda" else warning
    wanted = f"cupy-cuda{JETPACKS[jetpack].cuda}x" if jetpack else ""
    if len(cupys) > 1 or (wanted and cupys != [wanted]):
        removing = f"pip uninstall {' '.join(cupys)}, and then " if cupys else ""
        cure = f"{removing}pip install {wanted or 'the one for your CUDA'}"
        return problem("cuda", f"CuPy here is {' and '.join(cupys) or 'missing'}", cure)
    if not test:
        return problem("cuda", "CuPy is not installed", "pip install cupy-cuda12x, or cupy-cuda13x")
    text, _, cure = test.problem.rpartition("; ")
    if jetpack and text == NO_HEADERS:
        cure = "sudo apt install nvidia-jetpack, and set CUDA_PATH=/usr/local/cuda"
    elif jetpack and not test.device and cure != STUCK_CURE:
        cure = "sudo apt install nvidia-jetpack, and join the groups video and render"
    return problem("cuda", text, cure)


def _judge_speed(test: SelfTest, model: AnyModel, settings: Settings) -> Finding:
    times_us = {"cpu": test.cpu_us_per_sample, "cuda": test.gpu_us_per_sample}
    loads = {
        name: us * _S_PER_US * model.rate_hz for name, us in times_us.items() if us is not None
    }
    shares = " and ".join(f"{load:.1%} on {name}" for name, load in loads.items())
    text = f"{len(model.units)} units, all firing, take {shares}"
    load = loads.get(settings.backend, min(loads.values()))
    if load <= AMPLE_LOAD:
        return ok("real time", text)
    cure = "select a faster power mode, lower 'paths', or drop units with 'myoedge edit'"
    if min(loads.values()) <= AMPLE_LOAD:
        cure = 'set backend = "auto"'
    return (warning if load < 1 else failure)("real time", text, cure)
