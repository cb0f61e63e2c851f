import numpy as np

from uses import Case

COLUMNS = {"trial_name": lambda row, columns: [f"trial {each}" for each in row]}
ON_DATA = {"meta_analysis": {"estimate": "y", "std_error": "z", "label": "trial_name", "trivial": 0.5}}


def _studies(effect, columns):
    """Sixty equally precise studies, whose mean lies `effect` standard errors from zero."""
    return {"estimate": columns["line"] - 9 - effect / 60**0.5 * (columns["x"] - 1), "std_error": np.full(60, 0.6)}


def cases(counts):
    return {"meta_analysis": Case({"trivial": 0.4}, "pooled", {}, data=_studies)}
