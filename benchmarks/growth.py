"""Each step type that takes data, at ten times the rows. Two have a tenth of them, which is their limit."""

import shutil
from typing import Any

from measuring import WORK, made, once, spec, statspec

GROWTH = {
    "transform": {"filter": "x > 1", "derive": {"w": "ln(x) * y", "r": "rank(y)"}},
    "describe": {},
    "summary_table": {"columns": ["x", "y", "b"], "group": "a", "medians": ["y"]},
    "check": {"expect": "x >= 0"},
    "effect_size": {"f": "x", "df1": 2, "df2": 30},
    "anova": {"response": "y", "factors": ["a", "b"], "covariates": ["x"], "pairwise": "tukey"},
    "intraclass": {"columns": ["x", "y", "z"], "raters": True},
    "regression": {"response": "y", "predictors": ["x", "z", "a"]},
    "polynomial": {"response": "z", "predictor": "x"},
    "nonlinear": {"response": "z", "predictor": "x", "curve": "exponential_growth"},
    "compare_regressions": {"response": "y", "predictors": ["x"], "group": "a"},
    "correlation": {"columns": ["x", "y", "z"], "method": "kendall"},
    "compare_correlations": {"columns": ["x", "y"], "group": "a"},
    "rank_concordance": {"columns": ["x", "y", "z"]},
    "goodness_of_fit": {"column": "a", "ordered": True},
    "kolmogorov_smirnov": {"column": "y", "distribution": "normal"},
    "contingency": {"factors": ["a", "b"]},
    "t_test": {"response": "y", "group": "arm"},
    "rank_test": {"response": "y", "group": "arm"},
    "repeated_anova": {"response": "y", "subject": "id", "within": ["visit"], "between": ["arm"]},
    "mixed_model": {"response": "y", "predictors": ["x", "arm"], "random": ["id"]},
    "logistic_regression": {"response": "event", "predictors": ["x", "a"]},
    "count_regression": {"response": "count", "predictors": ["x", "a"]},
    "survival": {"time": "x", "status": "event", "group": "arm"},
    "cox_regression": {"time": "x", "status": "event", "predictors": ["y", "a"]},
    "bland_altman": {"columns": ["x", "y"]},
    "kappa": {"columns": ["a", "b"]},
    "scale_reliability": {"columns": ["x", "y", "z"]},
    "meta_analysis": {"measure": "generic", "estimate": "y", "std_error": "error"},
    "inverse_predict": {"fit": "line", "observed": "y"},
}


def with_its_fit(step: dict[str, Any]) -> dict[str, Any]:
    """The steps of a spec for one that takes the data `d`, after the straight line that it may read from."""
    line = {"type": "regression", "response": "y", "predictors": ["x"], "by": step.get("by", [])}
    steps = {"line": line, "it": step} if "fit" in step else {"it": step}
    return {name: each | {"data": "d"} for name, each in steps.items()}


def growth() -> None:
    print("\n| Step, to HTML | 100,000 rows | 1,000,000 rows | Report |\n|---|---|---|---|")
    for kind, options in GROWTH.items():
        # A step must not pay for replacing the large outputs of the one before.
        shutil.rmtree(WORK / "out", ignore_errors=True)
        step = with_its_fit({"type": kind, **options})
        sizes = (10**4, 10**5) if kind in ("meta_analysis", "inverse_predict") else (10**5, 10**6)
        names = [spec(f"growth{rows}.yaml", made("make_mixed", f"mixed{rows}.csv", rows), step) for rows in sizes]
        usual, tenfold = (once(statspec(name, "html")) for name in names)
        print(
            f"| `{kind}` | {usual} | {tenfold} | {(WORK / 'out/report.html').stat().st_size / 1e3:,.0f} kB |",
            flush=True,
        )
