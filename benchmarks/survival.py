"""Times `survival` and `cox_regression` on made-up data beside R's survival package, and simulates their intervals.

python benchmarks/survival.py speed [--rows N] [--tied]     R is left out if Rscript is not installed.
python benchmarks/survival.py coverage [--samples N]
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from statspec.pipelines import run
from statspec.stats.outcomes import kaplan_meier as km
from statspec.stats.outcomes.cox import fit_cox

PREDICTORS = [f"x{number}" for number in range(10)]
COLUMNS = {"data": "d", "time": "time", "status": "status"}
STEPS = {
    "survival": {"type": "survival", **COLUMNS, "group": "x0", "at": [365]},
    "cox_regression": {"type": "cox_regression", **COLUMNS, "predictors": PREDICTORS},
}
R_SCRIPT = """
library(survival)
d <- read.csv("d.csv", colClasses = "numeric")
cost <- system.time(fit <- coxph(Surv(time, status) ~ ., d))
cat(sum(cost[1:2]), format(coef(fit), digits = 15), "\\n")
"""


def made_up(rows: int, tied: bool) -> pl.DataFrame:
    """Exponential times, about a third of them censored; in whole days if `tied`."""
    random = np.random.default_rng(1)
    x = random.normal(size=(len(PREDICTORS), rows)).round(4)
    x[0] = x[0] > 0
    until_event = random.exponential(500, rows) / np.exp(np.linspace(-0.4, 0.4, len(x)) @ x)
    until_censored = random.exponential(1200, rows)
    time = np.minimum(until_event, until_censored)
    columns = {"time": np.ceil(time) if tied else time, "status": (until_event <= until_censored).astype(int)}
    return pl.DataFrame(columns | dict(zip(PREDICTORS, x, strict=True)))


def measured(name: str, command: list[str | Path], folder: Path) -> str:
    """Prints a process's CPU time and peak memory, and returns its output."""
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{name}: {usage.ru_utime + usage.ru_stime:.1f} s of CPU, {megabytes:,.0f} MB", flush=True)
    return output


def speed(rows: int, tied: bool) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        folder, program = Path(temporary), Path(sys.executable).with_name("statspec")
        made_up(rows, tied).write_csv(folder / "d.csv")
        for name, step in STEPS.items():
            (folder / "spec.yaml").write_text(json.dumps({"data": {"d": "d.csv"}, "steps": {"it": step}}))
            for formats in ("html", "json"):
                options = ["--out", "out", "--format", formats, "--quiet", "--no-cache"]
                measured(f"{name}, from CSV to {formats}", [program, "run", "spec.yaml", *options], folder)
        if shutil.which("Rscript"):
            (folder / "cox.R").write_text(R_SCRIPT)
            seconds, *theirs = map(float, measured("R, read.csv and coxph", ["Rscript", "cox.R"], folder).split())
            tables = json.loads((folder / "out/results.json").read_text())["steps"]["it"]["tables"]
            gap = max(abs(row["estimate"] - each) for row, each in zip(tables["coefficients"], theirs, strict=True))
            print(f"R, coxph alone: {seconds:.1f} s of CPU. The coefficients agree to {gap:.0e}.")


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
                warned += _warned(pl.DataFrame({"time": time, "status": event, "x0": group}))
        print(n, *(f"{share:.1%}" for share in (*np.nanmean(covered, axis=0), np.mean(warned))), sep=" | ", flush=True)


def _covered(time: np.ndarray, event: np.ndarray, group: np.ndarray) -> list[float]:
    """1 or 0 for each interval, and NaN where none is given."""

    def holds(lower: float, upper: float, truth: float) -> float:
        return np.nan if np.isnan(lower + upper).any() else float(np.all((lower <= truth) & (truth <= upper)))

    def difference(horizon: float) -> float:
        found = km.mean_differences(curves, horizon, 0.95)
        return holds(found.lower, found.upper, 2 * np.expm1(-horizon / 2) - np.expm1(-horizon))

    curves = [km.kaplan_meier(time[group == each], event[group == each]) for each in (0, 1)]
    at, is_known = km.survival_at(curves[0], 1, 0.95), all(curve.is_known(1.5) for curve in curves)
    fit = fit_cox([group * 1.0], ["group"], time, event, np.zeros_like(group))
    return [
        holds(at.lower, at.upper, np.exp(-1)),
        holds(*km.median(curves[0], 0.95)[1:], np.log(2)),
        holds(*km.restricted_mean(curves[0], 1.5, 0.95)[2:], -np.expm1(-1.5)) if is_known else np.nan,
        difference(1.5) if is_known else np.nan,
        difference(km.common_follow_up(curves)),
        holds(*(fit.coefficients + sign * 1.959964 * fit.std_errors for sign in (-1, 1)), np.log(0.5)),
    ]


def _warned(data: pl.DataFrame) -> list[bool]:
    """Notes on medians that are not reached are no warnings of a fault."""
    steps = {"a": STEPS["survival"] | {"at": []}, "b": STEPS["cox_regression"] | {"predictors": ["x0"]}}
    found = run({"steps": steps}, {"d": data}).steps.values()
    return [any(not warning.startswith("A median") for warning in step.warnings) for step in found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["speed", "coverage"], nargs="?", default="speed")
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--tied", action="store_true")
    parser.add_argument("--samples", type=int, default=2000)
    given = parser.parse_args()
    speed(given.rows, given.tied) if given.what == "speed" else coverage(given.samples)
