"""What comes before what: numbers by size, levels as listed, ISO times by time, other text by code point."""

from collections.abc import Sequence

import polars as pl

from ..errors import listing, shorten, suggestion
from .scope import Scope
from .times import ISO_TIME
from .tree import ExpressionError
from .values import WORDS, Type, Value, reading, timed

_FEW_LEVELS = 20


def sort_key(scope: Scope, value: Value, advise: bool = True) -> pl.Series:
    """A series that sorts as the value does. `advise` warns of an order by the alphabet."""
    if value.levels:
        return places(value, value.levels).series
    value = timed(value.sound())
    if value.type in WORDS and advise:
        warn_of_alphabet(scope, value)
    return value.series if value.instants is None else value.instants


def places(value: Value, levels: Sequence[str]) -> Value:
    """Each level's place in the order."""
    text = reading(value, Type.TEXT)
    assert text is not None
    found = text.series.cast(pl.Enum(list(levels)), strict=False).to_physical().cast(pl.Int64)
    if strangers := text.series.filter(found.is_null()).drop_nulls().unique().sort().to_list():
        hint = suggestion(strangers[0], levels, "levels")
        raise ExpressionError(f"{listing(strangers, 3)} has no place in the order of the levels. {hint}")
    return value.like(Type.NUMBER, found)


def shared_levels(values: Sequence[Value]) -> Sequence[str]:
    """The one order that covers all the values that have levels; none if that is the alphabet's."""
    orders = sorted((each for each in values if each.levels), key=lambda each: -len(each.levels))
    if all(list(each.levels) == sorted(each.levels) for each in orders):
        return ()
    for other in orders[1:]:
        if [level for level in orders[0].levels if level in other.levels] != list(other.levels):
            raise ExpressionError(
                f"{orders[0].node} and {other.node} have different levels, or another order of them. "
                "Give both the same list under `levels`."
            )
    return orders[0].levels


def warn_of_alphabet(scope: Scope, text: Value, bound: Value | None = None) -> None:
    """For text that is put in order although it looks like levels, numbers or times. `bound` is what it is held to."""
    cells = text.series.drop_nulls()
    if text.constant or text.levels or not len(cells):
        return
    start, limit = f"{text.node} is text, so it is put in order letter by letter", bound and bound.literal
    if (is_time := cells.str.contains(ISO_TIME)).any():
        if not is_time.all():
            stray = shorten(cells.filter(~is_time)[0])
            scope.warn(f"{start}: '{stray}' is not a time. Correct it, or add it to `missing`.")
    elif not cells.cast(pl.Float64, strict=False).has_nulls():
        if len({*cells.str.len_bytes().unique(), len(limit or cells[0])}) > 1:
            scope.warn(f"{start}, and '10' comes before '9'. For numbers, write cast({text.node.text} AS double).")
    elif 2 <= len(levels := cells.unique()) <= _FEW_LEVELS and (not limit or limit in levels):
        scope.warn(f"{start}: {listing(levels.sort())}. If its levels have an order, give it under `levels`.")
