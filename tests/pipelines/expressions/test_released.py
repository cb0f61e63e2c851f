"""Expressions keep the answers that they gave when Polars' SQL calculated them.

`stored/expressions.txt` was printed by the release of format 1, on these made-up columns. Never regenerate it.
"""

import datetime
import re

import pytest

from expression_support import dataset, values
from statspec.pipelines.expressions.functions import FUNCTIONS
from support import ROOT

date, time = datetime.date, datetime.datetime
DATA = dataset(
    {
        "i": [3, -7, None, 0, 3], "x": [2.5, -1.5, 0.125, None, 3.5], "k": [1, 2, 3, 4, 5], "e": [None] * 5,
        "s": ["ab cd", "Éa-b", None, " x ", "ab cd"], "g": list("aabba"), "b": [True, False, None, True, True],
        "d": [date(2024, 1, 31), date(2023, 12, 31), None, date(2024, 3, 3), date(2021, 1, 3)],
        "t": [time(2024, 1, 31, 8, 5, 3, 500000), time(2023, 12, 31, 23), None, time(2024, 3, 3), time(2021, 1, 3, 12)],
        "code": ["010", "2", "10", None, "7"], "flag": ["TRUE", "FALSE", "TRUE", None, "TRUE"],
        "iso": ["2024-01-31T08:00:00", "2024-01-31T13:00:00", None, "2024-02-01T00:00:00", "2024-01-31T12:00:00"],
    }
)  # fmt: skip
STORED = dict(line.split(" => ") for line in (ROOT / "tests/stored/expressions.txt").read_text("utf-8").splitlines())


def test_released_answers_stand():
    for text, stored in STORED.items():
        for cell, was in zip(values(text, DATA), stored[1:-1].split(", "), strict=True):
            if type(cell) in (int, float):
                assert cell == pytest.approx(float(was), rel=1e-15), text
            else:
                assert (repr(cell) if isinstance(cell, str) else str(cell)) == was, text


def test_every_released_function_is_among_them():
    called = {name for text in STORED for name in re.findall(r"(\w+)\(", text)}
    assert FUNCTIONS.keys() - called == {"mean", "sd", "var", "ifelse", "days", "hours", "minutes", "seconds"}
