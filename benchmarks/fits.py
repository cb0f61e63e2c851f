"""Large iterative fits, beside R. R is timed on its fit alone, and statspec from the CSV file to its results."""

from collections.abc import Iterator
from typing import Any

from measuring import Cost, Row, made, once, side_by_side, spec, statspec, with_r

PREDICTORS = [f"x{number}" for number in range(10)]


def _beside_r(data: str, step: dict[str, Any], package: str, fit: str) -> tuple[Cost, float | None]:
    code = f"""suppressMessages(library({package})); d <- data.table::fread("{data}", stringsAsFactors = TRUE)
    cat("\\nseconds", system.time({fit})[[3]], "\\n")"""
    commands = {"ours": statspec(spec("fit.yaml", data, {"it": step | {"data": "d"}}), "json")} | with_r(package, code)
    cost = side_by_side(commands, 2, slow=["peer"])
    return cost["ours"], cost["peer"].seconds if "peer" in cost else None


def _row(work: str, ours: Cost, peer: str, seconds: float | None, least_gain: float, target: str) -> Row:
    if seconds is None:
        return work, ours, f"{peer}: not installed", "", None
    gain = seconds / ours.seconds
    result = f"{gain:.1f} × faster" if least_gain > 1 else f"{1 / gain:.2f} ×"
    return (
        work,
        ours,
        f"{peer}: {seconds:.2f} s",
        f"{result} ({target}, under 1 GB)",
        gain >= least_gain and ours.megabytes < 1000,
    )


def mixed_model() -> Iterator[Row]:
    random = [{"group": "subject", "slopes": ["x"]}, "item"]
    step = {"type": "mixed_model", "response": "y", "predictors": ["x", "arm"], "random": random}
    fit = "summary(lmer(y ~ x + arm + (x | subject) + (1 | item), d))"
    ours, theirs = _beside_r(made("make_crossed", "crossed.csv", 10**5), step, "lmerTest", fit)
    work = "Mixed model, 100,000 rows: 1,000 subjects' slopes crossed with 300 items, with df and profile limits"
    yield _row(work, ours, "lmerTest, no limits", theirs, 3, "at least 3")


def logistic() -> Iterator[Row]:
    step = {"type": "logistic_regression", "response": "event", "predictors": PREDICTORS}
    fit = f"glm(event ~ {' + '.join(PREDICTORS)}, binomial, d)"
    ours, theirs = _beside_r(made("make_outcomes", "outcomes.csv", 10**6), step, "stats", fit)
    work = "Logistic regression, a million rows × 10, with profile limits"
    yield _row(work, ours, "`glm`, no limits", theirs, 1 / 1.5, "at most 1.5")


def cox() -> Iterator[Row]:
    step = {"type": "cox_regression", "time": "time", "status": "status", "predictors": PREDICTORS}
    fit = f"coxph(Surv(time, status) ~ {' + '.join(PREDICTORS)}, d)"
    ours, theirs = _beside_r(made("make_outcomes", "outcomes.csv", 10**6), step, "survival", fit)
    yield _row("Cox regression, a million rows × 10, with its hazards test", ours, "`coxph`", theirs, 2, "at least 2")


def other_outcomes() -> Iterator[Row]:
    """These have a target for their memory alone."""
    data = made("make_outcomes", "outcomes.csv", 10**6)
    counts = {"type": "count_regression", "response": "count", "predictors": PREDICTORS}
    curves = {"type": "survival", "time": "time", "status": "status", "group": "event"}
    steps = {"Negative binomial regression, a million rows × 10": counts, "Kaplan-Meier curves, a million rows": curves}
    for work, step in steps.items():
        cost = once(statspec(spec("fit.yaml", data, {"it": step | {"data": "d"}}), "json"))
        yield work, cost, "", "(under 1 GB)", cost.megabytes < 1000
