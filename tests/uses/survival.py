import numpy as np

from uses import Case

TIMED = {"time": "lasted", "status": "ended"}
COLUMNS = {"lasted": lambda row, columns: np.abs(columns["y"]), "ended": lambda row, columns: row % 5 != 4}
ON_DATA = {
    "survival": TIMED | {"group": "a", "at": [5]},
    "cox_regression": TIMED | {"predictors": ["x", "a"], "strata": "b"},
}


def lifetimes(effect, columns):
    """Quantiles of two exponential distributions, whose rates are about so many standard errors apart."""
    quantiles = -np.log(np.linspace(0.005, 0.995, 100))
    times = np.concatenate([quantiles * np.exp(effect * 0.02**0.5), quantiles])
    return {"lasted": times, "ended": np.ones(200, dtype=int), "g": np.repeat(["p", "q"], 100)}


def cases(counts):
    return {
        "survival": Case(TIMED | {"group": "g", "horizon": 2, "trivial": 0.25}, "pairs", {}, data=lifetimes),
        "cox_regression": Case(
            TIMED | {"predictors": "g", "trivial": {"g": 1.4}}, "coefficients", {"term": "g=q"}, data=lifetimes
        ),
    }
