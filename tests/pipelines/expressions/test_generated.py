"""Generated expressions against a plain evaluator that goes row by row, and generated nonsense against the parser.

The evaluator is written from the manual, on Python's own integers, floats and dates. It shares no code with statspec.
"""

import contextlib
import datetime
import math
import operator
from fractions import Fraction

from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

from expression_support import dataset, values
from statspec.pipelines import InputError
from statspec.pipelines.expressions import ExpressionError
from statspec.pipelines.expressions.functions import FUNCTIONS
from statspec.stats import AnalysisError

SIZES = ["low", "medium", "high"]
DAY = datetime.date(2024, 2, 28)
CELLS = {
    "i": st.integers(-4, 4) | st.sampled_from([2**62, -(2**63), 2**63 - 1]),
    "x": st.sampled_from([0.0, 0.5, -1.5, 2.5, 3.25, -8.0, 1024.125]),
    "s": st.sampled_from(["a", "ab", "b a", "Éa", "it's"]),
    "size": st.sampled_from(SIZES),
    "b": st.booleans(),
    "day": st.integers(-2, 400).map(lambda days: DAY + datetime.timedelta(days)),
    "g": st.sampled_from("pq"),
}
# The first row is whole, so that every column has a type; and x has a fraction, so that it is not read as integers.
TABLES = st.builds(
    lambda first, others: [first | {"x": 0.25}, *others],
    st.fixed_dictionaries(CELLS),
    st.lists(st.fixed_dictionaries({name: st.none() | cell for name, cell in CELLS.items()}), max_size=5),
)


def strict(function):
    """Missing if an argument is, or if there is no answer."""

    def guarded(*arguments):
        if None in arguments:
            return None
        try:
            result = function(*arguments)
        except (ZeroDivisionError, ValueError):
            return None
        if isinstance(result, int):
            # Past 64 bits the whole column turns to floats, which this evaluator does not follow.
            assume(-(2**63) <= result < 2**63)
        return None if result != result else result

    return guarded


def both(a, b):
    return False if False in (a, b) else None if None in (a, b) else True


def either(a, b):
    return True if True in (a, b) else None if None in (a, b) else False


def whole_quotient(a, b):
    assume(math.isfinite(a) and math.isfinite(b) and (type(a) is type(b) is int or max(abs(a), abs(b)) < 2**40))
    return math.trunc(Fraction(a) / Fraction(b))


def compare(test):
    return strict(lambda a, b: test(a, b) if type(a) is type(b) else test(float(a), float(b)))


def total(cells):
    if all(isinstance(cell, int) for cell in cells):
        assume(sum(map(abs, cells)) < 2**62)
        return sum(cells)
    return math.fsum(cells)


def mid_rank(cell, cells):
    return None if cell is None else sum(other < cell for other in cells) + (cells.count(cell) + 1) / 2


def row_wise(form, function, *parts):
    """An expression is its text and a function of the rows and one row's number."""

    def made(*chosen):
        text = form.format(*(text for text, _ in chosen))
        return text, lambda rows, at: function(*(value(rows, at) for _, value in chosen))

    return st.builds(made, *parts)


def column_wise(name, function, part, running=False):
    """`function` takes the row's own value and those of its frame that are not missing."""

    def made(chosen, window):
        text, value = chosen

        def calculated(rows, at):
            mates = [n for n, row in enumerate(rows) if "PARTITION" not in window or row["g"] == rows[at]["g"]]
            group, place = [rows[n] for n in mates], mates.index(at)
            frame = range(len(group))
            if "ROWS" in window:
                frame = frame[max(place - 1, 0) : place + 2]
            cells = [cell for n in frame if (cell := value(group, n)) is not None]
            return function(value(group, place), cells)

        return f"{name}({text}){window}", calculated

    windows = ["", " OVER (PARTITION BY g)"]
    windows += [" OVER (PARTITION BY g ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING)"] * running
    return st.builds(made, part, st.sampled_from(windows))


def over_cells(function):
    return lambda own, cells: strict(function)(cells) if cells else None


def column(name, key=lambda cell: cell):
    return st.just((name, lambda rows, at: None if rows[at][name] is None else key(rows[at][name])))


def literals(pairs):
    return st.sampled_from([(text, lambda rows, at, value=value: value) for text, value in pairs.items()])


ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
TESTS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt}


def expressions(depth):
    """By type. A level stands for its place in the order."""
    leaves = {
        "number": column("i") | column("x") | literals({"0": 0, "2": 2, "-3": -3, "0.5": 0.5, "1e999": math.inf}),
        "truth": column("b") | literals({"true": True, "false": False}),
        "text": column("s") | literals({"'a'": "a", "'it''s'": "it's"}),
        "date": column("day") | literals({"DATE '2024-03-01'": datetime.date(2024, 3, 1)}),
        "level": column("size", SIZES.index),
    }
    if not depth:
        return leaves
    below = expressions(depth - 1)
    number, truth, text, date, level = below.values()
    named_level = literals({f"'{name}'": place for place, name in enumerate(SIZES)})
    small = literals({"0": 0, "1": 1, "2": 2})
    made = {
        "number": [
            *(row_wise(f"({{}} {sign} {{}})", strict(each), number, number) for sign, each in ARITHMETIC.items()),
            row_wise("({} / {})", strict(lambda a, b: float(a) / float(b)), number, number),
            row_wise("({} // {})", strict(whole_quotient), leaves["number"], leaves["number"]),
            row_wise(
                "({} % {})", strict(lambda a, b: a - b * whole_quotient(a, b)), leaves["number"], leaves["number"]
            ),
            row_wise(
                "({} - {} * {})",
                lambda a, b, c: strict(operator.sub)(a, strict(operator.mul)(b, c)),
                number,
                number,
                number,
            ),
            row_wise("-({})", strict(operator.neg), number),
            row_wise("abs({})", strict(abs), number),
            row_wise("sqrt({})", strict(math.sqrt), number),
            row_wise("ln({})", strict(lambda x: math.log(x) if x else -math.inf), leaves["number"]),
            row_wise("round({})", strict(lambda x: type(x)(round(x)) if math.isfinite(x) else x), number),
            row_wise("({} + 0)", strict(int), truth),
            row_wise("length({})", strict(len), text),
            row_wise("strpos({}, {})", strict(lambda a, b: a.find(b) + 1), text, text),
            row_wise("days({} - {})", strict(lambda a, b: float((a - b).days)), date, date),
            row_wise("date_part('isodow', {})", strict(datetime.date.isoweekday), date),
            column_wise("sum", over_cells(total), number, running=True),
            column_wise("sum", over_cells(sum), truth, running=True),
            column_wise("mean", over_cells(lambda cells: total(cells) / len(cells)), leaves["number"], running=True),
            *(column_wise("count", lambda own, cells: len(cells), part, running=True) for part in (number, text)),
            *(column_wise("rank", mid_rank, part) for part in below.values()),
        ],
        "truth": [
            *(
                row_wise(f"({{}} {sign} {{}})", compare(test), part, part)
                for sign, test in TESTS.items()
                for part in (number, text, date)
            ),
            *(
                row_wise(f"({{}} {sign} {{}})", compare(test), level, level | named_level)
                for sign, test in TESTS.items()
            ),
            row_wise(
                "({} < {} <= {})",
                lambda a, b, c: both(compare(operator.lt)(a, b), compare(operator.le)(b, c)),
                number,
                number,
                number,
            ),
            row_wise(
                "({} BETWEEN {} AND {})",
                lambda a, b, c: both(compare(operator.ge)(a, b), compare(operator.le)(a, c)),
                number,
                number,
                number,
            ),
            row_wise(
                "({} IN ({}, {}))",
                lambda a, b, c: either(compare(operator.eq)(a, b), compare(operator.eq)(a, c)),
                number,
                number,
                number,
            ),
            row_wise("({} - {} > {})", strict(lambda a, b, c: (a - b).days > c), date, date, number),
            row_wise(
                "({} OR {} AND NOT {})",
                lambda a, b, c: either(a, both(b, strict(operator.not_)(c))),
                truth,
                truth,
                truth,
            ),
            row_wise("({} LIKE '%a')", strict(lambda cell: cell.endswith("a")), text),
            *(row_wise("({} IS NOT NULL)", lambda cell: cell is not None, part) for part in below.values()),
        ],
        "text": [
            row_wise("({} || {})", strict(operator.add), text, text),
            row_wise("upper({})", strict(str.upper), text),
            row_wise("left({}, {})", strict(lambda cell, count: cell[:count]), text, small),
            row_wise("substr({}, 2, {})", strict(lambda cell, count: cell[1 : 1 + count]), text, small),
            row_wise("replace({}, 'a', {})", strict(lambda cell, new: cell.replace("a", new)), text, text),
        ],
        "date": [row_wise("({} + {})", strict(lambda day, days: day + datetime.timedelta(days)), date, small)],
        "level": [],
    }
    for kind, part in below.items():
        # Whole numbers beside floats become floats, which loses digits only past 2**53.
        part = part.filter(
            lambda chosen: "i" not in chosen[0].replace("(", " ").replace(")", " ").replace(",", " ").split()
        )
        made[kind] += [
            row_wise("CASE WHEN {} THEN {} ELSE {} END", lambda test, a, b: a if test else b, truth, part, part),
            row_wise("ifelse({}, {}, {})", lambda test, a, b: {True: a, False: b}.get(test), truth, part, part),
            row_wise("coalesce({}, {})", lambda a, b: b if a is None else a, part, part),
            row_wise("least({}, {})", lambda *cells: min({*cells} - {None}, default=None), part, part),
            column_wise("max", over_cells(max), part, running=True),
        ]
    return {
        kind: st.one_of(leaves[kind], st.one_of(made[kind]).map(tuple)) if depth < 2 else st.one_of(made[kind])
        for kind in made
    }


ANY = st.one_of(*(each for kind, each in expressions(3).items() if kind != "level"))


@settings(max_examples=settings().max_examples * 8)
@given(ANY, TABLES)
def test_expressions_agree_with_a_row_by_row_evaluator(expression, rows):
    text, evaluate = expression
    expected = [evaluate(rows, at) for at in range(len(rows))]
    found = values(text, dataset(rows, levels={"size": SIZES}))
    assert found == [approx(cell, rel=1e-13, abs=1e-13) if isinstance(cell, float) else cell for cell in expected]


FUZZED = {
    "a": [1, 2, None], "code": ["010", "2", "10"], "flag": ["TRUE", "FALSE", "TRUE"], "mass": ["10", "9", "lost"],
    "day": ["2024-01-02", "2024-03-04", None], "t": ["2024-01-02T08:00Z", None, "2024-01-02T09:00+02:00"],
    "size": ["low", "high", "low"], "clock": ["8:30", "23:59:59", None], "none": [None] * 3,
    "x": [0.5, math.inf, -1e308],
}  # fmt: skip
DATA = dataset(FUZZED, levels={"size": ["low", "high"]})
ATOMS = [
    *FUZZED,
    "1",
    "2.5",
    "-1",
    "0",
    "1e400",
    "'x'",
    "''",
    "'low'",
    "'2024-01-02'",
    "'%Y'",
    "'year'",
    "NULL",
    "true",
]
ATOMS += ["INTERVAL '1 month'", "INTERVAL '36 hours'", "2024-02-30", "9223372036854775807", "'10:00'"]
OPERATORS = ["+", "-", "*", "/", "//", "%", ">", "=", "<>", "<=", "||", "AND", "OR", "LIKE", "~"]
WORDS = (
    "( ) ( ) , :: NOT IS IN BETWEEN CASE WHEN THEN ELSE END AS OVER ORDER BY PARTITION ROWS DISTINCT rank( cast( int"
)


def grown(parts):
    windows = ["", "", "", " OVER (PARTITION BY size)", " OVER (ORDER BY t DESC)", " OVER (ROWS 1 PRECEDING)"]
    types = ["int", "double", "text", "bool", "date", "timestamp", "time", "interval"]
    return st.one_of(
        st.builds("({} {} {})".format, parts, st.sampled_from(OPERATORS), parts),
        st.builds(
            "{}({}){}".format,
            st.sampled_from(sorted(FUNCTIONS)),
            st.lists(parts, max_size=3).map(", ".join),
            st.sampled_from(windows),
        ),
        st.builds("{}({})".format, st.sampled_from(sorted(FUNCTIONS)), parts),
        st.builds("{}({} AS {})".format, st.sampled_from(["cast", "try_cast"]), parts, st.sampled_from(types)),
        st.builds("CASE {} WHEN {} THEN {} ELSE {} END".format, parts, parts, parts, parts),
        st.builds("({} IN ({}, {}))".format, parts, parts, parts),
        st.builds("({}{})".format, st.sampled_from(["-", "NOT "]), parts),
    )


@settings(max_examples=settings().max_examples * 25)
@given(
    st.lists(st.sampled_from([*ATOMS, *OPERATORS, *WORDS.split()]), max_size=7).map(" ".join)
    | st.text(max_size=20)
    | grown(st.sampled_from(ATOMS))
    | st.recursive(st.sampled_from(ATOMS), grown, max_leaves=5).map(str)
)
def test_any_text_is_calculated_or_refused(text):
    with contextlib.suppress(ExpressionError, InputError, AnalysisError):
        found = values(text, DATA)
        assert len(found) == 3 and all(cell == cell for cell in found)
