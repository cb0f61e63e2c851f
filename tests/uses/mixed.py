import numpy as np

from uses import Case

ON_DATA = {"mixed_model": {"response": "y", "predictors": ["x", "a"], "random": ["litter"], "pairwise": "tukey"}}
COLUMNS = {"litter": lambda row, _: row // 12}


def in_pens(effect, columns):
    """Ten pens, whose offsets are nearly unrelated to x."""
    pen = np.arange(len(columns["x"])) % 10
    return columns | {"pen": pen, "line": columns["line"] + np.array([2, -1, 0, 1, -2, -2, 1, 0, -1, 2])[pen]}


def cases(counts):
    options = {"response": "line", "predictors": "x", "random": "pen", "trivial": {"x": 0.3}}
    return {"mixed_model": Case(options, "coefficients", {"term": "x"}, data=in_pens)}
