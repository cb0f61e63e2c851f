"""Times `logistic_regression` and `count_regression` on made-up rows with ten predictors, beside R's plain `glm`.

    python benchmarks/outcomes.py [--rows 1000000]

Each figure is for a whole process, in seconds of CPU. R is left out if `Rscript` is not installed.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

PREDICTORS = [f"x{number}" for number in range(10)]
STEPS = {
    "logistic": "type: logistic_regression, response: event",
    "poisson": "type: count_regression, response: count, distribution: poisson",
    "negative binomial": "type: count_regression, response: count",
}
# No limits and no tests: `confint` and `drop1` would refit the model over a hundred times.
R_SCRIPT = """
rows <- read.csv("rows.csv", colClasses = "numeric")
spent <- system.time(fit <- glm(event ~ . - count, binomial, rows))
cat(sprintf("of which glm() %.1f s", spent[["user.self"]] + spent[["sys.self"]]))
"""


def generate(path: Path, rows: int) -> None:
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    x = random.normal(size=(len(PREDICTORS), rows)) + 0.5 * random.normal(size=rows)
    eta = np.linspace(-0.4, 0.5, len(PREDICTORS)) @ x
    outcomes = {
        "event": (random.uniform(size=rows) < 1 / (1 + np.exp(1 - eta))).astype(int),
        "count": random.poisson(np.exp(1 + eta / 2) * random.gamma(2, 0.5, rows)),
    }
    pl.DataFrame(dict(zip(PREDICTORS, x, strict=True)) | outcomes).write_csv(path, float_precision=4)


def measure(name: str, command: list[str], folder: Path) -> None:
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        said = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{name} failed")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{name:<20}{usage.ru_utime + usage.ru_stime:6.1f} s {megabytes:6,.0f} MB  {said.strip()}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--only", choices=[*STEPS, "R"], nargs="+", default=[*STEPS, "R"])
    parser.add_argument("--generate", type=Path, metavar="CSV", help="write the rows to this file and stop")
    options = parser.parse_args()
    if options.generate:
        generate(options.generate, options.rows)
        return
    program = str(Path(sys.executable).with_name("statspec"))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child starts with its parent's peak memory.
        subprocess.run(
            [sys.executable, __file__, f"--rows={options.rows}", f"--generate={folder}/rows.csv"], check=True
        )
        for kind in filter(STEPS.get, options.only):
            step = f"{{{STEPS[kind]}, data: rows, predictors: [{', '.join(PREDICTORS)}]}}"
            (folder / "spec.yaml").write_text(f"data: {{rows: rows.csv}}\nsteps:\n  it: {step}\n")
            measure(kind, [program, "run", "spec.yaml", "--format", "json", "--quiet", "--no-cache"], folder)
        if "R" in options.only and shutil.which("Rscript"):
            (folder / "glm.R").write_text(R_SCRIPT)
            measure("R, logistic glm", ["Rscript", "glm.R"], folder)


if __name__ == "__main__":
    main()
