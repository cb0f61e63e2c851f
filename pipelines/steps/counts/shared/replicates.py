"""Repeated samples: each one's own test, and whether they agree."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, divide
from .....stats.counts.contingency import independence_tests
from .....stats.counts.goodness_of_fit import heterogeneity
from .....stats.distributions.tails import Test
from .....stats.errors import require
from .....stats.means.assumptions import CHECK_LEVEL
from ....conclusions import Row, Tables, conclude
from ...base.outcome import Outcome, columns_of
from ...base.step import Step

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
    outcome: Outcome,
    names: Sequence[str],
    parts: Floats,
    each: Sequence[Mapping[str, Test]],
    pooled: Mapping[str, Test],
    odds: Floats | None = None,
) -> None:
    """Each replicate's own chi-square, and the textbook's heterogeneity statistics."""
    if untested := [name for name, tests in zip(names, each, strict=True) if not tests]:
        outcome.warn(
            f"Too few filled categories to test in the replicates {', '.join(untested)}; they are only pooled."
        )
    tested = [place for place, tests in enumerate(each) if tests]
    require(len(tested) > 1, "`replicates` needs at least two replicates that can be tested. Remove it.")
    for place in tested:
        row = {"name": names[place], "n": int(parts[place].sum()), **columns_of(each[place]["chi_square"])}
        outcome.add("replicates", row if odds is None else {**row, "odds_ratio": odds[place]})
    for kind, name in (("chi_square", "heterogeneity"), ("g", "heterogeneity_g")):
        test = heterogeneity([each[place][kind] for place in tested], pooled[kind])
        require(
            (test.df1 or 0) > 0, "the replicates fill too few categories for a heterogeneity test. Remove `replicates`."
        )
        outcome.add_test(name, test, recommended=False)


def is_slight(test: Test | None, rarest: float, sizes: Floats) -> bool:
    """`rarest` is the pooled count of the rarest level. `sizes` has each replicate's ratios or shares, or NaN."""
    close = not (np.fmax.reduce(sizes) > _SLIGHT_RATIO * np.fmin.reduce(sizes)).any()
    return test is not None and close and bool((test.statistic or 0) < _LEAST_HETEROGENEITY * rarest)


def add_homogeneity(
    outcome: Outcome, name: str, test: Test | None, column: str, slight: bool, alpha: float, advice: str
) -> None:
    if test is None:
        return
    outcome.add("homogeneity", {"name": name, "pooled_over": column, **columns_of(test), "slight": slight})
    if test.p_value < min(alpha, CHECK_LEVEL) and not slight:
        outcome.warn(f"The replicates are heterogeneous, so the pooled test misleads. {advice}")


def add_replicated_counts(
    parts: Floats,
    column: str,
    names: Sequence[str],
    each: Sequence[Mapping[str, Test]],
    pooled: Mapping[str, Test],
    alpha: float,
    outcome: Outcome,
) -> None:
    """For goodness of fit, where `parts` has a row of counts for each replicate."""
    add_replicates(outcome, names, parts, each, pooled)
    totals, test = parts.sum(axis=0), independence_tests(parts).get("chi_square")
    slight = is_slight(test, totals[totals > 0].min(), divide(parts, parts.sum(axis=1, keepdims=True)))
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
