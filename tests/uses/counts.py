from uses import LEADING_TEST, Case

ON_DATA = {
    "goodness_of_fit": {"column": "a", "replicates": "b", "ordered": True},
    "kolmogorov_smirnov": {"column": "y", "distribution": {"name": "normal", "mean": 7, "sd": 3}},
    "contingency": {"factors": ["a", "b"]},
}


def cases(counts):
    half = counts // 2
    return {
        "contingency": Case(
            {"observed": [[25 + half, 25 - half], [25 - half, 25 + half]], "trivial": 2.5},
            "association",
            {"name": "odds_ratio"},
            null=1,
            test=LEADING_TEST,
        ),
        "contingency:paired": Case(
            {"observed": [[40, 50 + counts], [50 - counts, 60]], "paired": True, "trivial": 0.15},
            "risks",
            {},
            test=LEADING_TEST,
        ),
        "contingency:strata": Case(
            {"factors": ["g", "r"], "count": "k", "strata": "s", "trivial": 2.5},
            "association",
            {},
            null=1,
            test=LEADING_TEST,
            data=lambda effect, columns: {
                "s": list("ppppqqqq"),
                "g": list("aabb") * 2,
                "r": list("uv") * 4,
                "k": [50 + half, 50 - half, 50 - half, 50 + half] * 2,
            },
        ),
        "goodness_of_fit": Case(
            {"observed": [50 + counts, 50 - counts]}, "cells", {"category": "1"}, 0.5, test=LEADING_TEST
        ),
        "kolmogorov_smirnov": Case(
            {"column": "sample", "distribution": {"name": "normal", "mean": 0, "sd": 1}}, *LEADING_TEST
        ),
    }
