"""Writes the table of rules by engine into architecture.md, from the declarations. Run it with `make docs`."""

import re
from collections.abc import Sequence
from pathlib import Path

from milkrun_service.engines import declarations
from milkrun_service.model.rules.base import Rule
from milkrun_service.model.rules.catalogue import PLAIN_RULES, RULES, Treatment

PAGE = Path(__file__).with_name("architecture.md")
COLUMNS = {
    "Search": [declarations.PLAIN_SEARCH, declarations.RICH_SEARCH],
    "Subsets": [declarations.SUBSETS, declarations.RICH_SUBSETS, declarations.CP_SAT_ROUTES],
    "Branch-and-price": [declarations.BRANCH_AND_PRICE],
    "Quick bounds": [declarations.QUICK_BOUND, declarations.FLOW_BOUND, declarations.CHEAP_PROOFS],
    "CP-SAT arcs": [declarations.CP_SAT_ARCS],
    "Paper": [declarations.PAPER_MILP, declarations.PAPER_CP_SAT],
}
"""Each column shows the most that any of its declarations does with a rule."""
_TABLE = re.compile(r"^\| Rules, by their fields \|.*\n(\|.*\n)+", re.MULTILINE)


def _treatment(rule: Rule, treatments: Sequence[Treatment]) -> str:
    if any(rule in each.exact for each in treatments):
        return "exact"
    return "relaxed" if any(rule in each.relaxed | each.ignored for each in treatments) else "refused"


def _label(rule: Rule) -> str:
    """Its first field, unless that is also the first of a rule that every day has."""
    is_shared = any(other.always and other.fields[0] == rule.fields[0] for other in RULES)
    return rule.name if is_shared else f"`{rule.fields[0]}`"


def table() -> str:
    """Rules that every engine treats alike share a row."""
    rows: dict[tuple[str, ...], dict[str, None]] = {}
    for rule in sorted(RULES, key=lambda rule: (not rule.always, rule not in PLAIN_RULES)):
        cells = ("plain" if rule in PLAIN_RULES else "rich", *(_treatment(rule, each) for each in COLUMNS.values()))
        rows.setdefault(cells, {})["Those of every day" if rule.always else _label(rule)] = None
    lines = [f"| {' | '.join((', '.join(labels), *cells))} |" for cells, labels in rows.items()]
    header = ("Rules, by their fields", "Day", *COLUMNS)
    return "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines, ""])


def with_table(page: str) -> str:
    written, count = _TABLE.subn(lambda _: table(), page)
    if count != 1:
        raise ValueError(f"{PAGE.name} must hold the table once, and holds it {count} times")
    return written


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text("utf-8")), "utf-8")
