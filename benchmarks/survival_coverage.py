"""Simulates the intervals and warnings of `survival` and `cox_regression`."""

import argparse

import numpy as np
import polars as pl

from statspec.pipelines import run
from statspec.stats.outcomes import kaplan_meier as km
from statspec.stats.outcomes.cox import fit_cox
from statspec.stats.outcomes.restricted_means import common_follow_up, mean_differences, restricted_means

COLUMNS = {"data": "d", "time": "time", "status": "status"}
STEPS = {
    "curves": {"type": "survival", **COLUMNS, "group": "arm"},
    "model": {"type": "cox_regression", **COLUMNS, "predictors": ["arm"]},
}


def coverage(samples: int) -> None:
    """Two groups with hazards of 1 and 1/2, censored evenly between 0 and 4."""
    random = np.random.default_rng(1)
    print("n per group | survival at 1 | median | mean to 1.5 | difference | at default horizon | hazard ratio | warn")
    for n in (10, 30, 100, 1000):
        group, covered, warned = np.repeat([0, 1], n), [], []
        for sample in range(samples):
            until_event, until_censored = random.exponential(1 + group), random.uniform(0, 4, 2 * n)
            time, event = np.minimum(until_event, until_censored), until_event <= until_censored
            covered.append(_covered(time, event, group))
            if sample < samples // 10:
                warned += _warned(pl.DataFrame({"time": time, "status": event, "arm": group}))
        print(n, *(f"{share:.1%}" for share in (*np.nanmean(covered, axis=0), np.mean(warned))), sep=" | ", flush=True)


def _covered(time: np.ndarray, event: np.ndarray, group: np.ndarray) -> list[float]:
    """1 or 0 for each interval, and NaN where none is given."""

    def holds(lower: float, upper: float, truth: float) -> float:
        return np.nan if np.isnan(lower + upper).any() else float(np.all((lower <= truth) & (truth <= upper)))

    def difference(horizon: float) -> float:
        found = mean_differences(curves, np.array([horizon]), 0.95)
        return holds(found.lower, found.upper, 2 * np.expm1(-horizon / 2) - np.expm1(-horizon))

    curves = [km.kaplan_meier(time[group == each], event[group == each]) for each in (0, 1)]
    at, is_known = km.survival_at(curves[0], 1, 0.95), all(curve.is_known(1.5) for curve in curves)
    fit = fit_cox([group * 1.0], ["group"], time, event, np.zeros_like(group))
    return [
        holds(at.lower, at.upper, np.exp(-1)),
        holds(*km.medians(curves[0], 0.95)[1:], np.log(2)),
        holds(*restricted_means(curves[0], np.array([1.5]), 0.95)[2:], -np.expm1(-1.5)) if is_known else np.nan,
        difference(1.5) if is_known else np.nan,
        difference(common_follow_up(curves)[0]),
        holds(*(fit.coefficients + sign * 1.959964 * fit.std_errors for sign in (-1, 1)), np.log(0.5)),
    ]


def _warned(data: pl.DataFrame) -> list[bool]:
    """Notes on medians that are not reached are no warnings of a fault."""
    found = run({"steps": STEPS}, {"d": data}).steps.values()
    return [any(not warning.startswith("A median") for warning in step.warnings) for step in found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=2000)
    coverage(parser.parse_args().samples)
