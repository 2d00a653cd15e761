"""A plan and a check, as `orbitrim` and its `Client` return them."""

import html
import os
from collections.abc import Callable
from pathlib import Path
from typing import Self, TypeVar

from pydantic import PrivateAttr

from app.api.rendering import tables
from app.api.rendering.formats import FORMATS, check_format, format_of
from app.api.schemas.response import CheckResponse, Findings, PlanResponse
from app.errors import InvalidRequest, Refusal, quoted

Ask = Callable[[str, frozenset[str]], str]  # From a format and extras, the request's reply.


def _is_same_path(first: str, second: str) -> bool:
    """Whether two ephemerides agree to a metre, at every record of the first."""
    from app.astro.ephemeris import Ephemeris  # Only now, since these load the kernels.
    from app.formats.reading import read_orbit

    one, other = (read_orbit(text, most_bytes=len(text)).source for text in (first, second))
    assert isinstance(one, Ephemeris) and isinstance(other, Ephemeris)
    epochs, states = one.records()
    return bool(abs(other.states(epochs) - states)[:, :3].max() < 1e-3)


class _Written(Findings):
    """`print` shows it as the command does, a notebook as a table, and `model_dump()` as a dict."""

    _ask: Ask | None = PrivateAttr(None)
    _writers: dict[str, Callable[[], str]] = PrivateAttr(default_factory=dict)
    _files: dict[str, str] = PrivateAttr(default_factory=dict)

    @classmethod
    def _of(cls, reply: str, ask: Ask, writers: dict[str, Callable[[], str]]) -> Self:
        """`writers` make files of this very plan. For any other, `ask` plans again."""
        plan = cls.model_validate_json(reply)
        plan._ask, plan._writers = ask, writers
        return plan

    def text(self, format: str = "table") -> str:
        """The plan as `table`, `json`, `opm`, `opm-xml`, `oem`, `stk`, `csv` or `html`."""
        check_format(format, FORMATS)
        writers = self._writers | {
            "table": lambda: tables.as_text(self),
            "csv": lambda: tables.as_csv(self),
            "json": lambda: self.model_dump_json(indent=2) + "\n",
        }
        if made := (self.files or {}).get(format) or self._files.get(format):
            return made
        return writers[format]() if format in writers else self._planned_again(format)

    def _planned_again(self, format: str) -> str:
        """A file needs the flown path, which a reply lacks. It must never hold other burns."""
        fix = 'plan again with include="files", and write that plan'
        if self._ask is None:
            raise InvalidRequest(f"this plan was loaded without its request; {fix}", "format")
        again = type(self).model_validate_json(self._ask("json", frozenset({"files"})))
        changed = Refusal(f"the request now gives other burns, by its budget or the clock; {fix}")
        if again.impulses != self.impulses:
            raise changed
        self._files = again.files or {}
        text = self._files.get(format) or self._ask(format, frozenset())
        if format == "stk" and not _is_same_path(text, self._files["oem"]):  # It is of a third run.
            raise changed
        return text

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> Path:
        """Write it in `format`, or else in that of the suffix: `.opm`, `.xml`, `.oem`, `.e`,
        `.csv`, `.html`, `.json` or `.txt`."""
        path = Path(path)
        if (format := format or format_of(path)) is None:
            suffixes = ", ".join(each.suffix for each in FORMATS.values())
            cause = f"{quoted(path.name)} has no suffix of a format"
            raise InvalidRequest(f"{cause}; give format, or one of {suffixes}", "path")
        path.write_bytes(self.text(format).encode())
        return path

    def __str__(self) -> str:
        return self.text().rstrip()

    def __repr__(self) -> str:
        burns = f"{len(self.impulses)} burn(s), {self.total_dv_m_s:.6f} m/s"
        return f"<{type(self).__name__}: {self.status}, {burns}, {len(self.warnings)} warning(s)>"

    def _repr_html_(self) -> str:
        def cells(tag: str, row: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)

        parts = [f"<p>{cells('b', [self.status.upper()])} {html.escape(self.verdict)}</p>"]
        for headings, *rows in tables.all_rows(self):
            body = "".join(f"<tr>{cells('td', row)}</tr>" for row in rows)
            parts.append(f"<table><thead><tr>{cells('th', headings)}</tr></thead>{body}</table>")
        facts = [("Object", self.scope.object_name), *tables.facts(self).items()]
        facts += [(each.label, each.message) for each in self.warnings]
        listed = "".join(cells("dt", [label]) + cells("dd", [value]) for label, value in facts)
        return "\n".join([*parts, f"<dl>{listed}</dl>"])


class Plan(PlanResponse, _Written):
    """The reply's fields are its attributes: `status`, `total_dv_m_s`, `impulses`, `warnings`...

    Fly it only if it `holds`, and read `warnings` first.
    """


class Check(CheckResponse, _Written):
    """The reply's fields are its attributes: `holds`, `verdict`, `margins`, `warnings`..."""


Reply = TypeVar("Reply", Plan, Check)
