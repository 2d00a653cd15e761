"""Tables of text, and how any result is laid out for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from app.api.schemas.response import PlanWarning

Table = list[list[str]]  # The headings, and then the rows. A table with no rows is empty.

_WIDTH = 100


def table_of(rows: Sequence[dict[str, str]]) -> Table:
    """Make a table from rows that each hold their cells by heading."""
    return [list(rows[0]), *(list(row.values()) for row in rows)] if rows else []


def for_terminal(
    title: str,
    verdict: str,
    tables: Iterable[Table],
    facts: Iterable[tuple[str, str]],
    warnings: Iterable[PlanWarning],
    label_width: int = 14,
) -> str:
    """Lay these out in this order. Each of the `facts` is a label and its text."""
    lines = [title, *textwrap.wrap(verdict, _WIDTH), ""]
    for rows in filter(None, tables):
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += [*("  ".join(map(str.rjust, row, widths)) for row in rows), ""]
    for label, text in facts:
        line = label.ljust(label_width) + text
        lines += textwrap.wrap(line, _WIDTH, subsequent_indent=" " * label_width)
    for warning in warnings:
        line = f"{warning.label}: {warning.message}"
        lines += ["", *textwrap.wrap(line, _WIDTH, subsequent_indent="  ")]
    return "\n".join(lines) + "\n"
