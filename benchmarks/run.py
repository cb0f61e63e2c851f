"""Measures statspec beside its peers and floors, and prints Markdown. Name benchmarks to run only those."""

import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from fits import cox, logistic, mixed_model, other_outcomes
from growth import growth
from many_groups import groups, other_groups, processes, steps_by_group
from measuring import ENVIRONMENT, HERE, WORK, Row, made, side_by_side, spec, statspec, task, with_r

R_INTERVALS = (
    'd <- read.table("ratios.txt"); library(effectsize); '
    't <- system.time(F_to_eta2(d$V1, d$V2, d$V3, alternative = "two.sided"))[[3]]; cat("seconds", t * 50, "\\n")'
)


def small() -> Iterator[Row]:
    shutil.copy(HERE.parent / "tests/cases/data/chicks.csv", WORK)
    shutil.copy(HERE / "report.Rmd", WORK)
    name = spec(
        "small.yaml", "chicks.csv", {"it": {"type": "anova", "data": "d", "response": "weight", "factors": ["feed"]}}
    )
    commands = {
        "ours": statspec(name, "html"),
        "cached": statspec(name, "html", "--cache-dir", "cache"),
        "floor": task("floor_imports"),
    }
    cost = side_by_side(commands | with_r("rmarkdown", 'rmarkdown::render("report.Rmd", quiet = TRUE)'), 9)
    ratio, cached = cost["ours"].seconds / cost["floor"].seconds, cost["cached"].seconds / cost["ours"].seconds
    beside = f"imports and one empty figure: {cost['floor']}; R Markdown: {cost.get('peer', 'not installed')}"
    yield "One-way ANOVA of 71 rows to HTML", cost["ours"], beside, f"{ratio:.2f} × floor (at most 1.4)", ratio <= 1.4
    yield "The same, from the cache", cost["cached"], "", f"{cached:.2f} × uncached (at most 0.33)", cached <= 1 / 3


def large() -> Iterator[Row]:
    data = made("make_factorial", "large.csv", 10**7)
    name = spec("large.yaml", data, {"it": {"type": "anova", "data": "d", "response": "y", "factors": ["a", "b"]}})
    commands = {
        "ours": statspec(name, "json"),
        "floor": task("floor_grouping", data),
        "peer": task("pingouin_factorial", data),
    }
    cost = side_by_side(commands, 7, slow=["peer"])
    ratio = cost["ours"].seconds / cost["floor"].seconds
    beside, met = (
        f"Polars grouping: {cost['floor']}; pingouin: {cost['peer']}",
        ratio <= 2 and cost["ours"].megabytes < 1000,
    )
    yield (
        "Two-way ANOVA of a 10-million-row CSV",
        cost["ours"],
        beside,
        f"{ratio:.2f} × floor (at most 2, under 1 GB)",
        met,
    )


def awkward() -> Iterator[Row]:
    clean = made("make_factorial", "large.csv", 10**7)
    kinds = {"footnote": "a footnote", "cp1252": "one cp1252 byte", "footnote_cp1252": "both"}
    files = {"clean": clean} | {kind: made("make_awkward", f"{kind}.csv", clean, kind) for kind in kinds}
    step = {"it": {"type": "anova", "data": "d", "response": "y", "factors": ["a", "b"]}}
    cost = side_by_side({kind: statspec(spec(f"{kind}.yaml", data, step), "json") for kind, data in files.items()}, 5)
    for kind, what in kinds.items():
        ratio = cost[kind].seconds / cost["clean"].seconds
        work, beside = f"The 10-million-row CSV with {what}", f"the clean file: {cost['clean']}"
        yield work, cost[kind], beside, f"{ratio:.2f} × clean (at most 2)", ratio <= 2


def intervals() -> Iterator[Row]:
    commands = {"ours": task("intervals", 10**5, "ours"), "floor": task("intervals", 10**5, "floor")}
    cost = side_by_side(commands | with_r("effectsize", R_INTERVALS), 3)
    work, ours, floor = (
        "100,000 η² intervals with medians",
        f"{cost['ours'].seconds:.2f} s",
        f"one ncfdtr pass: {cost['floor'].seconds:.3f} s",
    )
    if "peer" not in cost:
        yield work, ours, f"{floor}; effectsize: not installed", "", None
        return
    ratio = cost["peer"].seconds / cost["ours"].seconds
    yield (
        work,
        ours,
        f"{floor}; effectsize: {cost['peer'].seconds:.0f} s",
        f"{ratio:.0f} × faster (at least 100)",
        ratio >= 100,
    )


def reported() -> Iterator[Row]:
    data = made("make_reported", "reported.csv", 10**6)
    name = spec(
        "reported.yaml", data, {"it": {"type": "effect_size", "data": "d", "f": "f", "df1": "df1", "df2": "df2"}}
    )
    cost = side_by_side({"ours": statspec(name, "json"), "floor": task("intervals", 10**6, "ours")}, 3, warm_up=False)
    shutil.rmtree(WORK / "out")
    ratio, beside = cost["ours"].seconds / cost["floor"].seconds, f"the intervals alone: {cost['floor'].seconds:.2f} s"
    met = ratio <= 1.6 and cost["ours"].megabytes < 1000
    yield "`effect_size` on a million statistics", cost["ours"], beside, f"{ratio:.2f} × (at most 1.6, under 1 GB)", met


def watching() -> Iterator[Row]:
    """The penguin example, in which one analysis gets another trivial bound, so its figure is drawn again too."""
    shutil.copytree(HERE.parent / "pipelines/examples/data", WORK / "data", dirs_exist_ok=True)
    text, path = (HERE.parent / "pipelines/examples/penguins.yaml").read_text("utf-8"), WORK / "watched.yaml"
    path.write_text(text, "utf-8")
    cold = side_by_side({"ours": statspec(path.name, "html")}, 3)["ours"]
    shutil.rmtree(WORK / "cache", ignore_errors=True)
    command, seconds = statspec(path.name, "html", "--cache-dir", "cache", "--watch"), []
    with subprocess.Popen(command, cwd=WORK, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True) as process:
        for bound in range(6):
            started = time.perf_counter()
            next(line for line in process.stderr if line.startswith("Watching"))
            seconds.append(time.perf_counter() - started)
            time.sleep(0.3)
            before, _, after = text.rpartition("trivial: ")
            path.write_text(f"{before}trivial: 0.0{bound + 1}1 #{after}", "utf-8")
        process.terminate()
    rerun = statistics.median(seconds[1:])
    ratio, work = rerun / cold.seconds, "From saving an edited step to the new report, under `--watch`"
    yield work, f"{rerun:.2f} s", f"a cold run: {cold}", f"{ratio:.2f} × (at most 0.33)", ratio <= 1 / 3


def regression() -> Iterator[Row]:
    data = made("make_predictors", "predictors.parquet", 5 * 10**6)
    step = {"type": "regression", "data": "d", "response": "y", "predictors": [f"x{i}" for i in range(10)]}
    cost = side_by_side(
        {
            "ours": statspec(spec("regression.yaml", data, {"it": step}), "json"),
            "peer": task("statsmodels_regression", data),
        },
        3,
    )
    speed, memory = cost["peer"].seconds / cost["ours"].seconds, cost["ours"].megabytes / cost["peer"].megabytes
    result = f"{speed:.1f} × faster (at least 2) in {memory:.2f} of the memory (at most 0.5)"
    yield (
        "Regression, 5 million rows × 10, from Parquet",
        cost["ours"],
        f"statsmodels: {cost['peer']}",
        result,
        speed >= 2 and memory <= 0.5,
    )


def simulation() -> Iterator[Row]:
    grid = {"n": [20, 40, 80, 160], "rho": [0.3, 0.5, 0.7, 0.9], "alpha": [0.2, 0.1, 0.05, 0.025], "mean": 5, "sd": 3}
    name = spec(
        "table.yaml", None, {"it": {"type": "simulate", "study": "intraclass_tests", "replications": 20_000, **grid}}
    )
    commands = {
        "one": task("in_process", name, 1),
        "two": task("in_process", name, 2),
        "floor": task("floor_variates", name),
    }
    commands |= {f"whole {jobs}": statspec(name, "json", "--no-cache", "--jobs", jobs) for jobs in "12"}
    time = {key: cost.seconds for key, cost in side_by_side(commands, 7).items()}
    ratio, gain = time["one"] / time["floor"], time["one"] / time["two"]
    yield (
        "Schönemann's Table 1, in process",
        f"{time['one']:.2f} s",
        f"drawing the variates: {time['floor']:.2f} s",
        f"{ratio:.2f} × floor (at most 2)",
        ratio <= 2,
    )
    whole = f"whole process: {time['whole 1']:.2f} s with one job, {time['whole 2']:.2f} s with two"
    yield "The same with two jobs", f"{time['two']:.2f} s", whole, f"{gain:.2f} × faster (at least 1.6)", gain >= 1.6


def help_text() -> Iterator[Row]:
    program = Path(sys.executable).with_name("statspec")
    cost = side_by_side({"ours": [program, "--help"], "floor": [sys.executable, "-c", "import typer"]}, 9)
    log = subprocess.run([sys.executable, "-X", "importtime", program, "--help"], capture_output=True, text=True).stderr
    heavy = [name for name in ("numpy", "scipy", "polars", "matplotlib") if f" {name}\n" in log]
    yield (
        "`--help`",
        cost["ours"],
        f"`import typer`: {cost['floor']}",
        f"loads {', '.join(heavy) or 'no numerical library'}",
        not heavy,
    )


def main() -> int:
    every: list[Callable[[], Iterator[Row]]] = [
        small,
        large,
        awkward,
        groups,
        steps_by_group,
        other_groups,
        processes,
        intervals,
        reported,
        regression,
        mixed_model,
        logistic,
        cox,
        other_outcomes,
        watching,
        simulation,
        help_text,
    ]
    wanted = sys.argv[1:] or [*(each.__name__ for each in every), "growth"]
    WORK.mkdir(exist_ok=True)
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}\n")
    print("| Work | statspec | Beside it | Result (target) | Met |\n|---|---|---|---|---|")
    missed = 0
    for *cells, met in (row for each in every if each.__name__ in wanted for row in each()):
        print("|", " | ".join(map(str, cells)), "|", {True: "yes", False: "no", None: "unknown"}[met], "|", flush=True)
        missed += met is False
    if "growth" in wanted:
        growth()
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
