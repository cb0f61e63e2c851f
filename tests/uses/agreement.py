import numpy as np

from uses import Case

COLUMNS = {
    "grade_by_x": lambda row, columns: np.digitize(columns["x"], [3.5, 6.5]),
    "grade_by_y": lambda row, columns: np.digitize(columns["y"], [5.5, 8.5]),
}
ON_DATA = {
    "bland_altman": {"columns": ["x", "y"], "trivial": 5},
    "kappa": {"columns": ["grade_by_x", "grade_by_y"], "weights": "linear", "trivial": 0.4},
    "scale_reliability": {"columns": ["x", "y", "z"], "reverse": "z", "trivial": 0.7},
}


def readings(effect, columns):
    size = 20 * columns["x"]
    difference = columns["line"] - 9 - effect / 60**0.5 * (columns["x"] - 1)
    return {"new": size + difference / 2, "old": size - difference / 2}


def ratings(effect, columns):
    same = round(50 + 5 * effect)
    return {"one": list("ppqq"), "two": list("pqpq"), "subjects": [same, 100 - same, 100 - same, same]}


def cases(counts):
    rated = {"columns": ["one", "two"], "count": "subjects", "trivial": 0.3}
    return {
        "bland_altman": Case({"columns": ["new", "old"]}, "estimates", {"name": "bias"}, data=readings),
        "kappa": Case(rated, "estimates", {}, data=ratings),
        "scale_reliability": Case({"columns": ["x", "twin"]}, "estimates", {}),
    }
