"""Measures myoedge's claims, and says what rose and fell against the stored results.

With no PART it runs the scorecard: each headline claim, on the first of its seeds and records.
It exits with 1 if a figure is worse by more than its seeds' spread, or a part could not run.

Examples:
  python benchmarks/scorecard.py
  python benchmarks/scorecard.py blind hand
  python benchmarks/scorecard.py blind --tuning --save before.json   # and after a change:
  python benchmarks/scorecard.py blind --tuning --against before.json
  python benchmarks/scorecard.py blind --store
"""

import argparse
import sys
import time
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from harness.comparing import Change, changes, uncompared
from harness.manual import Manual
from harness.parts import ALL, Part, Unavailable, all_parts
from harness.results import STORED, Result, add_result, new_result, read_results
from harness.running import Outcome, run
from harness.tables import change_table, figure_table
from signals.public import HAS_SHARED, SHARED

from myoedge.protocol.errors import InputError

SIGNALS = "public" if HAS_SHARED else "stand-ins"


def parse(arguments: Sequence[str], parts: Mapping[str, Part]) -> argparse.Namespace:
    listed = (f"  {'*' * part.headline:1} {name:17} {part.about}" for name, part in parts.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog="\n".join(["parts (* on the scorecard):", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    option = parser.add_argument
    option("names", nargs="*", metavar="PART", help="one of those below, or 'all'")
    option("--full", action="store_true", help="run every seed and record")
    option("--tuning", action="store_true", help="use the seeds that are never reported")
    option("--against", type=Path, default=STORED, metavar="FILE", help="compare with a saved run")
    option("--save", type=Path, metavar="FILE", help="keep this run, for a later --against")
    option("--store", action="store_true", help="run in full, store that, and fill the manual")
    option("--manual", action="store_true", help="measure nothing; fill the manual again")
    args = parser.parse_args(arguments)
    if unknown := [name for name in args.names if name not in (*parts, ALL)]:
        parser.error(f"there is no part {unknown[0]!r}; --help lists them")
    if args.store and (args.tuning or not HAS_SHARED):
        parser.error(f"--store takes only the reported seeds, on the signals of {SHARED}")
    if args.save and (args.save.resolve() == STORED or not args.save.parent.is_dir()):
        parser.error("--save needs a file of your own, in a folder that exists")
    return args


def measure(chosen: Sequence[Part], args: argparse.Namespace) -> bool:
    """Whether all went well."""
    stored, baseline = read_results(), read_results(args.against)
    if args.save and args.save.exists():
        read_results(args.save)  # so that another kind of file is refused before the work
    begun = {part.name: new_result(part, SIGNALS) for part in chosen}
    if args.store and (uncommitted := [name for name in begun if not begun[name].commit]):
        raise InputError(f"commit the code that {uncommitted[0]} measures, before storing it")
    found: list[tuple[Part, Change]] = []
    broken, began = [], time.monotonic()
    for outcome in run(chosen, args.full or args.store, args.tuning):
        part = outcome.part
        if not show(outcome):
            is_optional = isinstance(outcome.error, Unavailable) and part.name not in args.names
            broken += [] if is_optional else [part.name]
            continue
        result = replace(begun[part.name], samples=outcome.samples)
        found += compare(part, result, baseline.get(part.name), stored.get(part.name))
        for path in filter(None, (args.save, args.store and STORED)):
            add_result(path, part.name, result)
    falls = sum(change.fails for _, change in found)
    print(f"\n{change_table(found)}\n" if found else "\nNo figure that was compared has changed.")
    print(f"{falls} fell beyond the spread, in {(time.monotonic() - began) / 60:.1f} minutes.")
    if broken:
        print(f"These did not run: {', '.join(broken)}.")
    return not (falls or broken)


def show(outcome: Outcome) -> bool:
    """Whether it has figures."""
    part, samples, cpu_s, error = outcome
    print(f"\n## {part.name}: {part.about} ({cpu_s:.0f} s of CPU time)\n")
    if isinstance(error, Unavailable):
        print(f"Not run: {error}.", flush=True)
    elif error:
        traceback.print_exception(error)
    else:
        print(figure_table(part, samples, aligned=True), flush=True)
    return not error


def compare(
    part: Part, now: Result, before: Result | None, stored: Result | None
) -> list[tuple[Part, Change]]:
    samples = before.samples if before and before.signals == now.signals else {}
    if rows := uncompared(now.samples, samples):
        print(f"\nNo result of the same signals and seeds to compare with: {', '.join(rows)}.")
    seeded = stored.samples if stored and stored.signals == now.signals else samples
    return [(part, change) for change in changes(part, now.samples, samples, seeded)]


def fill_manual(parts: Mapping[str, Part]) -> None:
    for page, text in Manual(parts, read_results()).outdated_pages():
        page.write_text(text, encoding="utf-8", newline="\n")
        print(f"Filled {page.name}.")


def main(arguments: Sequence[str]) -> int:
    parts = all_parts()
    args, passed = parse(arguments, parts), True
    names = parts if ALL in args.names else dict.fromkeys(args.names)
    chosen = [parts[name] for name in names] or [part for part in parts.values() if part.headline]
    try:
        if not args.manual:
            if not HAS_SHARED:
                print(
                    f"There is no {SHARED}, so this uses myoedge's own simulator and scorer. "
                    "No signal is real, and the figures will differ from the manual's."
                )
            passed = measure(chosen, args)
        if args.manual or args.store:
            fill_manual(parts)
    except InputError as error:
        print(f"scorecard.py: {error}", file=sys.stderr)
        return 2
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
