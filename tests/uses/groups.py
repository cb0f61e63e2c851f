import numpy as np

from uses import Case

ON_DATA = {
    "t_test": {"response": "y", "group": "b", "trivial": 0.5},
    "rank_test": {"response": "y", "group": "a", "trivial": 0.5},
}


def halves(effect, columns):
    return dict(zip(("one", "other"), np.split(columns["shift"], 2), strict=True))


def cases(counts):
    groups, pairs = {"response": "shift", "group": "g", "trivial": 0.6}, {"columns": ["one", "other"], "trivial": 0.6}
    return {
        "t_test": Case(groups, "difference", {}),
        "t_test:paired": Case(pairs, "difference", {}, data=halves),
        "rank_test": Case(groups, "summary", {}),
        "rank_test:one_sample": Case({"response": "one", "null_value": 9}, "summary", {}, 9, data=halves),
    }
