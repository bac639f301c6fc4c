"""Fills the manual's figures from the results. A page asks for them in three ways.

<!-- table: PART [FIGURE ...] [all] -->  to  <!-- end -->    a part's table, and its commit
<!-- parts -->  to  <!-- end -->                             every part, and whether it is stale
[12.3](benchmarks.md#the-parts "PART/ROW/FIGURE")            one figure in a sentence
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from myoedge.protocol.errors import InputError

from .parts import Part, is_reported_seed
from .provenance import ROOT
from .results import Result
from .tables import figure_table, table

PAGES = (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
BLOCK = re.compile(r"^(<!-- (?:table: (.*)|parts) -->)$[\s\S]*?^(<!-- end -->)$", re.MULTILINE)
LINK = re.compile(r'\[[^][]*\](\((?:docs/)?(?:benchmarks\.md)?#the-parts "([^"]*)"\))')


@dataclass(frozen=True)
class Manual:
    parts: Mapping[str, Part]
    results: Mapping[str, Result]

    def outdated_pages(self) -> Iterator[tuple[Path, str]]:
        """Each with the text that it should have."""
        for page in PAGES:
            text = page.read_text(encoding="utf-8")
            try:
                filled = self.filled(text)
            except KeyError as error:
                raise InputError(
                    f"{page} asks for {error}, which is no part, row or figure"
                ) from None
            if filled != text:
                yield page, filled

    def filled(self, text: str) -> str:
        text = LINK.sub(lambda found: f"[{self._figure(found[2])}]{found[1]}", text)
        return BLOCK.sub(lambda found: f"{found[1]}\n\n{self._block(found[2])}\n\n{found[3]}", text)

    def _figure(self, address: str) -> str:
        name, _, rest = address.partition("/")
        row, _, figure = rest.rpartition("/")
        part = self.parts[name]
        if name not in self.results:
            return "not measured"
        value = part.value(figure, self.results[name].samples, row)
        if value is None:
            raise KeyError(address)
        return part.figures[figure].text(value)

    def _block(self, request: str | None) -> str:
        if request is None:
            return self._parts()
        name, *columns = request.split()
        part, result = self.parts[name], self.results.get(name)
        if not result:
            return f"`scorecard.py {name}` has no stored result."
        counts = sorted({sum(map(is_reported_seed, cases)) for cases in result.samples.values()})
        counts = [count for count in counts if count > 1]
        seeds = f", over {' or '.join(map(str, counts))} seeds" if counts else ""
        stale = "" if result.is_current(part) else " **The code has changed since.**"
        timed = f" ({result.processor})" if part.alone else ""
        caption = f"From `scorecard.py {name}` on commit {result.commit}{timed}{seeds}.{stale}"
        return f"{figure_table(part, result.samples, columns)}\n\n{caption}"

    def _parts(self) -> str:
        rows = []
        for name, part in self.parts.items():
            state = ["", "", "Not measured"]
            if result := self.results.get(name):
                figures = "Current" if result.is_current(part) else "**Stale**"
                state = [str(result.commit), result.processor, figures]
            rows.append([f"`{name}`", "Yes" * part.headline, part.about, *state])
        machines = "; ".join(sorted({result.machine for result in self.results.values()}))
        heads = ["Part", "Scorecard", "Measures", "Commit", "Processor", "Figures"]
        return f"{table(heads, rows)}\n\nMeasured on: {machines}."
