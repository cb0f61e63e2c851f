"""Functions of text, and matching by LIKE and ~. Positions count characters from 1."""

import polars as pl

from ...errors import shorten
from ..casts import as_text
from ..scope import Scope
from ..tree import ExpressionError, Node
from ..values import Type, Value, calculated, constant, require_room
from .arguments import Formula, Function, text_constant

# Past the length of any cell.
_FAR = 2**30


def _texts(scope: Scope, node: Node, *values: Value) -> list[Value]:
    return [scope.need(each, Type.TEXT, node.word) for each in values]


def _position(scope: Scope, node: Node, value: Value) -> Value:
    """Missing unless it is a whole number."""
    number = scope.need(value, Type.NUMBER, node.word)
    return calculated(Type.NUMBER, lambda x: pl.when(x == x.floor()).then(x.clip(-_FAR, _FAR)).cast(pl.Int64), number)


def _of_one(formula: Formula, kind: Type = Type.TEXT) -> Function:
    return lambda scope, node, text: calculated(kind, formula, *_texts(scope, node, text))


def _of_two(formula: Formula, kind: Type) -> Function:
    return lambda scope, node, text, part: calculated(kind, formula, *_texts(scope, node, text, part))


def _trim(strip: str) -> Function:
    def function(scope: Scope, node: Node, text: Value, characters: Value | None = None) -> Value:
        stripped = text_constant(node, characters, "the characters") if characters else None
        return calculated(Type.TEXT, lambda x: getattr(x.str, strip)(stripped), *_texts(scope, node, text))

    return function


def _slice(text: pl.Expr, start: pl.Expr, end: pl.Expr) -> pl.Expr:
    """The characters from `start` up to `end`, counted from 0, as far as they exist."""
    first = start.clip(0)
    return pl.when(start.is_not_null() & end.is_not_null()).then(text.str.slice(first, (end - first).clip(0)))


def _end(scope: Scope, node: Node, text: Value, count: Value) -> Value:
    """`left` and `right`. A negative count gives all but so many."""

    def formula(text: pl.Expr, count: pl.Expr) -> pl.Expr:
        length = text.str.len_chars().cast(pl.Int64)
        kept = pl.when(count < 0).then(length + count).otherwise(count)
        return _slice(text, kept * 0, kept) if node.word == "left" else _slice(text, length - kept, length)

    return calculated(Type.TEXT, formula, *_texts(scope, node, text), _position(scope, node, count))


def _substring(scope: Scope, node: Node, text: Value, start: Value, length: Value | None = None) -> Value:
    def formula(text: pl.Expr, start: pl.Expr, length: pl.Expr) -> pl.Expr:
        return pl.when(length >= 0).then(_slice(text, start - 1, start - 1 + length))

    extent = _position(scope, node, length) if length else constant(Type.NUMBER, 3 * _FAR)
    return calculated(Type.TEXT, formula, *_texts(scope, node, text), _position(scope, node, start), extent)


def _concat(scope: Scope, node: Node, first: Value, *others: Value) -> Value:
    """Missing parts are passed over."""
    texts = (as_text(scope, each) for each in (first, *others))
    return calculated(Type.TEXT, lambda *parts: pl.concat_str(parts, ignore_nulls=True), *texts)


def _concat_ws(scope: Scope, node: Node, separator: Value, first: Value, *others: Value) -> Value:
    between = text_constant(node, separator, "the separator")
    texts = (as_text(scope, each) for each in (first, *others))
    return calculated(Type.TEXT, lambda *parts: pl.concat_str(parts, separator=between, ignore_nulls=True), *texts)


def _replace(scope: Scope, node: Node, text: Value, old: Value, new: Value) -> Value:
    def growth(text: pl.Expr, old: pl.Expr, new: pl.Expr) -> pl.Expr:
        return text.str.count_matches(old, literal=True).cast(pl.Float64) * new.str.len_bytes()

    def formula(text: pl.Expr, old: pl.Expr, new: pl.Expr) -> pl.Expr:
        return pl.when(old == "").then(text).when(new.is_not_null()).then(text.str.split(old).list.join(new))

    texts = _texts(scope, node, text, old, new)
    require_room(calculated(Type.NUMBER, growth, *texts).series)
    return calculated(Type.TEXT, formula, *texts)


def _split_part(scope: Scope, node: Node, text: Value, separator: Value, number: Value) -> Value:
    """A negative number counts from the end. A part that does not exist is empty."""

    def formula(text: pl.Expr, separator: pl.Expr, number: pl.Expr) -> pl.Expr:
        place = pl.when(number > 0).then(number - 1).when(number < 0).then(number).otherwise(_FAR)
        part = text.str.split(separator).list.get(place, null_on_oob=True).fill_null("")
        return pl.when(text.is_not_null() & separator.is_not_null() & number.is_not_null()).then(part)

    return calculated(Type.TEXT, formula, *_texts(scope, node, text, separator), _position(scope, node, number))


def _strpos(text: pl.Expr, part: pl.Expr) -> pl.Expr:
    """0 where the part does not occur."""
    before = pl.when(part == "").then(0).otherwise(text.str.split(part).list.first().str.len_chars())
    return text.str.contains(part, literal=True).cast(pl.Int64) * (before.cast(pl.Int64) + 1)


def _matched(text: Value, pattern: Value) -> Value:
    try:
        if pattern.literal is not None:
            pl.Series(["a"]).str.contains(pattern.literal)
            return calculated(Type.TRUTH, lambda x: x.str.contains(pattern.literal), text)
        return calculated(Type.TRUTH, lambda x, each: x.str.contains(each, strict=False), text, pattern)
    except pl.exceptions.ComputeError as error:
        reason = str(error).strip().partition("\n\nThis error")[0].splitlines()[-1].removeprefix("error: ")
        raise ExpressionError(f"'{shorten(pattern.literal)}' is not a regular expression: {reason}.") from None


def _regexp_like(scope: Scope, node: Node, text: Value, pattern: Value, flags: Value | None = None) -> Value:
    text, pattern = _texts(scope, node, text, pattern)
    prefix = f"(?{text_constant(node, flags, 'the flags')})" if flags else ""
    return _matched(text, calculated(Type.TEXT, lambda each: prefix + each, pattern))


def like(scope: Scope, node: Node) -> Value:
    """In a LIKE pattern, % is any text and _ any one character."""

    def as_regex(pattern: pl.Expr) -> pl.Expr:
        inside = pattern.str.escape_regex().str.replace_all("%+", ".*").str.replace_all("_", ".", literal=True)
        return ("^(?is)" if node.word == "ilike" else "^(?s)") + inside + "$"

    text, pattern = (scope.need(each, Type.TEXT, node.word.upper()) for each in scope.values(node))
    found = _matched(text, pattern if node.word == "~" else calculated(Type.TEXT, as_regex, pattern))
    if node.word != "~" and "*" in (pattern.literal or "") and not found.series.any():
        scope.warn(f"{node} matches no row. In a pattern for LIKE, any text is written %, not *.")
    elif node.word == "like" and not found.series.any():
        in_any_case = calculated(Type.TEXT, lambda each: "(?i)" + as_regex(each), pattern)
        if _matched(text, in_any_case).series.any():
            scope.warn(f"{pattern.node} matches no row in this case of letters. ILIKE ignores case.")
    return calculated(Type.TRUTH, lambda matches: matches != node.negated, found)


FUNCTIONS: dict[str, Function] = {
    "lower": _of_one(lambda x: x.str.to_lowercase()),
    "upper": _of_one(lambda x: x.str.to_uppercase()),
    "initcap": _of_one(lambda x: x.str.to_titlecase()),
    "trim": _trim("strip_chars"),
    "ltrim": _trim("strip_chars_start"),
    "rtrim": _trim("strip_chars_end"),
    "length": _of_one(lambda x: x.str.len_chars(), Type.NUMBER),
    "left": _end,
    "right": _end,
    "substr": _substring,
    "substring": _substring,
    "concat": _concat,
    "concat_ws": _concat_ws,
    "replace": _replace,
    "split_part": _split_part,
    "strpos": _of_two(_strpos, Type.NUMBER),
    "starts_with": _of_two(lambda x, part: x.str.starts_with(part), Type.TRUTH),
    "ends_with": _of_two(lambda x, part: x.str.ends_with(part), Type.TRUTH),
    "regexp_like": _regexp_like,
}
