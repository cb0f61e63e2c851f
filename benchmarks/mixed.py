"""A large mixed model, against R's lmerTest on the same made-up file. Prints Markdown.

`python mixed.py [--rounds N] [--nested]`. statspec's whole run, with profile limits, is timed against R's reading, fit
and summary, in CPU seconds on one thread. R is left out if it is not installed with lmerTest.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from measuring import ENVIRONMENT, WORK, Command, Cost, statspec

ROWS = 100_000
R_SCRIPT = """
suppressMessages(library(lmerTest))
model <- lmer({formula}, read.csv("{name}.csv", stringsAsFactors = TRUE))
cat(sprintf("%.12g", c(REMLcrit(model), summary(model)$coefficients["x", 1:3])))
"""


@dataclass(frozen=True)
class Design:
    name: str
    title: str
    random: list[object]
    formula: str

    def write(self, rows: pl.DataFrame) -> None:
        rows.write_csv(WORK / f"{self.name}.csv", float_precision=5)
        step = {"type": "mixed_model", "data": "d", "response": "y", "predictors": ["x", "arm"], "random": self.random}
        (WORK / f"{self.name}.yaml").write_text(json.dumps({"data": {"d": f"{self.name}.csv"}, "steps": {"it": step}}))
        (WORK / f"{self.name}.R").write_text(R_SCRIPT.format(name=self.name, formula=self.formula))


CROSSED = Design(
    "mixed_crossed",
    "1,000 subjects' slopes crossed with 300 items",
    [{"group": "subject", "slopes": ["x"]}, "item"],
    "y ~ x + arm + (x | subject) + (1 | item)",
)
NESTED = Design(
    "mixed_nested",
    "20,000 pupils in 2,000 classes in 200 schools",
    ["school", "room", "pupil"],
    "y ~ x + arm + (1 | school) + (1 | room) + (1 | pupil)",
)


def crossed_rows(random: np.random.Generator) -> pl.DataFrame:
    subject, item, x = random.integers(1000, size=ROWS), random.integers(300, size=ROWS), random.normal(size=ROWS)
    own = random.multivariate_normal([0, 0], [[1, 0.15], [0.15, 0.25]], 1000)[subject]
    y = own[:, 0] + (0.3 + own[:, 1]) * x + random.normal(0, 0.7, 300)[item] + random.normal(size=ROWS)
    return labelled(y, x, arm=subject % 2, subject=subject, item=item)


def nested_rows(random: np.random.Generator) -> pl.DataFrame:
    pupil, x = np.arange(ROWS) // 5, random.normal(size=ROWS)
    groups = {"pupil": pupil, "room": pupil // 10, "school": pupil // 100}
    effects = sum(random.normal(0, 0.7, codes.max() + 1)[codes] for codes in groups.values())
    return labelled(0.3 * x + effects + random.normal(size=ROWS), x, arm=groups["school"] % 2, **groups)


def labelled(y: np.ndarray, x: np.ndarray, **groups: np.ndarray) -> pl.DataFrame:
    names = (pl.format(name[0] + "{}", name).alias(name) for name in groups)
    return pl.DataFrame({"y": y, "x": x, **groups}).with_columns(names)


def cpu_cost(command: Command) -> tuple[Cost, str]:
    environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"}
    with subprocess.Popen(command, cwd=WORK, env=environment, stdout=subprocess.PIPE, text=True) as process:
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{command} failed:\n{printed}")
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)), printed


def has_lmer_test() -> bool:
    check = ["Rscript", "-e", 'stopifnot(nzchar(system.file(package = "lmerTest")))']
    return bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode


def compare(design: Design, rows: pl.DataFrame, rounds: int, with_r: bool) -> str:
    """A row of the table. The costs are those of the quickest round."""
    design.write(rows)
    runs = [cpu_cost(statspec(f"{design.name}.yaml", "json"))[0] for _ in range(rounds)]
    ours = min(runs, key=lambda cost: cost.seconds)
    if not with_r:
        return f"| {design.title} | {ours} | | |"
    runs_of_r = [cpu_cost(["Rscript", f"{design.name}.R"]) for _ in range(rounds)]
    theirs, printed = min(runs_of_r, key=lambda run: run[0].seconds)
    tables = json.loads(Path(WORK, "out/results.json").read_text())["steps"]["it"]["tables"]
    slope = tables["coefficients"][1]
    found = [tables["fit"][0]["reml_criterion"], slope["estimate"], slope["std_error"], slope["df"]]
    np.testing.assert_allclose(found, [float(each) for each in printed.split()], rtol=2e-3)
    return f"| {design.title} | {ours} | {theirs} | {theirs.seconds / ours.seconds:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--nested", action="store_true", help="also time three nested groups")
    arguments, with_r = parser.parse_args(), has_lmer_test()
    WORK.mkdir(exist_ok=True)
    print(f"| {ROWS:,} rows | statspec | lmerTest | Times as fast |\n|---|---|---|---|")
    for design, make in [(CROSSED, crossed_rows), (NESTED, nested_rows)][: 1 + arguments.nested]:
        print(compare(design, make(np.random.default_rng(0)), arguments.rounds, with_r), flush=True)


if __name__ == "__main__":
    main()
