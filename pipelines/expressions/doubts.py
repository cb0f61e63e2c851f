"""Comparisons that fit in type, but that the rows show to be probably not what was meant."""

import re

import polars as pl

from ...stats.errors import AnalysisError
from ..data.dataset import UnknownColumnError
from ..errors import listing, shorten, suggestion
from .advice import MISSING_WORDS, mismatch, missing_test
from .ordering import warn_of_alphabet
from .scope import Scope
from .times import CLOCK, ISO_TIME
from .tree import Node
from .values import MOMENTS, WORDS, Type, Value, reading, timed

# A year, a month or an hour, which ISO times can be held to letter by letter.
_ISO_START = r"[0-9]{4}(-[0-9]{2}(-[0-9]{2}T[0-9]{2})?)?"


def check_text(scope: Scope, test: Node, left: Value, right: Value, ordered: bool) -> None:
    for text, other in ((left, right), (right, left)):
        if text.constant:
            continue
        if not ordered:
            if other.constant:
                _warn_of_absent_levels(scope, test, text, other.series.drop_nulls().to_list())
        elif timed(text).type in WORDS and (kind := timed(other).type) not in WORDS:
            _doubt_times(scope, text, ISO_TIME if kind in MOMENTS else CLOCK)
        elif other.literal and (times := timed(text)).type not in WORDS and not re.fullmatch(_ISO_START, other.literal):
            raise mismatch(test, times, other, scope.data)
        else:
            warn_of_alphabet(scope, text, other)


def _doubt_times(scope: Scope, text: Value, form: str) -> None:
    """For text that is held to a time, but is not all times."""
    if not text.series.count():
        return
    strays = ~text.series.str.contains(form).fill_null(True)
    if not strays.any():
        raise AnalysisError(f"{text.node} has a time that does not exist, or a zone in only some cells. Correct them.")
    cell = shorten(text.series.filter(strays)[0])
    if strays.sum() < text.series.count() or form == CLOCK:
        raise AnalysisError(
            f"{text.node} should hold times, but has '{cell}' in {scope.where(strays)}. "
            "Correct it, or add it to `missing`."
        )
    scope.warn(
        f"{text.node} is text such as '{cell}', so it is compared with a date letter by letter. "
        "Give the column a date pattern under the data set's `types`."
    )


def _warn_of_absent_levels(scope: Scope, test: Node, subject: Value, named: list[str]) -> None:
    text = reading(subject, Type.TEXT)
    assert text is not None
    present = [text.series.unique().drop_nulls(), pl.Series(list(subject.levels), dtype=pl.String)]
    if scope.unfiltered and subject.node.kind == "column":
        try:
            before = scope.unfiltered.column(subject.node.word)
            present += [before.values.unique().drop_nulls().cast(pl.String)] if before.is_text else []
        except UnknownColumnError:
            pass
    levels = pl.concat(each.alias("") for each in present).unique().sort()
    wanted = pl.Series(named, dtype=pl.String)
    others = levels.filter(~levels.is_in(wanted.implode())).head(20_000).to_list()
    found = {level.casefold() for level in wanted.filter(wanted.is_in(levels.implode()))}
    if alike := [level for level in others if level.casefold() in found]:
        scope.warn(f"{subject.node} also has {listing(alike)}, which differs in case and is not matched. See lower().")
    for level in wanted.filter(~wanted.is_in(levels.implode())).head(3) if len(levels) else ():
        hint = suggestion(level, others, "others" if len(others) < len(levels) else "levels")
        literal = next((part for part in test.parts if part.kind == "text" and part.word == level), None)
        if literal and test.kind == "compare" and level.lower() in MISSING_WORDS and text.series.has_nulls():
            scope.warn(f"{subject.node} is never '{level}'. {missing_test(test, literal)}")
        elif hint.startswith("Did") or not (scope.expects_absence or level == ""):
            message = f"{subject.node} is never '{shorten(level)}', which {test} names."
            scope.warn(f"{message} {hint}" if others else message)


def warn_of_midnight(scope: Scope, times: Value, bound: Value) -> None:
    """`t <= '2024-01-31'` leaves out all of that day but its first instant."""
    if not bound.constant or times.constant or times.fault or (bound := timed(bound)).type is not Type.DATE:
        return
    if (times := timed(times)).type is Type.TIME:
        that_day = (times.series.dt.date() == bound.literal) & (times.series != times.series.dt.truncate("1d"))
        if that_day.any():
            scope.warn(
                f"{bound.node} is midnight at the start of that day, and {times.node} is later that day in "
                f"{scope.where(that_day)}. For whole days, write date({times.node.text})."
            )


def warn_of_percent(scope: Scope, shares: Value, bound: Value) -> None:
    """`p <= 50` on a column of 60% and 95%."""
    if not scope.data or shares.node.kind != "column" or bound.type is not Type.NUMBER or (bound.literal or 0) <= 1:
        return
    as_fractions = any(note.startswith("percentages") for note in scope.data.column(shares.node.word).notes)
    if as_fractions and shares.type is Type.NUMBER and (shares.series < bound.literal / 2).all():
        meant = bound.node.rewritten(f"{bound.literal / 100:g}")
        scope.warn(f"{shares.node} holds percentages as fractions, so that 50% is 0.5. Write {meant}.")
