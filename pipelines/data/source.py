"""A data set's entry in the spec: where it is, and how to read it."""

import codecs
import re
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import Field, PlainSerializer, WrapValidator, field_validator, model_validator

from ..errors import refuse_if
from ..spec.options import Distinct, Many, Options, Text, Whole
from .paths import shown

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "bar": "|", "space": " ", "whitespace": " "}


def _line_or_range(lines: Any, as_line: Callable[[Any], int]) -> int | str:
    if not isinstance(lines, str) or not re.search(r"\d\s*[-–:]|\.\.", lines):
        return as_line(lines)
    found = re.fullmatch(r"([1-9][0-9]{0,14}) *[-–] *([1-9][0-9]{0,14}|end)", lines)
    if not found or (found[2] != "end" and int(found[2]) < int(found[1])):
        raise ValueError(f"'{lines}' is not a range of lines. Write one as 8-12 or 40-end.")
    return f"{found[1]}-{found[2]}"


Lines: TypeAlias = Annotated[
    Annotated[Whole, Field(ge=1)],
    WrapValidator(_line_or_range, json_schema_input_type=int | str),
    PlainSerializer(lambda lines: lines),
]


class Source(Options):
    """A file, or columns written in the spec. Options that are left out are worked out from the file."""

    path: Text | Annotated[list[Text], Field(min_length=1)] | None = None
    """A local file, relative to the spec. A pattern such as `raw/*.csv`, or a list, stacks several."""
    file_column: Text | None = None
    """A new column, to hold each row's file name without its extension."""
    columns: dict[str, Many[Any]] | None = None
    """Inline data: each column's values."""
    sheet: Text | None = None
    """A workbook's sheet, by name or by number from 1."""
    encoding: Text | None = None
    """Such as `utf-8`, `utf-16` or `cp1251`."""
    separator: Text | None = None
    """One character, or `tab`, or `space` for aligned columns."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other mark then separates thousands."""
    header_row: Annotated[Whole, Field(ge=0)] | None = None
    """The line that holds the column names, counted from 1; 0 when there is none."""
    skip_rows: Annotated[Whole, Field(ge=0)] | list[Lines] | None = None
    """How many rows under the header are not data; or a list of the lines to leave out, such as `[3, 8-12, 40-end]`."""
    missing: dict[str, Many[Text | None]] | Many[Text | None] | None = None
    """What stands for a missing value: a list in place of the defaults, or by column a list beside them."""
    types: dict[str, Text] = Field(default={})
    """By column: `number`, `text`, `date`, a date pattern such as `%d/%m/%Y`, or `labels` for value labels."""
    levels: dict[str, Distinct[Text]] = Field(default={})
    """By column: the order of its levels."""

    @field_validator("path")
    @classmethod
    def _local(cls, path: str | list[str] | None) -> str | list[str] | None:
        if any(re.match(r"[A-Za-z][\w+.-]+://|[/\\]{2}", each) for each in _listed(path)):
            raise ValueError("data must be a local file. Download it first, and give its path.")
        return path

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"abcd".decode(encoding or "utf-8", errors="replace")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding '{encoding}'. Use a name such as utf-8, utf-16 or cp1252.") from None
        return encoding and codecs.lookup(encoding).name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        separator = separator and _SEPARATORS.get(separator, separator)
        if separator is not None and (len(separator) != 1 or separator in '"\r\n'):
            raise ValueError("should be one character, `tab` or `space`.")
        return separator

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark(cls, mark: Any) -> Any:
        return {"comma": ",", "point": ".", "dot": "."}.get(mark, mark) if isinstance(mark, str) else mark

    @field_validator("types")
    @classmethod
    def _known_types(cls, types: dict[str, str]) -> dict[str, str]:
        for column, kind in types.items():
            message = f"'{kind}' is not `number`, `text`, `labels`, `date` or a date pattern such as '%d/%m/%Y'."
            refuse_if(kind not in ("number", "text", "labels", "date") and "%" not in kind, column, message)
        return types

    @model_validator(mode="after")
    def _file_or_columns(self) -> Self:
        refuse_if((self.path is None) == (self.columns is None), "path", "give either `path` or inline `columns`.")
        refuse_if(self.file_column and self.path is None, "file_column", "inline data come from no file. Remove it.")
        lengths = {name: len(values) for name, values in (self.columns or {}).items()}
        shown = ", ".join(f"'{name}' has {length}" for name, length in lengths.items())
        refuse_if(len(set(lengths.values())) > 1, "columns", f"the columns differ in length: {shown}.")
        refuse_if(self.columns is not None and not any(lengths.values()), "columns", "holds no values.")
        return self

    @property
    def paths(self) -> list[str]:
        return _listed(self.path)

    @property
    def shown_path(self) -> str:
        return ", ".join(map(shown, self.paths[:3])) + ", …" * (len(self.paths) > 3)


def _listed(path: str | list[str] | None) -> list[str]:
    return [] if path is None else [path] if isinstance(path, str) else path
