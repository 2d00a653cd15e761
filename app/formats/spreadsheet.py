"""Tables: read as spreadsheets and reports lay them out, and written as CSV with no formula."""

import contextlib
import csv
import functools
import io
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from app.astro.dates import YEAR_LAST, day_orders, year_first
from app.errors import InvalidRequest
from app.formats.text import filled_lines

_DECIMAL_COMMA = re.compile(r"[+-]?(\d*|\d{1,3}([. ']\d{3})+),\d+([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?\d{1,3}([, ']\d{3})+\.\d*")
_FORMULA_STARTS = ("=", "+", "-", "@")
_SEPARATORS = ",;\t|"
_RULE = re.compile(r"[\s,;|:+]*+[-=_]{3}[-=_\s,;|:+]*")  # As under a report's header.
_ERROR = re.compile(r"#(?:[A-Z/0]{3,5}[!?]|N/A|#+)")  # What a spreadsheet puts for a value.
_GAP = re.compile(r"\s{2,}")
_NAME = re.compile(r"\S+(?:\s+[(\[][^)\]]{0,20}[)\]])?")  # With its unit.
_DATE = r"(?:\d\d? [a-z]{3,9} |[a-z]{3,9} \d\d?,? |(?=\d+[/.-]))\S+"
_VALUE = re.compile(rf"{_DATE} +\d\d?:\d\d\S*(?: (?:[AP]M|UTC)\b)?|\S+", re.IGNORECASE)
_LONGEST_TITLE, _LONGEST_CELL, _LINES_SHOWN = 10_000, 50, 5  # In lines.

Row = tuple[int, list[str]]


class Table:
    """The table in a text, separated by commas, semicolons, tabs or bars, or aligned with spaces.

    Its header is the first line at which the pattern `header` matches, and that may look a few
    lines ahead. `title` is the text above it. The rows are split as they are asked for.
    """

    def __init__(self, header: str, text: str, check: Callable[[], None] = lambda: None) -> None:
        self._text, self._check, pattern = text, check, re.compile(header, re.IGNORECASE)
        head = list(itertools.islice(filled_lines(text, check), _LONGEST_TITLE)) or [(1, "")]
        lines = [line.lstrip()[:20_000] for _, line in head]
        shown = ("\n".join(lines[i : i + _LINES_SHOWN]) for i in range(len(lines)))
        top = next((i for i, each in enumerate(shown) if pattern.match(each)), 0)
        self.title, self._top = "\n".join(lines[:top]), head[top][0]
        self._header = head[top][1].lstrip("#% ")
        self._separator = max(("", *_SEPARATORS), key=self._count)
        self.is_aligned = not self._separator
        names = _aligned_names(self._header) if self.is_aligned else self._cells(self._header)
        width = max((place + 1 for place, name in enumerate(names) if name), default=0)
        self.columns = names[:width]

    def keywords(self) -> list[str]:
        """Return the columns' names as CCSDS spells its keywords."""
        return [re.sub("[ -]", "_", name.upper()) for name in self.columns]

    def _count(self, separator: str) -> int:
        return self._header.strip().count(separator) if separator else 0

    def _cells(self, line: str) -> list[str]:
        if self.is_aligned:
            return _aligned_cells(line.strip(), len(self.columns))
        cells = line.split(self._separator)
        if '"' in line:
            with contextlib.suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=self._separator, skipinitialspace=True))
        return list(map(str.strip, cells))

    def rows(self) -> Iterator[Row]:
        """Yield each line's number and stripped cells, but for comments, rules and the header.

        Dates like 01/03/2026 get their year first, if another in the table settles the order.
        """
        places, is_day_first = self._dates
        for number, cells in self._rows():
            for place in places:
                if place < len(cells):
                    cells[place] = year_first(cells[place], is_day_first)
            yield number, cells

    @functools.cached_property
    def _dates(self) -> tuple[set[int], bool]:
        """The columns of dates like 01/03/2026, and whether the day is first in them.

        No column is listed if the table does not settle that order.
        """
        first = (enumerate(cells) for _, cells in itertools.islice(self._rows(), _LINES_SHOWN))
        places = {place for row in first for place, cell in row if YEAR_LAST.match(cell)}
        rows = self._rows() if places else ()
        orders = day_orders(cells[i] for _, cells in rows for i in places if i < len(cells))
        return (places, orders[0]) if len(orders) == 1 else (set(), True)

    def _rows(self) -> Iterator[Row]:
        width = len(self.columns)
        for number, line in self._lines():
            cells = self._cells(line)
            if not any(cells) or line == self._header or _RULE.fullmatch(line):
                continue
            if cells[0].startswith("#") and not (
                _ERROR.fullmatch(cells[0]) and len(cells) == width and any(cells[1:])
            ):
                continue
            if len(cells) > width and not any(cells[width:]):
                del cells[width:]
            if cells != self.columns:
                yield number, cells

    def _lines(self) -> Iterator[tuple[int, str]]:
        """Yield the lines under the header, joined where a quoted cell runs on over several.

        A stray quote spoils only its own line.
        """
        lines = (each for each in filled_lines(self._text, self._check) if each[0] > self._top)
        ahead: list[tuple[int, str]] = []
        while each := ahead.pop(0) if ahead else next(lines, None):
            number, line = each
            if '"' in line and line.count('"') % 2:
                ahead += itertools.islice(lines, _LONGEST_CELL - len(ahead))
                count = next((i for i, (_, more) in enumerate(ahead, 1) if '"' in more), 0)
                rest = [more for _, more in ahead[:count]]
                joined = " ".join([line, *rest])
                is_one_row = self._is_row(joined) and not any(map(self._is_row, rest[:-1]))
                if is_one_row and joined.count('"') % 2 == 0:
                    line, ahead = joined, ahead[count:]
            yield number, line

    def _is_row(self, line: str) -> bool:
        return not self.fault((0, self._cells(line)))

    def fault(self, row: Row) -> str:
        """Return what is wrong with a row of another width than the header's, or else nothing."""
        (line, cells), width = row, len(self.columns)
        if len(cells) == width or (len(cells) > width and not any(cells[width:])):
            return ""
        inside = "a comma" if self._separator else "a space"
        return (
            f"line {line} has {len(cells)} cells, and the header {width}; check for a cut-off "
            f"file, or for {inside} inside a number or a name"
        )

    def whole_rows(self) -> Iterator[Row]:
        for row in self.rows():
            if fault := self.fault(row):
                raise InvalidRequest(fault)
            yield row

    def records(self) -> Iterator[tuple[int, dict[str, str]]]:
        """Yield each row's line number, and its cells by their `keywords`. There must be a row."""
        keys = self.keywords()
        if next(self.rows(), None) is None:
            raise InvalidRequest("there is no row under the CSV's header; check for a cut-off file")
        for line, cells in self.whole_rows():
            yield line, dict(zip(keys, cells, strict=True))


def _aligned_names(header: str) -> list[str]:
    """Split a header. A name may hold a space, as `ECF Pos.X` does, if wider gaps part them all."""
    names = _GAP.split(header.strip())
    is_parted = len(names) > 1 and all(len(_NAME.findall(name)) < 3 for name in names)
    return names if is_parted and not any(map(_is_two_names, names)) else _NAME.findall(header)


def _is_two_names(name: str) -> bool:
    """Whether it is two of GMAT's dotted names, which are only one space apart if they are long."""
    return sum("." in word for word in name.split()) > 1


def _aligned_cells(line: str, width: int) -> list[str]:
    """Split a row. A cell may hold a space if it is a date, or if wider gaps part them all."""
    for cells in (_GAP.split(line), line.split()):
        if len(cells) == width:
            return cells
    return _VALUE.findall(line)


class Sheet(NamedTuple):
    """A whole `Table`. Each row has its line's number, and stripped cells."""

    title: str
    columns: list[str]
    rows: list[Row]

    @classmethod
    def under(cls, header: str, text: str, check: Callable[[], None]) -> "Sheet":
        table = Table(header, text, check)
        return cls(table.title, table.columns, list(table.whole_rows()))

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
