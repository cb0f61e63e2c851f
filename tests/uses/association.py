from uses import LEADING_TEST, Case

ON_DATA = {
    "intraclass": {"columns": ["x", "y"], "raters": True, "known_mean": 5},
    "correlation": {"columns": ["x", "y", "z"], "adjust": "holm"},
    "compare_correlations": {"columns": ["x", "y"], "group": "a"},
    "rank_concordance": {"columns": ["x", "y", "z"]},
}


def cases(counts):
    return {
        "correlation": Case({"columns": ["x", "line"], "trivial": 0.3}, "correlations", {}),
        "compare_correlations": Case({"columns": ["x", "fan"], "group": "g"}, "pairs", {}),
        "intraclass": Case({"columns": ["x", "twin"]}, "estimates", {"name": "mean_squares"}),
        "rank_concordance": Case({"columns": ["x", "line", "twin"]}, *LEADING_TEST),
    }
