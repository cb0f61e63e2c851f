"""How often reports warn on made-up data that meet the assumptions, and how often a trap is named. Prints Markdown.

`python false_alarms.py [--reports N] [--largest N] [design or trap ...]`. To measure another step, add a line to SOUND.
"""

import argparse
import contextlib
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from statspec.pipelines.data.dataset import Dataset
from statspec.pipelines.steps import step_class
from statspec.pipelines.steps.base.finishing import result_of
from statspec.pipelines.steps.base.step import Context
from statspec.stats.errors import AnalysisError

Columns = dict[str, Any]
Options = dict[str, Any]
SIZES = (10, 30, 100, 1_000, 100_000)


def design(random: np.random.Generator, n: int) -> Columns:
    """Everything but the response. Most steps leave `subject` and `year` unused, and nothing depends on them."""
    row = np.arange(n)
    return {
        "a": row % 3,
        "b": row // 3 % 2,
        "dose": row % 5 * 1.0,
        "x": random.uniform(0, 4, n),
        "z": random.normal(size=n),
        "skewed": random.lognormal(size=n),
        "subject": random.permutation(n) // 2,
        "year": 1900 + row,
        "e": random.normal(size=n),
    }


def anova(*factors: str, **more: Any) -> Options:
    return {"type": "anova", "response": "y", "factors": list(factors), **more}


def regression(*predictors: str, **more: Any) -> Options:
    return {"type": "regression", "response": "y", "predictors": list(predictors), **more}


def curve(kind: str, **more: Any) -> Options:
    return {"type": kind, "response": "y", "predictor": "x", **more}


# The step, and the mean of the response when there is an effect. Standard normal errors are added.
SOUND: dict[str, tuple[Options, Callable[[Columns], Any]]] = {
    "one-way": (anova("a"), lambda d: d["a"]),
    "two-way": (anova("a", "b"), lambda d: d["a"] + d["b"]),
    "additive": (anova("a", "b", interactions=False), lambda d: d["a"] + d["b"]),
    "ancova": (anova("a", covariates=["x"]), lambda d: d["a"] + d["x"]),
    "simple": (regression("x"), lambda d: d["x"]),
    "simple-replicated": (regression("dose"), lambda d: d["dose"]),
    "simple-skewed-x": (regression("skewed"), lambda d: d["skewed"] / 2),
    "simple-yearly": (regression("year"), lambda d: d["year"] / len(d["year"]) * 3),
    "multiple": (regression("x", "z", "skewed"), lambda d: d["x"] + d["z"]),
    "multiple-replicated": (regression("dose", "b"), lambda d: d["dose"] + d["b"]),
    "polynomial": (curve("polynomial", degree=2), lambda d: 2 * (d["x"] - 2) ** 2),
    "nonlinear": (
        curve("nonlinear", formula="k + m * exp(x / 2)", start={"k": 1, "m": 1}, predictor=None),
        lambda d: np.exp(d["x"] / 2),
    ),
    "growth": (curve("nonlinear", curve="exponential_growth"), lambda d: 10 * np.exp(d["x"] / 4) - 10),
    "compare_regressions": (
        {**regression("x"), "type": "compare_regressions", "group": "b"},
        lambda d: d["x"] + d["b"],
    ),
    "correlation": ({"type": "correlation", "columns": ["z", "y"]}, lambda d: d["z"]),
    "compare_correlations": ({"type": "compare_correlations", "columns": ["z", "y"], "group": "b"}, lambda d: d["z"]),
    "intraclass": ({"type": "intraclass", "columns": ["w", "y"]}, lambda d: d["z"]),
}


def series(d: Columns) -> Any:
    return np.convolve(d["e"], 0.7 ** np.arange(40))[: len(d["e"])]


def outlier(d: Columns) -> Any:
    return d["e"] + 10 * (d["x"] == d["x"].max())


# The step, the response, and words of the warning that it should draw.
TRAPS: dict[str, tuple[Options, Callable[[Columns], Any], str]] = {
    "subjects-anova": (anova("a"), lambda d: d["a"] + d["e"] + 1.5 * d["z"][d["subject"]], "same 'subject'"),
    "subjects-regression": (regression("x"), lambda d: d["x"] + d["e"] + 1.5 * d["z"][d["subject"]], "same 'subject'"),
    "series-anova": (anova("b"), series, "autocorrelation"),
    "series-regression": (regression("year"), series, "autocorrelation"),
    "unequal-anova": (anova("a"), lambda d: d["e"] * (1 + d["a"]), "variances differ"),
    "unequal-regression": (regression("x"), lambda d: d["x"] + d["e"] * (0.5 + d["x"]), "variance grows"),
    "bend-simple": (regression("x"), lambda d: (d["x"] - 2) ** 2 + d["e"], "`polynomial`"),
    "bend-multiple": (regression("x", "z"), lambda d: (d["x"] - 2) ** 2 + d["z"] + d["e"], "`polynomial`"),
    "outlier-anova": (anova("a"), outlier, "one row"),
    "outlier-regression": (regression("x"), outlier, "one row"),
    "yes-or-no": (regression("x"), lambda d: 1 * (d["x"] + d["e"] > 2), "`contingency`"),
    "measurement": (anova("rounded"), lambda d: d["z"] + d["e"], "looks like a measurement"),
}


def warnings_of(
    options: Options, response: Callable[[Columns], Any], n: int, reports: int, seed: str
) -> list[list[str]]:
    """Each report's warnings, asides apart. Data that the step refuses give no report."""
    random = np.random.default_rng([n, *seed.encode()])
    step, found = step_class(options["type"])(data="d", **options), []
    # Large data sets are searched for subjects only if they have few columns.
    kept = {*(step.columns_read() or ()), "subject", "year"}
    for _ in range(reports):
        columns = design(random, n)
        columns |= {"y": response(columns), "w": 10 + columns["z"] + random.normal(size=n)}
        columns["rounded"] = columns["z"].round(1)
        data = Dataset.of("d", pl.DataFrame({name: values for name, values in columns.items() if name in kept}))
        with contextlib.suppress(AnalysisError), np.errstate(all="ignore"):
            found.append(result_of(step, step.run(Context(0, False, map, data)), False)._leading_warnings)
    return found


def false_alarms(name: str, n: int, effect: bool, reports: int) -> list[list[str]]:
    options, mean = SOUND[name]
    return warnings_of(options, lambda d: 10 + effect * mean(d) + d["e"], n, reports, f"{name} {effect}")


def power(name: str, n: int, reports: int) -> float:
    options, response, words = TRAPS[name]
    return float(np.mean([words in " ".join(each) for each in warnings_of(options, response, n, reports, name)]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*SOUND, *TRAPS])
    parser.add_argument("--reports", type=int, default=400, help="for each entry; a tenth of it above 1,000 rows")
    parser.add_argument("--largest", type=int, default=SIZES[-1])
    given = parser.parse_args()
    sizes = {n: given.reports // (10 if n > 1_000 else 1) for n in SIZES if n <= given.largest}
    head = " | ".join(f"n = {n:,}" for n in sizes) + " |\n|---|" + "---|" * len(sizes)
    causes: Counter[str] = Counter()
    total = 0
    print(f"| Reports that warn: no effect / an effect | {head}")
    for name in (name for name in given.names if name in SOUND):
        found = [[false_alarms(name, n, effect, count) for effect in (False, True)] for n, count in sizes.items()]
        shares = [" / ".join(f"{np.mean(list(map(bool, each))):.1%}" for each in pair) for pair in found]
        print(f"| {name} | {' | '.join(shares)} |", flush=True)
        reports = [report for pair in found for each in pair for report in each]
        causes.update(re.sub(r"'.*?'|[\d.]*\d", "_", each)[:70] for report in reports for each in report)
        total += len(reports)
    print("\n| False alarm | Share of all reports |\n|---|---|")
    print(*(f"| {cause} | {count / total:.2%} |" for cause, count in causes.most_common()), sep="\n")
    print(f"\n| Traps that are named | {head}")
    for name in (name for name in given.names if name in TRAPS):
        shares = [f"{power(name, n, count // 2):.0%}" for n, count in sizes.items()]
        print(f"| {name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main()
