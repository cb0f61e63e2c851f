"""A step's sentences, from its template in `templates/steps/<family>/`.

A step's template writes plain text, which the page then escapes whole. It sees the step's options as `o` and defines
`kind`, `cites`, `captions` and `views`, optionally `headings`, `words` and `lead`, and the macros `headline(t)`,
`explain(t)` and `method()` or `method(t)`. `t` holds one group's tables, each as a list of rows. `lead` names the
estimate that is compared across `by` groups, where its column's heading does not.

A template decides nothing. It words a row's `conclusion` and the tables' `decisions`, which come from the step.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property, partial
from typing import Any, Protocol

import jinja2
import polars as pl

from ..conclusions import Conclusion
from ..figure import LEAD, ROW_LABEL, WORD_MARK
from ..numerals import level
from .labels import Labels
from .sandbox import OUR_TEMPLATES, Sandbox, SpecFolderLoader

PARAGRAPH = "\ue003"
_SLOT = r"\{(full)?\}"


class Judge(Protocol):
    """The step whose tables these are."""

    def conclude(self, table: str, row: Mapping[str, Any], tables: "Tables") -> Conclusion: ...

    def decide(self, tables: "Tables") -> object: ...


class Row(Mapping[str, Any]):
    """A view of one row, so that a long table costs only the columns that a sentence reads."""

    __slots__ = ("_cells", "_conclude", "_names", "_position")

    def __init__(
        self,
        names: list[str],
        cells: Callable[[str], list[Any]],
        position: int,
        conclude: Callable[["Row"], Conclusion],
    ) -> None:
        self._names, self._cells, self._position, self._conclude = names, cells, position, conclude

    @property
    def conclusion(self) -> Conclusion:
        return self._conclude(self)

    def __getitem__(self, column: str) -> Any:
        """A column that this run did not give reads as empty."""
        if column in self._names:
            return self._cells(column)[self._position]
        # Jinja's filters, such as `selectattr`, look here before they look for an attribute.
        return self.conclusion if column == "conclusion" else None

    def __contains__(self, column: object) -> bool:
        return column in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


class Tables:
    """Tables as lists of rows, made when first asked for. One that is absent is empty."""

    def __init__(self, frames: Mapping[str, pl.DataFrame], group: Mapping[str, Any], judge: Judge) -> None:
        self._frames, self._group, self._judge = frames, group, judge
        self._rows: dict[str, list[Row]] = {}

    @cached_property
    def decisions(self) -> object:
        return self._judge.decide(self)

    def __getitem__(self, name: str) -> list[Row]:
        if name not in self._rows:
            frame = self._frames.get(name, pl.DataFrame())
            # The `by` columns come first, though not under the same names in every table.
            for column, value in zip(frame.columns, self._group.values(), strict=False) if frame.height else ():
                frame = frame.filter(frame[column].alias("") == value)
            names = frame.columns[len(self._group) :]
            cells = cache(lambda column: frame[column].to_list())
            conclude = partial(self._judge.conclude, name, tables=self)
            self._rows[name] = [Row(names, cells, position, conclude) for position in range(frame.height)]
        return self._rows[name]


class Phrasebook:
    """The templates that all steps share."""

    def __init__(self, labels: Labels) -> None:
        self.labels = labels
        self.sandbox = Sandbox(loader=SpecFolderLoader(None))
        self.sandbox.filters |= {"name": labels.name, "unit": labels.unit, "full": labels.full}
        self.sandbox.globals["paragraph"] = PARAGRAPH
        self.vocabulary: Any = self.sandbox.get_template("vocabulary.jinja").module


class Wording:
    def __init__(self, book: Phrasebook, options: Mapping[str, Any], fit: Mapping[str, Any] | None = None) -> None:
        self.labels, self.unsayable = book.labels, str(book.vocabulary.unsayable)
        (path,) = OUR_TEMPLATES.glob(f"steps/*/{options['type']}.jinja")
        template = book.sandbox.get_template(path.relative_to(OUR_TEMPLATES).as_posix())
        self.module: Any = template.make_module({"o": options, "fit": fit})
        self.headings: dict[str, str] = book.vocabulary.headings | getattr(self.module, "headings", {})
        self.interval_heading = f"{level(options['confidence'])} {book.vocabulary.headings['ci']}"
        self.words: dict[str, str] = getattr(self.module, "words", {})

    def paragraphs(self, macro: str, *arguments: Any) -> list[str]:
        try:
            text = str(getattr(self.module, macro)(*arguments))
        except (TypeError, ArithmeticError, jinja2.UndefinedError):
            # A sentence that needs a value which these data leave undefined must not cost the tables.
            if os.environ.get("STATSPEC_DEBUG"):
                raise
            text = self.unsayable
        return [
            " ".join(filter(None, part.replace("\n", " ").split(" "))) for part in text.split(PARAGRAPH) if part.strip()
        ]

    def method(self, tables: Tables) -> list[str]:
        """Where the method follows from the data, the macro takes the tables of all groups."""
        return self.paragraphs("method", *[tables] * len(self.module.method.arguments))

    def heading(self, column: str) -> str:
        return self.headings.get(column) or column.replace("_", " ").capitalize()

    def term(self, text: str) -> str:
        return self.words.get(text) or self.labels.name(text)

    def label(self, text: str) -> str:
        """For figures: one of our words, or a name of the user's."""
        if not text.startswith(WORD_MARK):
            return self.labels.full(text)
        key, _, subject = text[1:].partition("\n")
        if key == LEAD:
            return str(getattr(self.module, "lead", None) or self.heading(subject))
        if key == ROW_LABEL:
            group, *terms = subject.split("\n")
            return ": ".join(filter(None, [group, ", ".join(map(self.term, terms))]))
        ours = self.words.get(key) or self.heading(key)
        # {full} is a name with its unit.
        names = iter(subject.split("\n", len(re.findall(_SLOT, ours)) - 1))
        return re.sub(_SLOT, lambda slot: (self.labels.full if slot[1] else self.labels.name)(next(names, "")), ours)
