import numpy as np

from uses import Case

COLUMNS = {
    "passed": lambda row, columns: ((row * 0.618034 % 1) < 0.2 + columns["x"] / 16).astype(int),
    "visits": lambda row, columns: np.floor(-np.log(1 - (row + 0.5) * 0.618034 % 1) * (2 + columns["x"] / 2)),
}
ON_DATA = {
    "logistic_regression": {"response": "passed", "predictors": ["x", "a"], "trivial": {"x": 1.1}},
    "count_regression": {"response": "visits", "predictors": ["x", "a"], "exposure": "z", "trivial": {"a": 1.2}},
}


def successes(effect, columns):
    """Two groups of 200 trials, whose log odds differ by about so many standard errors."""
    return {"g": ["p", "q"], "events": [100 - round(5 * effect), 100 + round(5 * effect)], "trials": [200, 200]}


def cases(counts):
    model = {"response": "events", "predictors": "g"}
    logistic = model | {"trials": "trials", "trivial": {"g": 1.6}}
    poisson = model | {"distribution": "poisson", "trivial": {"g": 1.4}}
    return {
        name: Case(options, "coefficients", {"term": "g=q"}, data=successes)
        for name, options in {
            "logistic_regression": logistic,
            "logistic_regression:firth": logistic | {"method": "firth"},
            "count_regression": poisson,
        }.items()
    }
