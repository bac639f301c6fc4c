"""Tables in Markdown, for the terminal and the manual alike."""

from collections.abc import Iterable, Sequence

from .comparing import Change
from .parts import ALL, Part, Samples


def table(heads: Sequence[str], rows: Iterable[Sequence[str]], aligned: bool = False) -> str:
    lines = [heads, ["---"] * len(heads), *rows]
    widths = [max(map(len, column)) * aligned for column in zip(*lines, strict=True)]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure_table(
    part: Part, samples: Samples, names: Sequence[str] = (), aligned: bool = False
) -> str:
    """`names` chooses the columns, and with ALL among them a last row pools the others."""
    rows = [*samples, ALL] if ALL in names else list(samples)
    columns = [name for name in names if name != ALL] or list(part.figures)
    cells = [
        [row, *(part.figures[name].text(part.value(name, samples, row)) for name in columns)]
        for row in rows
    ]
    return table([part.heading, *(part.figures[name].title for name in columns)], cells, aligned)


def change_table(changes: Iterable[tuple[Part, Change]]) -> str:
    rows = []
    for part, change in changes:
        figure = part.figures[change.figure]
        verdict = "better" if change.gain > 0 else "worse"
        verdict = verdict.upper() if change.is_beyond_spread else f"{verdict}, within the spread"
        numbers = map(figure.text, (change.stored, change.now, change.spread))
        rows.append([part.name, change.row, figure.title, *numbers, verdict])
    return table(["Part", "Row", "Figure", "Stored", "Now", "Spread", ""], rows, aligned=True)
