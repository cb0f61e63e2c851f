from uses import Case

ON_DATA = {"anova": {"response": "y", "factors": ["a", "b"], "pairwise": "dunnett", "trivial": 0.05}}


def cases(counts):
    options = {"response": "shift", "factors": "g", "pairwise": "tukey", "trivial_difference": 0.6}
    return {"anova": Case(options, "pairs", {})}
