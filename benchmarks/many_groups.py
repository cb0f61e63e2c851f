"""A step for each of thousands of `by` groups."""

from collections.abc import Iterator
from typing import Any

from growth import GROWTH, with_its_fit
from measuring import Command, Row, made, side_by_side, spec, statspec, task, with_r

ANOVA = {"type": "anova", "response": "y", "factors": ["arm"]}
# Each step's options, the most that it may take in units of `anova`, and what data.table does for a group.
TARGETS: dict[str, tuple[dict[str, Any], float, str | None]] = {
    "regression": ({"response": "y", "predictors": ["x"]}, 2, "as.list(coef(summary(lm(y ~ x)))[2, ])"),
    "t_test": ({"response": "y", "group": "arm"}, 2, "{t <- t.test(y ~ arm); as.list(c(t$conf.int, t$p.value))}"),
    "correlation": ({"columns": ["x", "y"]}, 1.5, None),
    "describe": ({"columns": ["x", "y"]}, 1.5, None),
    "contingency": ({"factors": ["arm", "event"]}, 4, None),
}
ITERATIVE = {"nonlinear", "mixed_model", "logistic_regression", "count_regression", "cox_regression", "meta_analysis"}


def by_group(data: str, step: dict[str, Any], *more: str) -> Command:
    return statspec(spec(f"by_{step['type']}.yaml", data, with_its_fit(step | {"by": ["g"]})), "json", *more)


def groups() -> Iterator[Row]:
    data = made("make_factorial", "groups.csv", 600_000, 20_000)
    name = spec(
        "groups.yaml", data, {"it": {"type": "anova", "data": "d", "response": "y", "factors": ["a"], "by": ["g"]}}
    )
    cost = side_by_side({"ours": statspec(name, "json"), "peer": task("pingouin_groups", data)}, 5, slow=["peer"])
    ratio = cost["peer"].seconds / cost["ours"].seconds
    yield (
        "20,000 groups of 30 rows, with intervals",
        cost["ours"],
        f"pingouin, no intervals: {cost['peer']}",
        f"{ratio:.0f} × faster (at least 25)",
        ratio >= 25,
    )


def steps_by_group() -> Iterator[Row]:
    data = made("make_mixed", "by20000.csv", 600_000, 30)
    commands = {"anova": by_group(data, ANOVA)}
    for kind, (options, _, in_r) in TARGETS.items():
        commands[kind] = by_group(data, {"type": kind, **options})
        if in_r and (peer := with_r("data.table", f'r <- data.table::fread("{data}")[, {in_r}, by = g]')):
            commands[f"R {kind}"] = peer["peer"]
    cost = side_by_side(commands, 3, slow=[name for name in commands if name.startswith("R ")])
    for kind, (_, most, in_r) in TARGETS.items():
        ratio = cost[kind].seconds / cost["anova"].seconds
        beside, result, met = f"`anova`: {cost['anova']}", f"{ratio:.2f} × `anova` (at most {most})", ratio <= most
        if peer_cost := cost.get(f"R {kind}"):
            gain = peer_cost.seconds / cost[kind].seconds
            beside, result = f"{beside}; data.table: {peer_cost}", f"{result}; {gain:.1f} × faster (at least 3)"
            met = met and gain >= 3
        yield f"20,000 groups: `{kind}`", cost[kind], beside, result, None if in_r and not peer_cost and met else met


def other_groups() -> Iterator[Row]:
    """Every other step that has a closed form or works on ranks."""
    data = made("make_mixed", "by5000.csv", 150_000, 30)
    others = {kind: {"type": kind, **each} for kind, each in GROWTH.items() if kind not in (*TARGETS, *ITERATIVE)}
    others |= {"anova": ANOVA, "effect_size": others["effect_size"] | {"f": "error"}}
    commands = {kind: by_group(data, step) for kind, step in others.items()}
    cost = side_by_side(commands, 1, slow=[kind for kind in commands if kind != "anova"])
    ratios = {kind: cost[kind].seconds / cost["anova"].seconds for kind in others}
    slowest, *rest = sorted(ratios, key=ratios.__getitem__, reverse=True)
    beside = f"`anova`: {cost['anova']}; next: " + ", ".join(f"`{kind}` {ratios[kind]:.1f} ×" for kind in rest[:5])
    work = f"5,000 groups: the slowest of {len(others) - 1} other steps, `{slowest}`"
    yield work, cost[slowest], beside, f"{ratios[slowest]:.1f} × `anova` (at most 10)", ratios[slowest] <= 10


def processes() -> Iterator[Row]:
    """Enough groups for about 20 s in one process, as the start of each process is not shared."""
    counts = {"mixed_model": 1000, "logistic_regression": 3000, "cox_regression": 6000, "nonlinear": 4000}
    for kind, count in counts.items():
        data, step = made("make_mixed", f"fits{count}.csv", 120 * count, 120), {"type": kind, **GROWTH[kind]}
        commands = {jobs: by_group(data, step, "--no-cache", "--jobs", jobs) for jobs in "12"}
        cost = side_by_side(commands, 3, warm_up=False)
        gain, work = cost["1"].seconds / cost["2"].seconds, f"{count:,} groups of 120 rows with two jobs: `{kind}`"
        one = f"one job: {cost['1'].seconds:.2f} s"
        yield work, f"{cost['2'].seconds:.2f} s", one, f"{gain:.2f} × faster (at least 1.6)", gain >= 1.6
