"""The stored results, against the manual and the code."""

import json
import re

import pytest
from harness.manual import BLOCK, LINK, PAGES, Manual
from harness.parts import Seeds, all_parts, is_reported_seed
from harness.provenance import ROOT, measured_files
from harness.results import STORED, read_results

from myoedge.protocol.errors import InputError

PARTS, RESULTS = all_parts(), read_results()


def test_the_manual_has_the_stored_figures_and_says_which_are_stale():
    outdated = [page.name for page, _ in Manual(PARTS, RESULTS).outdated_pages()]
    assert not outdated, "run `python benchmarks/scorecard.py --manual`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_table_of_figures_is_typed_by_hand(page):
    typed = LINK.sub("", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for section in re.findall(r"^## (?:Measured|Figures)\n(.*?)(?=^## |\Z)", typed, re.M | re.S):
        rows = "".join(re.findall(r"^\|.*", section, re.MULTILINE))
        assert not re.findall(r"\d\.\d+|\d %|\d / \d", rows)


def test_every_part_has_a_result_for_each_of_its_rows_and_no_result_outlives_its_part():
    stored = {name: set(result.samples) for name, result in RESULTS.items()}
    assert stored == {name: set(part.rows) for name, part in PARTS.items()}


@pytest.mark.parametrize("value", [float("nan"), None, "n/a", [1, float("inf")]], ids=str)
def test_a_figure_that_is_no_number_is_refused(value, tmp_path):
    content = json.loads(STORED.read_bytes())
    content["parts"]["given"]["samples"]["R00108"]["once"]["sensitivity"] = value
    (tmp_path / "spoilt.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match="sensitivity is"):
        read_results(tmp_path / "spoilt.json")


def test_no_seed_serves_both_tuning_and_reporting():
    for name, part in PARTS.items():
        for row, cases in part.rows.items():
            if isinstance(cases, Seeds):
                assert not any(is_reported_seed(str(seed)) for seed in cases.cases(True, True))
                stored = RESULTS[name].samples.get(row, {}) if name in RESULTS else {}
                assert all(map(is_reported_seed, stored)), name


@pytest.mark.parametrize(
    ("part", "inside", "outside"),
    [
        ("given", "kernels/decompose/verify.py", "host/monitor/window/theme.py"),
        ("hand", "edge/safety/guard.py", "host/cli/run.py"),
        ("speed", "benchmarks/peers/wobble.py", "benchmarks/parts/hand.py"),
        ("cuda-estimate", "kernels/cuda/source/search.cuh", "benchmarks/harness/manual.py"),
        ("start", "host/cli/demo.py", "tests/conftest.py"),
    ],
)
def test_a_figure_goes_stale_by_the_code_that_it_measures(part, inside, outside):
    files = measured_files(PARTS[part])
    assert ROOT / inside in files and ROOT / outside not in files and (ROOT / outside).exists()
