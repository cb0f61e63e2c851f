"""Who wrote the files that are already in a report folder: a run, or the user.

`run.json` has the hash of each file, but it is often kept out of git, and so may be absent or out of date. The files
then speak for themselves: pages and figures by their seals, and tables by agreeing with `results.json`.
"""

import base64
import csv
import hashlib
import io
import json
import re
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal
from urllib.parse import quote, unquote

from ..report.file_names import file_name, folded
from ..report.seals import is_intact, unix_lines, unsealed
from .content import Content, as_bytes, sha256

# `unsure` began as a run's file, and nothing shows whether it has been edited.
Author = Literal["run", "unsure", "edited", "user"]

OWN_NAME = re.compile(
    r"report\.(html|md|docx|pdf)|(run|results)\.json|tables/[^/\\\0]+\.csv|figures/[^/\\\0]+\.(svg|png|pdf)"
)
_LISTING = re.compile(rb'"outputs": \{\s*"results\.json": "[0-9a-f]{64}"')
_RESULTS = re.compile(rb'\{"format_version": \d+, "status": "\w+",\r?\n "steps": \{')
_VERSIONS = re.compile(rb"(\n- Versions: |<dt>Versions</dt><dd>)statspec ")


class EarlierRun:
    """`unfinished` holds the `run.json` of each run that was killed before it could put that file in place."""

    def __init__(self, folder: Path, unfinished: Iterable[bytes] = ()) -> None:
        self.folder = folder
        self.listed = [pair for content in (self._read("run.json"), *unfinished) for pair in _listed(content).items()]
        self._hashes: dict[str, set[str]] = {}
        for name, sha in self.listed:
            self._hashes.setdefault(folded(name), set()).add(sha)

    def names(self) -> list[str]:
        """The files that the run may have written."""
        names = [name for name, _ in self.listed]
        if not self._listing_holds and self._results:
            figures = re.findall(r"\]\((figures/[^)]+)\)", self._read("report.md").decode(errors="replace"))
            printed = [f"figures/{path.name}" for path in self.folder.glob("figures/*.p[nd][gf]")]
            reports = [f"report.{kind}" for kind in ("html", "md", "docx", "pdf")]
            names += [*reports, *map(unquote, figures), *sorted(printed), *self._tables]
        return [name for name in dict.fromkeys(names) if OWN_NAME.fullmatch(name)]

    def author(self, name: str, replacement: Content | None = None) -> Author:
        """Of a file that exists."""
        if self._is_listed(name):
            return "run"
        content = (self.folder / name).read_bytes()
        if name == "run.json":
            return "run" if _listed(content) or _LISTING.search(content) else "user"
        new = None if replacement is None else as_bytes(replacement)
        if new is not None and unsealed(content) == unsealed(new):
            return "run"
        listed = folded(name) in self._hashes
        if name == "results.json" and self._results:
            return "unsure" if listed else "run"
        if (intact := is_intact(content)) is not None:
            return "run" if intact else "edited"
        if name in self._tables and _same_table(content, self._tables[name]):
            return "edited" if listed and self._listing_holds else "run"
        if listed and (self._listing_holds or not self._results):
            return "edited"
        if name.endswith(".svg") and b',%s"' % base64.b64encode(unix_lines(content)) in self._read("report.html"):
            return "run"
        return "unsure" if self._resembles_ours(name, content, new) else "user"

    def _resembles_ours(self, name: str, content: bytes, new: bytes | None) -> bool:
        if name.endswith(".csv"):
            return new is not None and unix_lines(content).partition(b"\n")[0] == new.partition(b"\n")[0]
        if name.endswith((".docx", ".pdf", ".png")):
            return False
        if name.endswith(".svg"):
            return bool(self._results) and f"]({quote(name)})".encode() in self._read("report.md")
        # A user's template may leave out all that would mark a page as ours.
        unmarked = new is not None and not _VERSIONS.search(new) and bool(self._results) and not self._listing_holds
        return name != "results.json" and (unmarked or bool(_VERSIONS.search(content)))

    def _is_listed(self, name: str) -> bool:
        hashes, path = self._hashes.get(folded(name)), self.folder / name
        if not hashes or not path.is_file():
            return False
        with path.open("rb") as stream:
            as_it_stands = hashlib.file_digest(stream, "sha256").hexdigest()
        return as_it_stands in hashes or sha256(unix_lines(path.read_bytes())) in hashes

    @cached_property
    def _listing_holds(self) -> bool:
        """Whether `run.json` is of the same run as `results.json`."""
        return self._is_listed("results.json")

    @cached_property
    def _results(self) -> dict[str, Any]:
        """Each step's tables, if `results.json` is laid out as a run writes it."""
        content = self._read("results.json")
        try:
            steps = json.loads(content)["steps"] if _RESULTS.match(content) else {}
            return {name: dict(step["tables"]) for name, step in steps.items()}
        except (ValueError, LookupError, TypeError, RecursionError):
            return {}

    @cached_property
    def _tables(self) -> dict[str, Any]:
        return {
            f"tables/{file_name(step, f'{table}.csv', self._results)}": rows
            for step, tables in self._results.items()
            for table, rows in tables.items()
        }

    def _read(self, name: str) -> bytes:
        return (self.folder / name).read_bytes() if (self.folder / name).is_file() else b""


def _listed(content: bytes) -> dict[str, str]:
    """The hashes in a `run.json`. Another program's file of that name has none."""
    try:
        about = json.loads(content)
        hashes = dict(about["outputs"])
        ours = about.keys() <= {"started", "seconds", "steps", "outputs"}
        return hashes if ours and all(re.fullmatch("[0-9a-f]{64}", sha) for sha in hashes.values()) else {}
    except (ValueError, LookupError, TypeError, RecursionError):
        return {}


def _same_table(content: bytes, rows: list[dict[str, Any]]) -> bool:
    try:
        header, *lines = csv.reader(io.StringIO(unix_lines(content).decode(), newline=""))
        expected = [list(rows[0]) if rows else header, *(row.values() for row in rows)]
        return all(
            _same_cell(cell, value)
            for line, values in zip([header, *lines], expected, strict=True)
            for cell, value in zip(line, values, strict=True)
        )
    except (ValueError, LookupError, TypeError, AttributeError, csv.Error):
        return False


def _same_cell(cell: str, value: Any) -> bool:
    if value is None or isinstance(value, str):
        return cell in (value or "", f"'{value}")
    return cell == str(value).lower() or float(cell) == value
