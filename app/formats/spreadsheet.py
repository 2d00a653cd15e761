"""CSV: read as spreadsheets save it, and written so that a user's text cannot become a formula."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from app.errors import InvalidRequest
from app.formats.text import lines_of

_DECIMAL_COMMA = re.compile(r"[+-]?(\d*|\d{1,3}([. ']\d{3})+),\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([, ']\d{3})+\.\d*")
_FORMULA_STARTS = ("=", "+", "-", "@")


class Sheet(NamedTuple):
    """`title` is the text above the header. Each row has its line's number, and stripped cells."""

    title: str
    columns: list[str]
    rows: list[tuple[int, list[str]]]

    @classmethod
    def under(cls, header: str, text: str, check: Callable[[], None]) -> "Sheet":
        """The table whose header is the first line to match, with the separator of that line."""
        lines, pattern = lines_of(text), re.compile(header, re.IGNORECASE)
        top = next((i for i, line in enumerate(lines) if pattern.match(line.lstrip()[:20_000])), 0)
        lines[top] = lines[top].lstrip("#% ")
        separator = max(",;\t|", key=lines[top].strip().count)
        reader = csv.reader(lines[top:], delimiter=separator, skipinitialspace=True)
        rows: list[tuple[int, list[str]]] = []
        try:
            for cells in reader:
                if reader.line_num % 1024 == 0:
                    check()
                cells = [cell.strip() for cell in cells]
                if any(cells) and not (rows and cells[0].startswith("#")):
                    rows.append((top + reader.line_num, cells))
        except csv.Error as error:
            line = top + reader.line_num
            raise InvalidRequest(f"line {line} is not CSV ({error}); mend it") from None
        columns = rows[0][1] if rows else []
        width = max((place + 1 for place, name in enumerate(columns) if name), default=0)
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                raise InvalidRequest(
                    f"line {line} has {len(cells)} cells, and the header {width}; check for a "
                    "cut-off file, or for a comma inside a number or a name"
                )
        body = [(line, cells[:width]) for line, cells in rows if cells != columns]
        return cls("\n".join(lines[:top]), columns[:width], body)

    @staticmethod
    def with_point(cell: str) -> str:
        """A number with a decimal comma or grouped digits, written plainly; or any other cell."""
        if _GROUPED.fullmatch(cell):
            return re.sub("[, ']", "", cell)
        if "," in cell and _DECIMAL_COMMA.fullmatch(cell):
            return re.sub("[. ']", "", cell).replace(",", ".")
        return cell


def _cell(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value


def write_csv(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    return out.getvalue()
