"""Who may import whom, and where each thing lives."""

import ast
import importlib.util
import re
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions, requires
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from myoedge.edge.sources import LinkSource
from myoedge.host import calibration
from myoedge.host.cli.main import COMMANDS
from support.edge_rig import edge_rig

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "kernels": {"kernels"},
    "protocol": {"protocol"},
    "edge": {"edge", "kernels", "protocol"},
    "host": {"host", "edge", "kernels", "protocol"},
}
LAYERS = {  # from the lowest up
    "edge": "checks realtime hands safety state timing fit effort intent decomposer sources link "
    "learning config system stages plan description assembly loop summary updater runtime",
    "host/calibration": "unit preparing sites grading finding assembly given updating editing "
    "one_site calibrator",
}
MOST_LOOSE_MODULES = {"edge": 8, "host": 6}
STABLE_NUMBA = r"numba(\.(types|extending)(\.\w+)?)?"
PRIVATE_ATTRIBUTES = r"\.(_cache\w*|overloads|call_conv|fndesc|target_context)\b|\b_nrt\b"


def files(*folders):
    return [path for folder in folders or MAY_IMPORT for path in (ROOT / folder).rglob("*.py")]


@cache
def nodes(path):
    return list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))


def imports(path):
    """Full names, those inside functions too."""
    package = ".".join(("myoedge", *path.relative_to(ROOT).parts[:-1]))
    for node in nodes(path):
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def members_of(package, paths):
    """The modules and subpackages of `package` that these files import."""
    names = [name for path in paths for name in imports(path) if name.startswith(f"{package}.")]
    return {name.removeprefix(f"{package}.").partition(".")[0] for name in names}


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_run_one_way(package):
    assert members_of("myoedge", files(package)) == MAY_IMPORT[package]


@pytest.mark.parametrize("package", MOST_LOOSE_MODULES)
def test_few_modules_lie_loose(package):
    assert 0 < len(list((ROOT / package).glob("[!_]*.py"))) <= MOST_LOOSE_MODULES[package]


def test_no_two_parts_of_the_host_import_each_other():
    needs = {}
    for path in files("host"):
        part = path.relative_to(ROOT).parts[1].removesuffix(".py")
        needs.setdefault(part, set()).update(members_of("myoedge.host", [path]) - {part})
    assert "session" in needs["readers"]
    TopologicalSorter(needs).prepare()  # raises, and names the cycle


def test_calibration_is_used_only_through_its_front_door():
    others = set(files()) - set(files("host/calibration"))
    assert members_of("myoedge.host.calibration", others) == set(calibration.__all__)


@pytest.mark.parametrize("package", LAYERS)
def test_each_part_imports_only_lower_ones(package):
    order = LAYERS[package].split()
    for path in set(files(package)) - {ROOT / package / "__init__.py"}:
        part = path.relative_to(ROOT / package).parts[0].removesuffix(".py")
        imported = members_of(f"myoedge.{package.replace('/', '.')}", [path])
        assert imported <= set(order[: order.index(part) + 1]), path


def test_nothing_below_the_command_line_knows_of_it():
    for path in set(files()) - {*files("host/cli"), ROOT / "host/__main__.py"}:
        assert "cli" not in members_of("myoedge.host", [path]), path
        assert "argparse" not in {name.partition(".")[0] for name in imports(path)}, path


def test_no_command_borrows_from_another():
    commands = [ROOT / "host/cli" / f"{name.replace('-', '_')}.py" for name in COMMANDS]
    assert members_of("myoedge.host.cli", [*commands, *files("host/cli/common")]) == {"common"}


def test_each_stage_is_in_a_file_or_folder_of_its_name():
    with edge_rig(array=LinkSource(2048, 8), surface={"spacing_mm": 5}) as rig:
        stages = rig.runtime.parts.stages
    table = (ROOT / "docs/runtime.md").read_text(encoding="utf-8")
    for stage in stages:
        assert stage.name in stage.kernel.__module__.split(".")
        assert re.search(rf"^\| (\w+, )?{stage.name}\b", table, re.MULTILINE), stage.name


def test_a_chore_still_finds_the_runs_state_under_its_first_name():
    with edge_rig() as rig:
        assert rig.runtime.parts.bulletin is rig.runtime.parts.run_state


def test_these_words_name_one_class_each():
    names = [n.name for path in files() for n in nodes(path) if isinstance(n, ast.ClassDef)]
    assert [Counter(names)[name] for name in ("Source", "Backend", "Board")] == [1, 1, 0]


def test_numbas_private_parts_are_used_in_one_file():
    for path in set(files()) - {ROOT / "kernels/numba_private.py"}:
        for name in imports(path):
            assert not name.startswith("numba") or re.fullmatch(STABLE_NUMBA, name), path
        assert not re.search(PRIVATE_ATTRIBUTES, path.read_text(encoding="utf-8")), path


def test_our_imports_are_relative_since_the_compiled_cache_follows_no_others():
    for path in files():
        for node in nodes(path):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not re.match(r"(from|import) myoedge", ast.unparse(node)), path


def test_only_the_windows_and_the_gpu_import_an_extra_directly():
    """Any other goes through `require`, which names the extra to install."""
    core = {r.name for r in map(Requirement, requires("myoedge")) if "extra" not in str(r.marker)}
    provided = {name for name, homes in packages_distributions().items() if core & set(homes)}
    provided |= {*sys.stdlib_module_names, "myoedge", "llvmlite", "tomli", "tomllib"}
    imported = {name.partition(".")[0] for path in files() for name in imports(path)}
    assert imported - provided == {"PySide6", "pyqtgraph", "cupy"}
