from uses import Case

ON_DATA = {
    "anova": {"response": "y", "factors": ["a", "b"], "pairwise": "dunnett", "trivial": 0.05, "simple_effects": ["a"]}
}


def cases(counts):
    options = {"response": "shift", "factors": "g", "pairwise": "tukey", "trivial_difference": 0.6}
    welch = options | {"equal_variances": False, "pairwise": "games_howell"}
    return {"anova": Case(options, "pairs", {}), "anova:welch": Case(welch, "pairs", {})}
