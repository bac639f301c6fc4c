"""Spoils edge/safety in one place at a time, and expects that module's tests to fail each time.

`.ci/mutations` runs this in a scratch copy. The mutants are Cosmic Ray's, and two kinds that it
lacks and that matter in code made of limits: a statement left out, and `min` or `max` reduced to
all but one of its arguments. Its own runner would import numba anew for each, so this one forks.
"""

import ast
import gc
import importlib
import os
import re
import signal
import sys
from collections import Counter
from pathlib import Path

import pytest
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

PACKAGE = "myoedge.edge.safety"
TESTS = Path(__file__).parent
EQUIVALENT = TESTS / "equivalent_mutants.txt"
# Slips that a person could make. The others put such as `**` or `is` for `+` or `<`.
OPERATORS = re.compile(
    r"core/(ReplaceBinaryOperator_(Add_Sub|Sub_Add|Mul_Div|Div_Mul|BitAnd_BitOr|BitOr_BitAnd"
    r"|LShift_RShift)|ReplaceComparisonOperator_\w+_(Lt|LtE|Gt|GtE|Eq|NotEq)"
    r"|ReplaceUnaryOperator_Delete_\w+|Replace\w+With\w+|AddNot|NumberReplacer|ZeroIterationForLoop)"
)
PYTEST = ["-x", "--noconftest", "--assert=plain", "-pno:cacheprovider", "--tb=no", "--capture=no"]
LONGEST_S = 10  # of the processor's time, for a mutant that never ends


def cosmic_rays(source):
    nodes = list(ast_nodes(get_ast(source)))
    for name in filter(OPERATORS.fullmatch, operator_names()):
        operator = get_operator(name)()
        for index in range(sum(len(list(operator.mutation_positions(node))) for node in nodes)):
            yield mutate_code(source, operator, index)


def omissions(source):
    functions = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]
    for node in (node for function in functions for node in ast.walk(function)):
        is_call = isinstance(node, ast.Expr) and isinstance(node.value, ast.Call)
        if is_call or isinstance(node, ast.Assign | ast.AugAssign | ast.Return | ast.Raise):
            yield replaced(source, node, "pass")
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("min", "max"):
            for left_out in node.args:
                rest = [ast.unparse(each) for each in node.args if each is not left_out]
                name = ast.unparse(node.func) * (len(rest) > 1)
                yield replaced(source, node, f"{name}({', '.join(rest)})")


def replaced(source, node, text):
    lines = source.encode().splitlines(keepends=True)
    before = b"".join(lines[: node.lineno - 1]) + lines[node.lineno - 1][: node.col_offset]
    after = lines[node.end_lineno - 1][node.end_col_offset :] + b"".join(lines[node.end_lineno :])
    return before.decode() + text + after.decode()


def describe(path, source, mutant):
    """By its line's text and not its number, so that the list outlasts changes elsewhere."""
    old, new = (ast.unparse(ast.parse(each)).splitlines() for each in (source, mutant))
    before, after = next(pair for pair in zip(old, new, strict=False) if pair[0] != pair[1])
    return f"{path.name}: " + (
        f"without {before.strip()}" if after.strip() == "pass" else after.strip()
    )


def passes(path, source, quietly=True):
    """Whether a module's tests pass with this source in its place."""
    original = path.read_text(encoding="utf-8")
    path.write_text(source, encoding="utf-8")
    if not (child := os.fork()):
        status = 1
        try:
            signal.setitimer(signal.ITIMER_PROF, LONGEST_S)
            if quietly:
                sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
            status = pytest.main([*PYTEST, "-q", str(TESTS / f"test_{path.name}")])
            sys.stdout.flush()
        finally:
            os._exit(status)
    has_passed = os.waitpid(child, 0)[1] == 0
    path.write_text(original, encoding="utf-8")
    return has_passed


def survivors_of(path):
    source = path.read_text(encoding="utf-8")
    if not passes(path, source):
        passes(path, source, quietly=False)
        sys.exit(f"the tests of {path.name} fail without any mutation")
    if passes(path, ""):
        sys.exit(f"the tests of {path.name} do not see the scratch copy")
    mutants = [*cosmic_rays(source), *omissions(source)]
    found = [describe(path, source, mutant) for mutant in mutants if passes(path, mutant)]
    print(f"{path.name}: {len(mutants)} mutants, of which {len(found)} survive", flush=True)
    return found


def known_survivors():
    known = []
    for paragraph in EQUIVALENT.read_text(encoding="utf-8").strip().split("\n\n"):
        if not paragraph.startswith("# "):
            sys.exit(f"{EQUIVALENT.name} gives no reason for {paragraph}")
        known += [line for line in paragraph.splitlines() if not line.startswith("#")]
    return known


def import_all_but_the_package():
    """So that a child has only that to import. Returns its folder."""
    folder = Path(importlib.import_module(PACKAGE).__file__).parent
    if not folder.is_relative_to(Path.cwd()) or Path(".git").exists():
        sys.exit("this changes the source, so run it through .ci/mutations")
    pytest.main([*PYTEST, "-qqq", *map(str, (TESTS / f"test_{p.name}" for p in modules(folder)))])
    for name in [name for name in sys.modules if name.startswith((PACKAGE, "support", "tests"))]:
        del sys.modules[name]
    del sys.modules["myoedge.edge"].safety
    gc.freeze()  # or each child would spend most of its time on walking numba's objects
    return folder


def modules(folder):
    return sorted(folder.glob("[!_]*.py"))


def main(names):
    folder = import_all_but_the_package()
    paths = [folder / name for name in names] or modules(folder)
    found = Counter(survivor for path in paths for survivor in survivors_of(path))
    known = Counter(each for each in known_survivors() if not names or each.split(":")[0] in names)
    for survivor in (found - known).elements():
        print(f"SURVIVES  {survivor}")
    for survivor in (known - found).elements():
        print(f"LISTED, BUT DEAD OR GONE  {survivor}")
    if found != known:
        sys.exit(f"add a test, or bring {EQUIVALENT.name} up to date")
    print(f"{found.total()} survive, all of them listed in {EQUIVALENT.name}")


if __name__ == "__main__":
    main(sys.argv[1:])
