import numpy as np

from uses import Case

COLUMNS = {"trio": lambda row, columns: row // 3}
ON_DATA = {
    "repeated_anova": {
        "response": "y", "subject": "trio", "within": ["a"], "between": ["b"], "trivial": 0.05,
        "pairwise": "holm", "simple_effects": ["a"],
    }
}  # fmt: skip


def paired(effect, columns):
    return columns | {"pair": np.arange(len(columns["g"])) % (len(columns["g"]) // 2)}


def cases(counts):
    options = {"response": "shift", "subject": "pair", "within": "g"}
    return {
        "repeated_anova": Case(options | {"pairwise": "holm", "trivial_difference": 0.6}, "pairs", {}, data=paired),
        "repeated_anova:share": Case(
            options | {"trivial": 0.2}, "effects", {}, size="eta_squared", data=paired, sided=False
        ),
    }
