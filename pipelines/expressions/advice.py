"""Messages for faults of type, each with the form that was probably meant."""

import re

from ..data.dataset import Dataset, UnknownColumnError
from ..errors import loosely, suggestion
from .parser import meant_or, parse
from .tree import ExpressionError, Node, code, quoted
from .values import MOMENTS, WORDS, Type, Value, timed

MISSING_WORDS = ("", "na", "n/a", "nan", "none", "null", "missing", ".")
SLASHED_DATE = r"[0-9]{1,2}[-/][0-9]{1,2}[-/][0-9]{2,4}|[0-9]{4}/[0-9]{1,2}/[0-9]{1,2}"
_QUOTED_NUMBER = r"'\s*([-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?)\s*'"
_ISO = "Write a date in quotes, year first, as in '2024-01-31' or '2024-01-31 08:30'."
# The names that R, Python and spreadsheets have for what is here.
_OTHER_NAMES = {
    "log": "Programs disagree on its base: write ln(), log10() or log2().",
    **dict.fromkeys(("is.na", "isna", "isnull", "is.null", "isnan", "is.nan", "missing"), "Write `x IS NULL`."),
    **dict.fromkeys(("as.numeric", "as.double", "float", "number"), "Write cast(x AS double)."),
    **dict.fromkeys(("as.integer", "int", "trunc"), "Write cast(x AS integer)."),
    **dict.fromkeys(("as.character", "str", "string", "factor", "as.factor"), "Write cast(x AS text)."),
    **{part: f"Write date_part('{part}', x)." for part in ("year", "month", "week", "day", "hour", "minute", "second")},
    **dict.fromkeys(("datediff", "difftime", "date_diff"), "Subtract the dates: `later - earlier` is in days."),
    **dict.fromkeys(("now", "today", "sys.date"), "A report must not depend on the day: give the date as a parameter."),
    **dict.fromkeys(("case_when", "cut", "recode"), "Write CASE WHEN x < 18 THEN 'young' WHEN x >= 18 THEN 'old' END."),
    **dict.fromkeys(("var_pop", "stddev_pop"), "sd() and var() divide by n - 1. Write mean(power(x - mean(x), 2))."),
    "c": "A list goes in bare brackets, as in `site IN ('north', 'east')`.",
    "n": "Write count(*).",
    **{
        end: f"Write {end}_value(x) OVER (ORDER BY time). In `summarise`, put max() around it."
        for end in ("first", "last")
    },
    "n_distinct": "Write count(DISTINCT x).",
    "scale": "Write (x - mean(x)) / sd(x).",
    "cumsum": "Write sum(x) OVER (ORDER BY time).",
    **{
        theirs: f"Write {ours}()."
        for ours, others in {
            "mean": "average",
            "sd": "std",
            "corr": "cor",
            "quantile_cont": "quantile percentile",
            "greatest": "pmax",
            "least": "pmin",
            "ifelse": "if_else iif",
            "date": "as.date",
            "length": "nchar len",
            "lower": "tolower",
            "upper": "toupper",
            "concat": "paste paste0",
            "regexp_like": "grepl str_detect",
            "asin": "arcsin",
            "acos": "arccos",
            "atan": "arctan",
        }.items()
        for theirs in others.split()
    },
}


def unknown_function(node: Node, known: list[str]) -> ExpressionError:
    hint = _OTHER_NAMES.get(node.word)
    hint = hint or f"{suggestion(node.word, known, 'functions')} A column name with brackets goes in double quotes."
    return ExpressionError(f"'{node.word[:80]}' is not a function that expressions may call. {hint}")


def unknown_column(node: Node, data: Dataset, error: UnknownColumnError) -> ExpressionError:
    """A bare word beside `=` is more often a level, or another program's missing value, than a column."""
    tests = (each for each in parse(node.source).walk() if each.kind in ("compare", "in"))
    test = next((each for each in tests if node in each.parts[1:]), None)
    absent = f"no column '{node.word}' in '{data.name}'."
    if test and test.kind == "compare" and node.word.lower() in MISSING_WORDS:
        return ExpressionError(f"{absent} {missing_test(test, node)}")
    if node.word in ("NA", "NaN", "None"):
        return ExpressionError(f"{absent} A missing value is NULL: {node.rewritten('NULL')}.")
    as_text = f"Text goes in single quotes: {node.rewritten(quoted(node.word))}."
    if test and _has_level(data, test.parts[0], node.word):
        return ExpressionError(f"{absent} {as_text}")
    return ExpressionError(str(error) if "Did you" in str(error) else f"{error} {as_text}")


def _has_level(data: Dataset, subject: Node, level: str) -> bool:
    try:
        column = data.column(subject.word)
    except UnknownColumnError:
        return False
    return column.is_text and level in column.values.unique().to_list()


def missing_test(test: Node, missing: Node) -> str:
    """In place of a comparison with NULL or NA."""
    subject = next(part for part in test.parts if part is not missing)
    negated = "<>" in test.operators or test.negated
    form = f"{subject.text} IS {'NOT ' * negated}NULL"
    return f"To test for a missing value, write {test.rewritten(f'({form})' if test.bracketed else form)}."


def names_column(value: Value, data: Dataset | None) -> str | None:
    """Advice for a column's name in single quotes."""
    name = value.node.word
    if value.node.kind != "text" or not (loosely(name) in map(loosely, data.names) if data else name.isidentifier()):
        return None
    bare = name if re.fullmatch(r"[^\W\d]\w*", name) else '"' + name.replace('"', '""') + '"'
    return f"Single quotes make text. For a column, write {value.node.rewritten(bare)}."


def wrong_type(value: Value, wanted: Type, user: str, data: Dataset | None) -> ExpressionError:
    if wanted is Type.TRUTH and value.node.kind == "join":
        return meant_or(value.node)
    advice = names_column(value, data) or _conversion(value, wanted, data)
    return ExpressionError(f"{user} needs {wanted.value}, but {value.node} is {value.type.value}. {advice}".strip())


def mismatch(test: Node, left: Value, right: Value, data: Dataset | None) -> ExpressionError:
    """For two values that cannot be compared."""
    if joined := [each.node for each in (left, right) if each.node.kind == "join" and not each.node.bracketed]:
        return meant_or(joined[0])
    # The constant is the likelier mistake, and else the text.
    odd, other = sorted((left, right), key=lambda each: (not each.constant, each.type not in WORDS))
    if odd.node.kind == "text" and odd.node.word.lower() in MISSING_WORDS and len(test.parts) == 2:
        advice = missing_test(test, odd.node)
    elif other.type in MOMENTS and odd.type is Type.NUMBER and re.fullmatch(r"[12][0-9]{3}", odd.node.text):
        by_year = other.node.rewritten(f"date_part('year', {other.node.text})")
        advice = f"For the year, write {by_year}. {_ISO}"
    elif other.type is Type.TIME and odd.type is not Type.NUMBER and re.match(r"'?[0-9]{1,2}:", odd.node.text):
        advice = f"For the time of day, write {other.node.rewritten(f'cast({other.node.text} AS time)')}."
    elif other.type in WORDS and odd.type is Type.NUMBER and (as_time := timed(other)).type not in WORDS:
        return mismatch(test, as_time, odd, data)
    elif other.type is Type.CLOCK and odd.type is Type.NUMBER:
        advice = f"For the hours since midnight, write {other.node.rewritten(f'hours({other.node.text})')}."
    elif other.type is Type.TEXT and odd.node.kind in ("number", "date", "truth"):
        as_text = f"Text goes in single quotes: {odd.node.rewritten(quoted(odd.node.text))}."
        as_number = _conversion(other, odd.type, data) if odd.type is Type.NUMBER else ""
        advice = f"{as_number} {as_text if test.kind == 'in' or test.operators in (('=',), ('<>',)) else ''}".strip()
    elif test.kind == "in" and other.type is Type.NUMBER and re.fullmatch(_QUOTED_NUMBER, odd.node.text):
        unquoted = re.sub(_QUOTED_NUMBER, r"\1", test.text)
        advice = f"Write {test.rewritten(unquoted)}."
    elif other.type is Type.LEVEL:
        advice = _conversion(other, Type.NUMBER, data)
    else:
        advice = names_column(odd, data) or _conversion(odd, other.type, data)
    kinds = f"{left.node} is {left.type.value} and {right.node} is {right.type.value}"
    return ExpressionError(f"{kinds}, so they cannot be compared. {advice}".strip())


def _conversion(value: Value, wanted: Type, data: Dataset | None) -> str:
    """How to get from the value to the type."""
    node = value.node
    if wanted is Type.TRUTH:
        example = {Type.NUMBER: " > 0", Type.TEXT: " = 'yes'"}.get(value.type, " IS NOT NULL")
        return f"Compare it with something, as in {code(node.text + example)}."
    if wanted in WORDS:
        return f"Write {node.rewritten(f'cast({node.text} AS text)')}."
    if wanted in MOMENTS:
        if value.constant:
            return _ISO
        return "Give the column `date` or a pattern under the data set's `types`, or write strptime(x, '%d/%m/%Y')."
    if wanted is not Type.NUMBER:
        return "Write hours and minutes in quotes, as in '08:30', or a length as INTERVAL '90 minutes'."
    if value.type in (*MOMENTS, Type.CLOCK):
        part = "hour" if value.type is Type.CLOCK else "year"
        return f"Subtract another to get days, or take a part, as in date_part('{part}', {node.text})."
    if value.constant:
        number = re.fullmatch(_QUOTED_NUMBER, node.text.replace(",", "."))
        return f"Write {node.rewritten(number[1])}." if number else ""
    if value.type is Type.LEVEL:
        return f"Compare it with one of its levels, such as {quoted(value.levels[0])}, or use rank({node.text})."
    if data and node.kind == "column" and value.column and value.column.numbers is not None:
        return str(data.fault(node.word))
    return f"If it spells numbers, write {node.rewritten(f'cast({node.text} AS double)')}."
