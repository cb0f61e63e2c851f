"""Result tables laid out for reading: chosen columns, human headings, digits that line up."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from .. import numerals
from ..errors import shorten
from ..figure import WORD_MARK
from ..results import ADJUSTED, Arranged
from .document import Column, Table
from .wording import Wording

MAX_ROWS = 60
MAX_COLUMNS = 24
_BOUNDED = re.compile(r"(partial_|adjusted_|uncentred_)?(eta|omega|epsilon|r)_squared.*|(semi)?partial_r|share.*|power")
_WHOLE = re.compile(r"df[12]?|n|n2|observed|class_size|group_size|percentile|null_value")
_TERMS = ("term", "name", "first", "second", "predictor")
# Columns whose cells are not the step's `words`, even when spelt like one: levels, and how a number was found.
_NOT_WORDS = ("first", "second", "level", "group", "category", "cell", "at", "method")
_LIMITS = ("estimate", "mean", "lower", "upper")


@dataclass(frozen=True)
class LaidOut:
    """`total` counts the rows of the whole table. It is `cut` if rows or columns did not fit."""

    table: Table
    folded: bool
    total: int
    cut: bool
    numbered: bool = True


def lay_out(frame: pl.DataFrame, view: Mapping[str, Any], by: Sequence[str], wording: Wording) -> LaidOut | None:
    """One of a template's `views` of a table, or None when it would show nothing.

    A view may give `columns` to show, columns to `hide`, columns that are `bounded` by ±1, `headings`, and a column
    that it `needs`. `plain` columns are not rounded, `rowwise` ones are rounded like the estimate in their row, and
    with `verbatim` every column but those listed is the user's own. A folded view that is no result can be
    `numbered: false`.

    Limits such as `lower` and `upper` share a column headed "95% CI". `intervals` gives it another heading, by the name
    of the lower limit, or with `none` keeps the two apart.
    """
    shown = frame.head(MAX_ROWS)
    chosen = [name for name in view.get("columns", frame.columns) if name not in (*by, *view.get("hide", ()))]
    if "p_value" in chosen and ADJUSTED not in chosen:
        chosen.insert(chosen.index("p_value") + 1, ADJUSTED)
    chosen = [name for name in chosen if name in frame.columns and (name != ADJUSTED or "p_value" in chosen)]
    filled = {name for name in chosen if shown[name].count()}
    # A limit that is open in every row still stands beside its partner.
    names = [name for name in chosen if name in filled or _partner(name) in filled]
    if not names or view.get("needs", names[0]) not in names:
        return None
    names = [*by, *names[:MAX_COLUMNS]]
    limits = [shown[name].to_list() for name in _LIMITS if name in names and shown[name].dtype.is_float()]
    precision = [numerals.interval_decimals(row, 3) for row in zip(*limits, strict=True)]
    columns, cells, alike = [], [], _rounded_alike(shown, names)
    for name in names:
        values, numeric = shown[name].to_list(), shown[name].dtype.is_numeric()
        theirs = name in by or (view.get("verbatim") and name not in view["verbatim"])
        heading = view.get("headings", {}).get(name) or wording.heading(name)
        columns.append(Column(wording.labels.full(name) if theirs else heading, numeric, bool(theirs)))
        if not numeric:
            cells.append([_text(value, None if theirs else name, wording) for value in values])
        elif name in view.get("rowwise", ()):
            cells.append([_beside(value, decimals) for value, decimals in zip(values, precision, strict=True)])
        elif theirs or name in view.get("plain", ()):
            cells.append(["" if value is None else numerals.short(float(f"{value:.10g}")) for value in values])
        else:
            bounded = name in view.get("bounded", ()) or bool(_BOUNDED.fullmatch(name))
            cells.append(_numbers(values, name, bounded, precision if name in _LIMITS else alike.get(name, [])))
    laid = _with_intervals(dict(zip(names, zip(columns, cells, strict=True), strict=True)), view, wording)
    rows = [list(row) for row in zip(*(cells for _, cells in laid), strict=True)]
    table = Table(view["title"], [column for column, _ in laid], rows)
    cut = frame.height > MAX_ROWS or len(chosen) > MAX_COLUMNS
    return LaidOut(table, view.get("folded", False), frame.height, cut, view.get("numbered", True))


def _rounded_alike(shown: pl.DataFrame, names: Sequence[str]) -> dict[str, list[int]]:
    """The decimals, row by row, of each further estimate and its limits, such as `odds_ratio_lower`."""
    found: dict[str, list[int]] = {}
    for stem in (name.removesuffix("_lower") for name in names if name.endswith("_lower")):
        trio = [
            name for name in (stem, f"{stem}_lower", f"{stem}_upper") if name in names and shown[name].dtype.is_float()
        ]
        rows = zip(*(shown[name].to_list() for name in trio), strict=True)
        decimals = [numerals.interval_decimals(row, 3) for row in rows]
        found |= dict.fromkeys(trio, decimals)
    return {name: each for name, each in found.items() if name not in _LIMITS}


def spelt_out(arranged: Arranged, title: str, total: int, wording: Wording) -> LaidOut:
    def text(cell: str) -> str:
        return shorten(wording.label(cell) if cell.startswith(WORD_MARK) else cell, 300)

    columns = [Column(text(each), numeric=place > 0, theirs=True) for place, each in enumerate(arranged.headings)]
    table = Table(title, columns, [list(map(text, row)) for row in arranged.rows])
    return LaidOut(table, folded=False, total=total, cut=arranged.cut)


def _partner(name: str) -> str:
    return re.sub(r"(?<![^_])(lower|upper)$", lambda side: "upper" if side[0] == "lower" else "lower", name)


def _with_intervals(
    laid: dict[str, tuple[Column, list[str]]], view: Mapping[str, Any], wording: Wording
) -> list[tuple[Column, list[str]]]:
    """Each pair of limits as one column, in the place of the lower."""
    for name in [name for name in laid if name == "lower" or name.endswith("_lower")]:
        (column, lower), stem = laid[name], name.removesuffix("lower")
        prefix = re.fullmatch(r"(.*?) ?[Ll]ower(?: limit)?", column.heading)
        heading = view.get("intervals", {}).get(name, prefix and f"{prefix[1]} {wording.interval_heading}".strip())
        if heading and f"{stem}upper" in laid and column.numeric and not column.theirs:
            limits = zip(lower, laid.pop(f"{stem}upper")[1], strict=True)
            laid[name] = Column(heading, numeric=True), [_interval(*pair, wording) for pair in limits]
    return list(laid.values())


def _interval(lower: str, upper: str, wording: Wording) -> str:
    """As in a sentence, the numbers between the brackets have no commas."""
    limits = (each.replace(",", "") or wording.heading("no_limit") for each in (lower, upper))
    return "[{}, {}]".format(*limits) if lower or upper else ""


def _text(value: Any, column: str | None, wording: Wording) -> str:
    if isinstance(value, bool):
        return wording.heading("yes" if value else "no")
    text = "" if value is None else str(value)
    if column and column not in _NOT_WORDS and text in wording.words:
        return wording.words[text]
    return shorten(wording.labels.name(text) if column in _TERMS else text, 300)


def _beside(value: float | None, decimals: int) -> str:
    if value is None:
        return ""
    hidden = 0 < abs(value) < 10.0**-decimals
    return numerals.number(value) if hidden or numerals.is_extreme(value) else numerals.fixed(value, decimals)


def _in_column(value: float | None, decimals: int, is_limit: bool) -> str:
    """A limit never rounds to zero, which would hide its side of zero, or give a ratio a limit that it cannot have."""
    if value is None:
        return ""
    is_lost = is_limit and 1e-9 < abs(value) * 10.0**decimals <= 0.5
    return numerals.number(value, 1) if is_lost else numerals.fixed(value, decimals)


def _numbers(values: list[Any], name: str, bounded: bool, precision: Sequence[int]) -> list[str]:
    known = [value for value in values if value is not None]
    if not known or name.startswith("p_") or name.endswith("_p_value"):
        return ["" if value is None else numerals.p_cell(value) for value in values]
    if bounded:
        return ["" if value is None else numerals.bounded(value, 3) for value in values]
    if all(isinstance(value, int) for value in known) or (_WHOLE.fullmatch(name) and all(v % 1 == 0 for v in known)):
        return ["" if value is None else numerals.fixed(value, 0) for value in values]
    if name.endswith("statistic") and max(map(abs, known)) < 1e7:
        small = all(0 < abs(value) < 1 for value in known)
        return ["" if value is None else numerals.fixed(value, 3 if small else 2) for value in values]
    # Beside much larger values, 1e-16 is rounding error rather than a small number.
    values = [
        0.0 if value and abs(value) < 1e-14 * max(map(abs, known)) and not precision else value for value in values
    ]
    needed = [
        None if not value else precision[row] if precision else numerals.decimals_for(value, 3)
        for row, value in enumerate(values)
    ]
    wanted = [max(decimals, 0) for decimals in needed if decimals is not None] or [0]
    if max(wanted) <= 7 and max(wanted) - min(wanted) <= 3 and max(map(abs, known)) < 1e13:
        # A row whose limit is open still has its say, so that both ends of an interval are rounded alike.
        common = max([*wanted, *(each for each in precision if each <= 7)])
        return [_in_column(value, common, is_limit=_partner(name) != name) for value in values]
    return [
        "" if value is None else numerals.number(value, max(3, (decimals or 0) - numerals.decimals_for(value, 1) + 1))
        for value, decimals in zip(values, needed, strict=True)
    ]
