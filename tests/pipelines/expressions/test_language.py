"""What expressions give, on made-up columns. Expected values are worked by hand from docs/spec.md."""

import datetime
import math
import os
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from expression_support import calculate, dataset, values
from statspec.pipelines import InputError
from statspec.pipelines.expressions import ExpressionError, check_types
from statspec.stats import AnalysisError
from support import ROOT, rng

COLUMNS = {
    "a": [1, 2, None], "^x$": [-1.0, 4.0, 9.0], "*": ["p", "it's", None], "code": ["010", "2", "10"], "date": [5, 6, 7],
    "flag": ["TRUE", "FALSE", "TRUE"], "day": ["2024-01-02", "2024-03-04", None], "mass": ["10", "9", "lost"],
}  # fmt: skip
DATA = dataset(COLUMNS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a / 3.0", [1 / 3, 2 / 3, None]),
        ("a * 9223372036854775807", approx([2.0**63, 2.0**64, None])),
        ("power(10, -a)", approx([0.1, 0.01, None])),
        ('sqrt("^x$") > 0', [None, True, True]),
        ("(a - 1) / (a - 1) > 0", [None, True, None]),
        ("8 / -a / 2", [-4, -2, None]),
        ("\"*\" = 'it''s'", [False, True, None]),
        ("“*” = ‘p’", [True, False, None]),
        ("code = '010'", [True, False, False]),
        ("code + code > 5", [True, False, True]),
        ("A + date", [6, 8, None]),
        ("NOT flag", [False, True, False]),
        ("flag = 'TRUE'", [True, False, True]),
        ("day BETWEEN '2024-01-01' AND '2024-02-01'", [True, False, None]),
        ("day - DATE '2024-01-01'", [1, 63, None]),
        ("extract(month FROM day)", [1, 3, None]),
        ("mass <> 'lost'", [True, True, False]),
        ("try_cast(mass AS float)", [10, 9, None]),
        ("CASE WHEN a IS NULL THEN 'none' WHEN a IN (1, 3) THEN 'odd' ELSE 'even' END", ["odd", "even", "none"]),
        ("rank(-a)", [2, 1, None]),
        ("row_number() OVER (ORDER BY date DESC)", [3, 2, 1]),
    ],
)
def test_values(text, expected):
    assert values(text, DATA) == expected


def test_numbers_with_a_stray_word_are_not_compared_as_text():
    with pytest.raises(InputError, match=r"row 3.*'lost'"):
        values("mass > 5", DATA)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a IN (SELECT 1)", "subqueries"),
        ("a IN (sElEcT x FROM read_csv('other.csv'))", "subqueries"),
        ("read_csv('other.csv')", "not a function"),
        ("repeat('x', 1000000000)", "not a function"),
        ("a; DROP TABLE d", "';'"),
        ("body mass", "double quotes"),
        ("a ^ 2", "power"),
        ("log(a)", "ln"),
        ("a >", "not a valid"),
        ("(" * 40 + "a" + ")" * 40, "limit"),
        ("a" + " + a" * 400, "limit"),
        ("NOT " * 200 + "a", "limit"),
        ("a" + "::int" * 200, "limit"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(ExpressionError, match=cause):
        check_types(text)


def test_the_longest_and_deepest_that_are_allowed_are_calculated():
    assert values("a" + " / a" * 299, DATA)[0] == 1
    assert values("rank(" * 31 + "a" + ")" * 31, DATA) == [1, 2, None]
    assert values(f"a IN ({', '.join(map(str, range(2, 5000)))})", DATA) == [False, True, None]


STUDY = dataset(
    {
        "y": [500, 501, 9999, 3], "x": [1, -1, -2, None], "p": [0, 0.5, 0.5, None], "year": [2007, 2008, 2009, 2007],
        "g": ["pilot", "main", "main", None], "size": ["low", "high", "medium", "low"],
        "plain": ["low", "high", "medium", "low"], "a": [True, False, True, None], "b": ["TRUE", "FALSE"] * 2,
        "u": [0, 1, 1, 0], "v": [1, 1, 0, 0], "end": [1, 2, 3, 4], "case": [1, 0, 1, 0],
        "born": ["2020-01-01", "2015-01-01", "1990-01-01", None], "seen": ["2024-01-31"] * 4,
        "t": ["2024-01-31T08:00:00", "2024-01-31T13:00:00", "2024-02-01T00:00:00", None],
        "zoned": ["2024-01-31T08:00:00Z", "2024-01-31T13:00:00+02:00", "2024-02-01T00:00:00-0500", None],
        "spoilt": ["2024-01-31T08:00:00", "unknown", "2024-02-01T00:00:00", None],
        "twelve": ["9:00 AM", "12:00 am", "1:00 PM", "12:30 PM"], "month": ["2024-01", "2024-02"] * 2,
        "mixed": ["2024-01-31T12:00+05:00", "2024-01-31T11:00"] * 2, "typo": ["9:00", "11:00", "13.00", None],
        "twins": ["a", "A", "b", "b"],
        "bed": ["22:30", "23:00", "9:05", None], "id": [f"1234567890123456789{digit}" for digit in "0123"],
    },
    levels={"size": ["low", "medium", "high"]},
)  # fmt: skip
YES, NO = True, False


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("498 < y < 502", [YES, YES, NO, NO]),
        ("9999 >= y > 500 > 3", [NO, YES, YES, NO]),
        ("end = year - 2006 = 2", [NO, YES, NO, NO]),
        ("y = 500 = 0", [NO, YES, YES, YES]),
        ("y > 500 = u", [YES] * 4),
        ("twelve > '12:00'", [NO, NO, YES, YES]),
        ("x > 0 = a", [YES, YES, NO, None]),
        ("max(seen) >= 2026-01-01", [NO] * 4),
        ("seen - 2024-01-01", [30] * 4),
        ("(seen - born) / 365.25 >= 18", [NO, NO, YES, None]),
        ("seen - born > 1500", [NO, YES, YES, None]),
        ("floor(abs(born - seen) / 365.25)", [4, 9, 34, None]),
        ("cast(seen - born AS int)", [1491, 3317, 12448, None]),
        ("mean(seen - born) = 5752", [YES] * 4),
        ("seen + 30", [datetime.date(2024, 3, 1)] * 4),
        ("seen + INTERVAL '1 month'", [datetime.date(2024, 2, 29)] * 4),
        ("seen + 1e9", [None] * 4),
        ("sum(x > 0) - sum(x < 0)", [-1] * 4),
        ("count(x) - count(*)", [-1] * 4),
        ("length(g) - 5", [0, -1, -1, None]),
        ("row_number() - 2", [-1, 0, 1, 2]),
        ("date_part('day', seen) * 100", [3100] * 4),
        ("9223372036854775807 + u > 0", [YES] * 4),
        ("sum(y * 0 + 9223372036854775807)", [4 * 2.0**63] * 4),
        ("9007199254740993 - u", [9007199254740993, 9007199254740992, 9007199254740992, 9007199254740993]),
        ("p * ln(p) > 100", [None, NO, NO, None]),
        ("exp(1000) - exp(1000) IS NULL", [YES] * 4),
        ("sin(ln(p)) > 2", [None, NO, NO, None]),
        ("power(p, -1)", [None, 2, 2, None]),
        ("ln(p)", [-math.inf, math.log(0.5), math.log(0.5), None]),
        ("cast('NaN' AS double) > 0", [None] * 4),
        ("y / 10 = 0.3", [NO, NO, NO, YES]),
        ("size >= 'medium'", [NO, YES, YES, NO]),
        ("size BETWEEN 'low' AND 'medium'", [YES, NO, YES, YES]),
        ("rank(size)", [1.5, 4, 3, 1.5]),
        ("max(size)", ["high"] * 4),
        ("least(size, 'medium')", ["low", "medium", "medium", "low"]),
        ("coalesce(lag(size), 'high') > 'medium'", [YES, NO, YES, NO]),
        ("row_number() OVER (ORDER BY size DESC)", [3, 1, 2, 4]),
        ("rank(y) OVER (PARTITION BY year)", [2, 1, 1, 1]),
        ("rank(y) OVER (ORDER BY y DESC)", [3, 2, 1, 4]),
        ("sum(y - mean(y)) OVER (PARTITION BY u)", [0] * 4),
        ("t >= '2024-01-31 12:00'", [NO, YES, YES, None]),
        ("t = '2024-01-31 13:00'", [NO, YES, NO, None]),
        ("t < '2024-02'", [YES, YES, NO, None]),
        ("left(t, 10)", ["2024-01-31", "2024-01-31", "2024-02-01", None]),
        ("hours(t - min(t))", [0, 5, 16, None]),
        ("zoned >= '2024-01-31T12:00Z'", [NO, NO, YES, None]),
        ("hours(zoned - min(zoned))", [0, 3, 21, None]),
        ("date_part('hour', zoned)", [8, 13, 0, None]),
        ("bed > '10:00'", [YES, YES, NO, None]),
        ("minutes(bed - '9:00')", [810, 840, 5, None]),
        ("mean(y)", [2750.75] * 4),
        ("sd(u) = sqrt(var(u))", [YES] * 4),
        ("var(end)", [5 / 3] * 4),
        ("sd(p * 0 + 0.1)", [0] * 4),
        ("ifelse(x > 0, 'up', 'down')", ["up", "down", "down", None]),
        ("round(end + 0.5)", [2, 2, 4, 4]),
        ("round(y, -2)", [500, 500, 10000, 0]),
        ("u AND v", [0, 1, 0, 0]),
        ("NOT u", [YES, NO, NO, YES]),
        ("id = 12345678901234567891", [NO, YES, NO, NO]),
        ("id IN (12345678901234567891, 5)", [NO, YES, NO, NO]),
        ("count(DISTINCT id)", [4] * 4),
        ("CASE WHEN case = 1 THEN end END", [1, None, 3, None]),
        ("sum(CASE WHEN x > 0 THEN sqrt(x) END)", [1] * 4),
        ("NULL IS NULL OR x = NULL", [YES] * 4),
    ],
)
def test_sound_expressions_draw_no_warning(text, expected):
    assert calculate(text, STUDY) == (expected, [])


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("year = '2007'", "`year = 2007`"),
        ("year IN ('2007', '2008')", "`year IN (2007, 2008)`"),
        ("year = 2007 OR 2008", "`year IN (2007, 2008)`"),
        ("x > 0 AND (g != 'a' AND 'b' AND 'c')", "`x > 0 AND (g NOT IN ('a', 'b', 'c'))`"),
        ("year == 2007 || year == 2008", "`year == 2007 OR year == 2008`"),
        ("(x > 0) || (y > 0)", "`(x > 0) OR (y > 0)`"),
        ("g = 'main' || b", "`g = 'main' OR b`"),
        ("x IS NULL || y IS NULL", "`x IS NULL OR y IS NULL`"),
        ("g = 'a' || x IS NULL", "`g = 'a' OR x IS NULL`"),
        ("x > 0 & !a", "`x > 0 AND NOT a`"),
        ("year %in% c(2007, 2008)", "`year IN (2007, 2008)`"),
        ("x != NA", "`x IS NOT NULL`"),
        ("x = 'NA'", "`x IS NULL`"),
        ("x == NULL", "`x IS NULL`"),
        ("ifelse(a, NA, 1)", "`ifelse(a, NULL, 1)`"),
        ("g = pilot", "`g = 'pilot'`"),
        ('g = "pilot"', "`g = 'pilot'`"),
        ("'y' > 5", "`y > 5`"),
        ("1 < y > 3", "`1 < y AND y > 3`"),
        ("seen > 2024", "`date_part('year', seen) > 2024`"),
        ("seen > 20240101", "'2024-01-31'"),
        ("seen >= 31/01/2024", "'2024-01-31'"),
        ("seen - 31/01/2024", "'2024-01-31'"),
        ("t > '31/01/2024'", "'2024-01-31'"),
        ("t > '12:00'", "`cast(t AS time) > '12:00'`"),
        ("t + 1", "`t + 1 * INTERVAL '1 day'`"),
        ("2024 - born", "date_part"),
        ("seen > 2024-02-30", "not a date"),
        ("size >= 'Medium'", "Did you mean 'medium'?"),
        ("mean(size)", "rank(size)"),
        ("left(year, 2)", "`left(cast(year AS text), 2)`"),
        ("max(x, y)", "greatest(a, b)"),
        ("mean(x, na.rm = TRUE)", "always left out"),
        ("is.na(x)", "`x IS NULL`"),
        ("rank(x) OVER (ORDER BY y)", "two orders"),
        ("coalesce(born, 0)", "one type"),
        ("seen - born > INTERVAL '18 years'", "365.25"),
        ("u = v = 1", "`(u = v) = 1`"),
        ("g = ('a' OR 'b')", "`g IN ('a', 'b')`"),
        ("mean(y) OVER (PARTITION BY 'g')", "`mean(y) OVER (PARTITION BY g)`"),
        ("row_number() OVER (ORDER BY 'y' DESC)", "ORDER BY y DESC"),
        ("count('x') = 4", "`count(x) = 4`"),
        ("bed > 9", "`hours(bed) > 9`"),
        ("size = 1", "one of its levels"),
        ("strptime('31/01/24', '%d/%m/%Y')", "%y"),
        ("sum(y) FILTER (WHERE a)", "CASE WHEN"),
        ("seen + INTERVAL 1 day", "INTERVAL '1 day'"),
        ("x AND a", "`x > 0`"),
    ],
)
def test_faults_give_the_form_that_was_meant(text, meant):
    with pytest.raises(ExpressionError) as caught:
        values(text, STUDY)
    assert meant in str(caught.value)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("-sum(p * ln(p)) > 100", "no answer in 1 row (first at d, row 1)"),
        ("g != 'Pilot'", "Did you mean 'pilot'?"),
        ("g NOT IN ('main', 'pilott')", "Did you mean 'pilot'?"),
        ("CASE g WHEN 'Main' THEN 1 END", "Did you mean 'main'?"),
        ("g <> 'control'", "'main' and 'pilot'"),
        ("g <> 'NA'", "`g IS NOT NULL`"),
        ("'g' != 'pilot' AND x > 0", "`g != 'pilot' AND x > 0`"),
        ("'g' IS NOT NULL", "names no column"),
        ("plain >= 'medium'", "under `levels`"),
        ("rank(plain)", "under `levels`"),
        ("cast(y AS text) > '40'", "'10' comes before '9'"),
        ("t <= '2024-01-31'", "date(t)"),
        ("zoned >= '2024-01-31 12:00'", "several time zones"),
        ("bed - '8:00' > 8", "counts in days"),
        ("CASE WHEN x > 0 THEN 1 ELSE 0 END", "1 row (first at d, row 4) whose condition is missing"),
        ("rank() OVER (ORDER BY x DESC)", "puts first"),
        ("y BETWEEN 502 AND 498", "Swap"),
        ("g LIKE 'pi*'", "written %"),
        ("y NOT IN (3, NULL)", "never true"),
        ("b || b", "write OR"),
        ("month >= '2024-02-01'", "letter by letter"),
        ("count(y > 500)", "sum(y > 500)"),
        ("end NOT IN (1-3)", "BETWEEN 1 AND 3"),
        ("g NOT LIKE 'Pil%'", "ILIKE"),
        ("t NOT IN ('2024-01-31')", "date(t)"),
        ("ifelse(x > 0, y, 'NA')", "`ifelse(x > 0, y, NULL)`"),
        ("twins = 'a'", "also has 'A'"),
        ("sum(ifelse(a, sqrt(x), 0))", "no answer in 1 row (first at d, row 3)"),
    ],
)
def test_what_is_legal_but_seldom_meant_draws_a_warning(text, warning):
    (found,) = calculate(text, STUDY)[1]
    assert warning in found


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("spoilt >= '2024-01-31 12:00'", r"'unknown' in 1 row \(first at d, row 2\)"),
        ("typo > '12:00'", "'13.00'"),
        ("mixed > '2024-01-31T09:00Z'", "zone in only some cells"),
    ],
)
def test_times_with_a_stray_cell_are_not_compared_as_text(text, cause):
    with pytest.raises(AnalysisError, match=cause):
        values(text, STUDY)


def test_text_cannot_grow_without_limit():
    with pytest.raises(AnalysisError, match="limit"):
        values("replace(" * 5 + "g" + f", 'a', '{'a' * 1000}')" * 5, STUDY)


def test_aggregates_against_numpy_within_groups():
    x, y = rng().normal(1e6, 1, (2, 60))
    data = {"g": [0, 1, 2] * 20, "x": x, "y": y}
    functions = {
        "sd(x)": lambda rows: x[rows].std(ddof=1),
        "median(x)": lambda rows: np.median(x[rows]),
        "quantile_cont(x, 0.3)": lambda rows: np.quantile(x[rows], 0.3),
        "corr(x, y)": lambda rows: np.corrcoef(x[rows], y[rows])[0, 1],
        "sum(x)": lambda rows: math.fsum(x[rows]),
    }
    for text, function in functions.items():
        expected = [function(slice(group, None, 3)) for group in range(3)]
        assert values(text, data, by=["g"])[:3] == approx(expected, rel=1e-9), text


def test_sums_do_not_depend_on_the_number_of_cores():
    program = (
        "import hashlib, numpy as np; from expression_support import values;"
        "y = np.random.default_rng(0).lognormal(0, 3, 300_000); data = {'y': y, 'g': np.arange(len(y)) % 3};"
        "text = 'y / sum(y) + mean(y) + sd(y) + corr(y, g) + sum(y) OVER (PARTITION BY g)';"
        "print(hashlib.sha256(np.array(values(text, data))).hexdigest())"
    )
    hashes = {
        subprocess.run(
            [sys.executable, "-c", program],
            env=os.environ | {"POLARS_MAX_THREADS": threads},
            cwd=ROOT / "tests",
            capture_output=True,
            check=True,
        ).stdout
        for threads in ("1", "5")
    }
    assert len(hashes) == 1
