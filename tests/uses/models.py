from uses import Case

ON_DATA = {
    "regression": {"response": "y", "predictors": ["x", "z", "a"], "select": "stepwise"},
    "polynomial": {"response": "y", "predictor": "x", "degree": 2},
    "nonlinear": {"response": "y", "predictor": "x", "curve": "exponential_growth"},
    "compare_regressions": {"response": "y", "predictors": ["x"], "group": "a", "at": 5},
}
ON_FIT = {"predict": {"at": [4], "null_value": 1}, "inverse_predict": {"observed": [6]}}
SILENT = ["inverse_predict"]


def cases(counts):
    line = {"response": "line", "predictors": "x"}
    return {
        "regression": Case(line | {"trivial": {"x": 0.3}}, "coefficients", {"term": "x"}),
        "polynomial": Case({"response": "line", "predictor": "x", "degree": 1}, "coefficients", {"term": "x"}),
        "nonlinear": Case(
            {"response": "growth", "predictor": "x", "curve": "exponential_growth", "null_values": {"rate": 0}},
            "coefficients",
            {"term": "rate"},
        ),
        "nonlinear:profile": Case(
            {"response": "growth", "predictor": "x", "curve": "exponential_growth", "null_values": {"rate": 0}}
            | {"interval": "profile"},
            "coefficients",
            {"term": "rate"},
        ),
        "regression:robust": Case(
            line | {"trivial": {"x": 0.3}, "standard_errors": "robust"}, "coefficients", {"term": "x"}
        ),
        "predict": Case({"at": 9, "null_value": 9}, "predictions", {}, null=9),
        "compare_regressions": Case(
            {"response": "fan", "predictors": "x", "group": "g", "trivial_difference": 0.6},
            "pairs",
            {"quantity": "slope"},
        ),
    }
