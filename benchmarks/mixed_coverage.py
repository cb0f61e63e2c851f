"""How often a mixed model's 95% intervals cover the truth, and how often its report warns, on made-up data.

`python mixed_coverage.py [--samples N] [design ...]`. Prints Markdown. Each design loses 15% of its rows at random.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from statspec.pipelines import run

COLUMNS = ("coefficients", "means", "pairs", "group SD", "residual SD", "correlation", "ICC", "effects", "F", "warns")
SLOPE, CORRELATION = 0.5, 0.3


@dataclass(frozen=True)
class Design:
    """Rows are subjects × items × visits. `sds` gives each group's SDs: its intercept's, and perhaps its slope's."""

    title: str
    shape: tuple[int, int, int]
    sds: dict[str, tuple[float, ...]]


DESIGNS = {
    "few": Design("Intercepts, 9 subjects × 4 visits", (9, 1, 4), {"subject": (1,)}),
    "weak": Design("Weak intercepts, 30 × 4", (30, 1, 4), {"subject": (0.3,)}),
    "slopes": Design("Slopes, 18 × 6", (18, 1, 6), {"subject": (1, 0.5)}),
    "nested": Design("Nested, 12 × 3 × 3", (12, 3, 3), {"subject": (1,), "cell": (0.7,)}),
    "crossed": Design("Crossed, 15 × 8 × 2", (15, 8, 2), {"subject": (1,), "item": (0.7,)}),
}


def outcomes(design: Design, random: np.random.Generator) -> Iterator[tuple[str, bool]]:
    """For one sample: whether each interval covers, and each true hypothesis stands. The three arms do not differ."""
    subject, item, x = np.indices(design.shape).reshape(3, -1)
    groups = {"subject": subject, "item": item, "cell": subject * design.shape[1] + item}
    y, drawn = SLOPE * x + random.normal(size=len(x)), {}
    for name, sds in design.sds.items():
        correlations = np.where(np.eye(len(sds)), 1, CORRELATION)
        size = groups[name].max() + 1
        drawn[name] = random.multivariate_normal(np.zeros(len(sds)), correlations * np.outer(sds, sds), size)
        y += (drawn[name][groups[name]] * x[:, None] ** np.arange(len(sds))).sum(axis=1)
    data = pl.DataFrame({"y": y, "x": x, "arm": subject % 3, **groups}).filter(random.random(len(x)) > 0.15)
    terms = [{"group": name, "slopes": ["x"] * (len(sds) - 1)} for name, sds in design.sds.items()]
    options = {"response": "y", "predictors": "x", "factors": "arm", "random": terms, "pairwise": "tukey"}
    result = run({"steps": {"it": {"type": "mixed_model", "data": "d", **options}}}, {"d": data}).steps["it"]
    rows = defaultdict(list, {name: table.to_dicts() for name, table in result.tables.items()})

    def covers(row: dict, truth: float, prefix: str = "") -> bool:
        return row[f"{prefix}lower"] is None or row[f"{prefix}lower"] <= truth <= row[f"{prefix}upper"]

    yield from (("coefficients", covers(row, SLOPE * (row["term"] == "x"))) for row in rows["coefficients"])
    yield from (("means", covers(row, SLOPE * data["x"].mean())) for row in rows["means"])
    yield "pairs", all(covers(row, 0) for row in rows["pairs"])
    for row in rows["variances"][:-1]:
        yield "group SD", covers(row, design.sds[row["group"]][row["term"] == "x"])
    yield "residual SD", covers(rows["variances"][-1], 1)
    yield from (("correlation", covers(row, CORRELATION)) for row in rows["correlations"])
    if not rows["correlations"]:
        between = sum(sd**2 for (sd,) in design.sds.values())
        yield "ICC", covers(rows["fit"][0], between / (between + 1), "intraclass_")
    for row in (row for row in rows["random_effects"] if row["lower"] is not None):
        yield "effects", covers(row, drawn[row["group"]][int(row["level"]), int(row["term"] == "x")])
    yield "F", rows["terms"][1]["p_value"] >= 0.05
    yield "warns", any("singular" not in warning for warning in result.warnings)
    yield "singular", rows["fit"][0]["singular"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    arguments, columns = parser.parse_args(), (*COLUMNS, "singular")
    print(f"| Design | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name in arguments.designs:
        found, random = defaultdict(list), np.random.default_rng(0)
        for _ in range(arguments.samples):
            for column, outcome in outcomes(DESIGNS[name], random):
                found[column].append(outcome)
        rates = (f"{100 * np.mean(found[column]):.1f}" if found[column] else "" for column in columns)
        print(f"| {DESIGNS[name].title} | {' | '.join(rates)} |", flush=True)


if __name__ == "__main__":
    main()
