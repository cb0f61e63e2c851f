"""Repeated samples: each one's own test, and whether they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats, divide
from .....stats.counts.contingency import independence_tests
from .....stats.counts.goodness_of_fit import heterogeneity
from .....stats.counts.stacks import ChiSquares, flat
from .....stats.means.assumptions import CHECK_LEVEL
from ....conclusions import Row, Tables, conclude
from ...base.step import Step
from .cross_table import CrossTables
from .stacked import StackOutcome

# Replicates differ only slightly if chi-square is below this much for each count of the rarest level, as with odds
# ratios a fifth apart; and if no replicate, however small, has a size more than this many times another's.
_LEAST_HETEROGENEITY, _SLIGHT_RATIO = 0.001, 1.2


@dataclass(frozen=True)
class Agreement:
    """Whether the replicates agree."""

    # The row of `homogeneity`; None where the counts leave nothing that could differ.
    test: Row | None
    differ: bool
    # Whether they differ by too little to spoil the pooled result.
    slightly: bool
    # The textbook's statistic, where it says otherwise.
    dissent: Row | None
    # Whether the replicates average under 5 counts in a cell, where the test can reject twice as often as it should.
    sparse: bool

    @property
    def disagree(self) -> bool:
        return self.differ and not self.slightly


def way_out(column: str, of_tables: bool) -> str:
    """What to do when the replicates differ in what is measured."""
    apart = f"Analyse them apart, with `by: [{column}]` in place of `replicates`"
    return f"{apart}, or move '{column}' to `factors`." if of_tables else f"{apart}."


def add_replicates(
    outcome: StackOutcome,
    parts: CrossTables,
    each: Mapping[str, ChiSquares],
    pooled: Mapping[str, ChiSquares],
    odds: Floats | None = None,
) -> None:
    """Each replicate's own chi-square, and the textbook's heterogeneity statistics."""
    names, tested = parts.layer_names, each["chi_square"].tested
    outcome.of(~tested.all(axis=1)).warn(
        lambda i: (
            f"Too few filled categories to test in the replicates {', '.join(names[i, ~tested[i]])}; "
            "they are only pooled."
        )
    )
    outcome.require(tested.sum(axis=1) > 1, "`replicates` needs at least two replicates that can be tested. Remove it.")
    n = parts.layers.reshape(*names.shape, -1).sum(axis=2).astype(np.int64)
    row = {"name": names, "n": n, **vars(each["chi_square"])}
    outcome.add("replicates", row if odds is None else {**row, "odds_ratio": odds}, tested)
    for kind, name in (("chi_square", "heterogeneity"), ("g", "heterogeneity_g")):
        test = heterogeneity(each[kind], pooled[kind])
        outcome.require(
            test.tested, "the replicates fill too few categories for a heterogeneity test. Remove `replicates`."
        )
        outcome.add_test(name, test)


def is_slight(test: ChiSquares, rarest: Floats, sizes: Floats) -> Bools:
    """`rarest` is the pooled count of the rarest level. `sizes` has each replicate's ratios or shares, or NaN."""
    apart = flat(np.fmax.reduce(sizes, axis=1) > _SLIGHT_RATIO * np.fmin.reduce(sizes, axis=1)).any(axis=1)
    return np.asarray(~apart & (test.statistic < _LEAST_HETEROGENEITY * rarest))


def add_homogeneity(
    outcome: StackOutcome, name: str, test: ChiSquares, column: str, slight: Bools, alpha: float, advice: str
) -> None:
    outcome.of(test.tested).add("homogeneity", {"name": name, "pooled_over": column, **vars(test), "slight": slight})
    outcome.of((test.p_value < min(alpha, CHECK_LEVEL)) & ~slight).warn(
        f"The replicates are heterogeneous, so the pooled test misleads. {advice}"
    )


def add_replicated_counts(
    parts: CrossTables,
    column: str,
    each: Mapping[str, ChiSquares],
    pooled: Mapping[str, ChiSquares],
    alpha: float,
    outcome: StackOutcome,
) -> None:
    """For goodness of fit, where each replicate has a row of counts."""
    add_replicates(outcome, parts, each, pooled)
    test, rarest = independence_tests(parts.layers)["chi_square"], np.where(parts.counts, parts.counts, np.inf).min(1)
    slight = is_slight(test, rarest, divide(parts.layers, parts.layers.sum(axis=2, keepdims=True)))
    add_homogeneity(outcome, "chi_square", test, column, slight, alpha, way_out(column, False))


def is_significant(step: Step, test: Row | None) -> bool:
    return test is not None and conclude(step.evidence({"p_value": test["p_value"]}, "unsigned")).is_established


def named(rows: Sequence[Row], name: str, **where: object) -> Row | None:
    wanted = {"name": name, **where}
    return next((row for row in rows if all(row[key] == value for key, value in wanted.items())), None)


def agreement(step: Step, tables: Tables) -> Agreement | None:
    if not tables["replicates"]:
        return None
    test = next((row for row in tables["homogeneity"] if row["pooled_over"] is not None), None)
    differ, textbook = is_significant(step, test), named(tables["tests"], "heterogeneity")
    slightly = differ and test is not None and test["slight"]
    dissent = textbook if is_significant(step, textbook) != differ else None
    sparse = tables["association"][0]["n"] < 5 * len(tables["replicates"]) * len(tables["cells"])
    return Agreement(test, differ, slightly, dissent, sparse)
