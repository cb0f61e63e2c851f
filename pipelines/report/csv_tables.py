"""Result tables as CSV, at full precision."""

import io
from collections.abc import Iterable, Iterator, Mapping

import polars as pl

from ..outputs.content import Content, of_tables
from ..results import StepResult, row_blocks
from .file_names import file_name

_FORMULA = r"^[\s]*[=+\-@＝＋－＠]|^[\t\r]"


def csv_name(step: str, table: str, steps: Iterable[str]) -> str:
    return "tables/" + file_name(step, f"{table}.csv", steps)


def csv_files(steps: Mapping[str, StepResult]) -> dict[str, Content]:
    return {
        csv_name(name, table, steps): as_csv(frame)
        for name, step in steps.items()
        for table, frame in step.tables.items()
    }


def as_csv(frame: pl.DataFrame) -> Content:
    return of_tables(lambda: _pieces(frame), frame.height * frame.width)


def _pieces(frame: pl.DataFrame) -> Iterator[bytes]:
    names = _defused(pl.Series(frame.columns))
    yield _lines(pl.DataFrame({str(position): [name] for position, name in enumerate(names)}))
    for block in row_blocks(frame):
        columns = (series.alias(str(position)) for position, series in enumerate(block))
        yield _lines(pl.DataFrame([_defused(series) if series.dtype == pl.String else series for series in columns]))


def _lines(frame: pl.DataFrame) -> bytes:
    frame.write_csv(buffer := io.BytesIO(), include_header=False)
    return buffer.getvalue()


def _defused(text: pl.Series) -> pl.Series:
    """An apostrophe before whatever a spreadsheet would run as a formula. A level such as -1 is only a number."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(r"^[-+]?[0-9]*\.?[0-9]+$")
    return ("'" + text).zip_with(risky.fill_null(False), text).alias(text.name)
