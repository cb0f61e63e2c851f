"""Numbers as people write them: decimal commas, thousands separators, percent signs, the Unicode minus."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

_GAP = "[ \u00a0\u202f\u2009'’]"
_MINUS = "^[−–‐‑﹣－]"
_SOME_PERCENTAGES = "mixes percentages with plain numbers such as '{value}'. Write them all one way."


def _pattern(decimal: str) -> str:
    mark, other = re.escape(decimal), re.escape("," if decimal == "." else ".")
    # The last form is the Indian grouping, 12,34,567.
    grouped = (
        rf"[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+|(?:{other}[0-9]{{2}})+{other}[0-9]{{3}})"
    )
    digits = rf"(?:(?:[0-9]+|{grouped})(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eE][-+−]?[0-9]+)?"
    return rf"^(?:[-+]|{_MINUS[1:]})?(?:{digits}|(?i:inf|infinity)|∞)(?:\s?%)?$"


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
_COMPILED = {mark: re.compile(pattern) for mark, pattern in _PATTERNS.items()}


def is_number(cell: str) -> bool:
    return any(pattern.match(cell) for pattern in _COMPILED.values())


def spells_number(text: pl.Expr) -> pl.Expr:
    return text.str.contains("|".join(_PATTERNS.values()))


def has_only_grouping_points(text: pl.Series) -> bool:
    """Whether every point among the numbers can separate thousands."""
    return not (text.str.contains(_PATTERNS["."]) & ~text.str.contains(_PATTERNS[","])).any()


def decimal_evidence(columns: Iterable[Sequence[str]]) -> str | None:
    """The decimal mark, if some columns of numbers can be read with only one and none need the other."""
    marks = set()
    for cells in columns:
        numbers = [cell for cell in cells if is_number(cell)]
        fitting = [mark for mark, pattern in _COMPILED.items() if all(map(pattern.match, numbers))]
        if len(fitting) == 1 and len(numbers) > len(cells) / 2:
            marks.add(fitting[0])
    return marks.pop() if len(marks) == 1 else None


@dataclass(frozen=True)
class Parsed:
    """`numbers` is null where a cell is not one. With `doubt`, the column could be read in two ways."""

    numbers: pl.Series
    notes: Sequence[str] = ()
    doubt: str | None = None
    doubtful: pl.Series | None = None
    warnings: Sequence[str] = ()


def parse_numbers(text: pl.Series, stated: str | None, likely: str | None) -> Parsed:
    """`stated` is the spec's decimal mark; `likely` settles a column whose own cells do not."""
    plain = text.cast(pl.Float64, strict=False).fill_nan(None)
    if plain.null_count() == text.null_count() and (stated or likely) == ".":
        return Parsed(plain)
    fits = {mark: text.str.contains(_PATTERNS[mark]) for mark in stated or ".,"}
    mark = max(fits, key=lambda each: (fits[each].sum(), each == likely))
    cells = text.zip_with(fits[mark].fill_null(False), text.clear(len(text)))
    if (
        not stated
        and not likely
        and fits["."].sum() == fits[","].sum()
        and (marked := cells.str.contains("[.,]")).any()
    ):
        doubt = (
            "has '{value}', which is ambiguous: the mark may be a decimal mark or separate thousands. "
            'Set `decimal: ","` or `decimal: "."` on the data set.'
        )
        return Parsed(plain.clear(len(text)), doubt=doubt, doubtful=marked)
    grouping = f"{_GAP}|{'[,]' if mark == '.' else '[.]'}"
    percent = cells.str.ends_with("%")
    digits = cells.str.replace(r"\s?%$", "")
    forms = {
        "decimal comma": mark == "," and digits.str.contains(",").any(),
        "thousands separators": digits.str.contains(grouping).any(),
        "percentages as fractions (50% is 0.5)": percent.any(),
    }
    digits = digits.str.replace_all(grouping, "").str.replace(f"{_MINUS}|−", "-").str.replace("−", "-")
    digits = digits.str.replace(",", ".").str.replace("∞", "inf")
    numbers = digits.cast(pl.Float64, strict=False)
    if percent.any():
        if (bare := ~percent & (numbers != 0)).any():
            return Parsed(numbers, doubt=_SOME_PERCENTAGES, doubtful=bare)
        # Moving the exponent gives the float nearest the decimal value, which dividing by 100 may not.
        numbers = (digits + "e-2").cast(pl.Float64, strict=False).fill_null(numbers / 100)
    return Parsed(numbers, [form for form, found in forms.items() if found])


def among_stored(parsed: Parsed, text: pl.Series, stored: pl.Series) -> Parsed:
    """Adds the numbers that a format stored as such to those `parsed` from the column's cells of `text`."""
    if (text.str.ends_with("%") & parsed.numbers.is_not_null()).any() and (bare := stored != 0).any():
        return Parsed(stored, doubt=_SOME_PERCENTAGES, doubtful=bare)
    if parsed.doubtful is not None and parsed.doubt != _SOME_PERCENTAGES:
        doubtful, grouped = text.filter(parsed.doubtful), parse_numbers(text, ".", ".")
        # The two readings of 1,234 are a factor of 1,000 apart. Only the larger is taken without being asked for.
        typical = pl.Series([stored.abs().median()], dtype=pl.Float64)
        nearer = (grouped.numbers.filter(parsed.doubtful).abs() < typical * 1000**0.5).all()
        if nearer and doubtful.str.contains(",").all() and not grouped.doubt:
            warning = (
                f"has the text '{doubtful[0]}', whose comma was taken to separate thousands, as fits the other "
                'numbers. To settle it, set `decimal: "."` or `decimal: ","` on the data set.'
            )
            parsed = replace(grouped, warnings=[warning])
    return replace(parsed, numbers=stored.fill_null(parsed.numbers))
