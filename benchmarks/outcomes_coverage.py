"""How often the 95% intervals of logistic and count regression cover the truth.

    python benchmarks/outcomes_coverage.py [--samples 1000]

The data are made up: a normal x with a slope of 0.5, and two even groups whose log odds or log rates differ by 0.7.
The intervals are those of the groups' ratio, of their average difference, and of a prediction at x = 1.
"""

import argparse

import numpy as np

from statspec.pipelines import run

SLOPE, DIFFERENCE = 0.5, 0.7
LOGISTIC, COUNT = {"type": "logistic_regression"}, {"type": "count_regression"}
# The step, the number of rows, and the negative binomial's θ where the counts have one.
SETTINGS = {
    "Logistic, 40 rows": (LOGISTIC, 40, None),
    "Logistic, 200 rows": (LOGISTIC, 200, None),
    "Firth, 40 rows": (LOGISTIC | {"method": "firth"}, 40, None),
    "Poisson, 30 rows": (COUNT | {"distribution": "poisson"}, 30, None),
    "Negative binomial, 30 rows": (COUNT, 30, 2),
    "Negative binomial, 200 rows": (COUNT, 200, 2),
}


def measure(step: dict, rows: int, theta: float | None, samples: int) -> str:
    random = np.random.default_rng(0)
    is_logistic = step["type"] == "logistic_regression"
    x, group = random.normal(size=rows), np.arange(rows) % 2

    def mean(x, group):
        eta = SLOPE * x + DIFFERENCE * group
        return 1 / (1 + np.exp(0.5 - eta)) if is_logistic else np.exp(1 + eta)

    means = np.tile(mean(x, group), samples)
    spread = random.gamma(theta, 1 / theta, len(means)) if theta else 1
    y = random.binomial(1, means) if is_logistic else random.poisson(means * spread)
    data = {"y": y, "x": np.tile(x, samples), "g": np.tile(group, samples), "run": np.repeat(np.arange(samples), rows)}
    fit = step | {"data": "d", "response": "y", "predictors": ["x", "g"], "factors": ["g"], "by": ["run"]}
    steps = {"fit": fit, "at": {"type": "predict", "fit": "fit", "at": [{"x": 1, "g": 1}]}}
    found = run({"steps": steps}, {"d": data}).steps
    assert found["fit"].status == "ok", found["fit"].error
    tables = found["fit"].tables
    truths = [
        (tables["coefficients"].filter(term="g=1"), DIFFERENCE),
        (tables["marginal_effects"].filter(term="g=1"), (mean(x, 1) - mean(x, 0)).mean()),
        (found["at"].tables["predictions"], mean(1, 1)),
    ]
    shares = (((table["lower"] <= float(truth)) & (table["upper"] >= float(truth))).mean() for table, truth in truths)
    return " | ".join(f"{share:.1%}" for share in shares) + f" | {tables['fit'].height:,}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=1000)
    samples = parser.parse_args().samples
    print("| Setting | Ratio | Marginal effect | Prediction | Samples fitted |")
    for name, setting in SETTINGS.items():
        print(f"| {name} | {measure(*setting, samples)} |", flush=True)
