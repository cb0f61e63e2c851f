"""Words among numbers: a slip, a value beyond an instrument's limit, or the sign of categories."""

import re

import polars as pl

from ..column import Fault
from .dates import DATE_LIKE

_BOUND = r"^(?:[<>≤≥⩽⩾≦≧＜＞]=?|=[<>])\s*"
_BEYOND_LIMIT = (
    rf"(?i){_BOUND}(?:[-+−]?[.,]?\d|[a-z.]{{2,5}}$)"
    r"|^(?:n[./]? ?[dq]\.?|b\.?d\.?l?\.?|b[lq][lqd]|bloq|[lu]?lo[dq]|[al]dl|tntc|oor ?[<>]?|trace|undet\w*\.?"
    r"|no[nt][- ]?(?:detect|quantif)\w*|(?:below|above|under|over) (?:the )?(?:[lu]?lo[dq]|detect|limit|range).*)$"
)
_RANGE = r"\d\s*(?:[-–—]|to)\s*\d|\d\s*\+$"
# A spreadsheet's numbers for the years 1902 to 2099.
_LIKELY_SERIALS = (1000, 73_050)


def stray_fault(text: pl.Series, cells: pl.Series, numbers: pl.Series, stated: bool) -> Fault:
    """For a column with `cells` that gave no `numbers`. `stated` means that the spec calls it a column of numbers."""
    strays = cells.is_not_null() & numbers.is_null()
    words = cells.filter(strays)
    misread = stated or len(words) < cells.count() / 2
    limits = bool(numbers.count()) and _are_limits(words)
    censored = limits and not _is_open_ended_count(words, numbers.drop_nulls())
    fix = "If that means missing, add {missing}."
    if re.fullmatch(r"[-+]?[\d.,]*\d", words[0]):
        fix = "Its decimal mark differs from the other cells' or from `decimal`: write them all one way."
    elif re.match(DATE_LIKE, words[0]):
        fix = "A spreadsheet may have made that date of an entry such as 1.5. Correct the cell."
        if numbers.drop_nulls().is_between(*_LIKELY_SERIALS).all():
            fix = "If the numbers are a spreadsheet's dates, add {date}. Otherwise correct the cell."
    elif censored or (re.search(r"\d", words[0]) and misread):
        fix = f"Write it as a plain number. {fix}" + ("" if stated else " If the column holds categories, add {text}.")
    elif strays[0] and len(words) == 1:
        fix += " If the row is not data, add `skip_rows: 1`."
    elif not misread:
        fix = "Use a column of numbers, or recode this one with a transform step."
    all_words = not misread and len(words) == text.count()
    message = f"should hold numbers but has '{{value}}'. {fix}"
    return Fault(None if all_words else strays, message, misread, censored, limits or _are_varied(numbers))


def _are_limits(words: pl.Series) -> bool:
    """Such as <0.01 or ND. Ranges beside them show that they are the ends of a set of classes."""
    return words.str.contains(_BEYOND_LIMIT).sum() >= len(words) / 2 and not words.str.contains(_RANGE).any()


def _is_open_ended_count(words: pl.Series, numbers: pl.Series) -> bool:
    """Such as 0, 1, 2 and >2: a few whole numbers in a row that recur, and a class right beside them."""
    distinct = numbers.unique().sort()
    if len(distinct) > min(10, len(numbers) / 2) or (distinct % 1 != 0).any() or (distinct.diff() > 1).any():
        return False
    bounds = words.unique().str.replace(_BOUND, "").cast(pl.Int64, strict=False)
    return not bounds.has_nulls() and bounds.is_between(distinct[0] - 1, distinct[-1] + 1).all()


def _are_varied(numbers: pl.Series) -> bool:
    """Measurements seldom repeat, and the numbers among categories do."""
    present = numbers.drop_nulls()
    return present.n_unique() > max(2, 0.75 * len(present)) and (present % 1 != 0).any()
