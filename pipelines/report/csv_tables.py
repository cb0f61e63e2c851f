"""Result tables as CSV, at full precision."""

from collections.abc import Iterable, Mapping

import polars as pl

from ..results import StepResult
from .file_names import file_name

_FORMULA = r"^[\s]*[=+\-@＝＋－＠]|^[\t\r]"


def csv_name(step: str, table: str, steps: Iterable[str]) -> str:
    return "tables/" + file_name(step, f"{table}.csv", steps)


def csv_files(steps: Mapping[str, StepResult]) -> dict[str, bytes]:
    return {
        csv_name(name, table, steps): as_csv(frame)
        for name, step in steps.items()
        for table, frame in step.tables.items()
    }


def as_csv(frame: pl.DataFrame) -> bytes:
    names = _defused(pl.Series(frame.columns))
    header = pl.DataFrame({str(position): [name] for position, name in enumerate(names)})
    columns = (series.alias(str(position)) for position, series in enumerate(frame))
    body = pl.DataFrame([_defused(series) if series.dtype == pl.String else series for series in columns])
    return (header.write_csv(include_header=False) + body.write_csv(include_header=False)).encode()


def _defused(text: pl.Series) -> pl.Series:
    """An apostrophe before whatever a spreadsheet would run as a formula. A level such as -1 is only a number."""
    risky = text.str.contains(_FORMULA) & ~text.str.contains(r"^[-+]?[0-9]*\.?[0-9]+$")
    return ("'" + text).zip_with(risky.fill_null(False), text).alias(text.name)
