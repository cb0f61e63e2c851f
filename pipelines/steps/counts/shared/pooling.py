"""What pooling tables over a further column does to their association: Simpson's paradox and its kin."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from .....stats.arrays import Bools, Floats, divide
from .....stats.counts import strata as stratified
from .....stats.counts.contingency import expected_counts, independence_tests, layer_tests, rarest_level
from .....stats.counts.fourfold import odds_ratios
from .....stats.counts.goodness_of_fit import heterogeneity
from .....stats.counts.stacks import ChiSquares, flat, totals
from .....stats.means.assumptions import CHECK_LEVEL
from ...base.step import Step
from .counting import Labels
from .cross_table import CrossTables
from .replicates import add_homogeneity, add_replicates, is_slight, way_out
from .sizes import size_columns
from .stacked import StackOutcome

# `unstable`: pooling reverses the direction, but by no more than chance could.
Paradox: TypeAlias = Literal["reversed", "created", "hidden", "distorted", "unstable"]

# Pooling alone must move some cell by this share of its expected count: an odds ratio of 1.2 in an even table.
_LEAST_BIAS = 0.05
_WARNINGS: dict[Paradox, str] = {
    "reversed": "Simpson's paradox: pooling over '{}' reverses the direction of the association within its levels.",
    "created": "Simpson's paradox: pooling over '{}' gives an association that is not established within its levels.",
    "hidden": "Simpson's paradox: pooling over '{}' hides an association that is found within its levels.",
    "distorted": "Pooling over '{}' distorts the size of the association, in the manner of Simpson's paradox.",
}


class Homogeneity(NamedTuple):
    """Whether the layers share one association, and whether any difference is slight."""

    name: str
    test: ChiSquares
    slight: Bools


def homogeneity(strata: Floats) -> Homogeneity:
    if strata.shape[2:] == (2, 2):
        name, test, sizes = "breslow_day", stratified.breslow_day(strata), odds_ratios(strata)
    else:
        name, test = "no_interaction", stratified.no_interaction_test(strata)
        sizes = divide(strata, stratified.expected_within(strata))
    return Homogeneity(name, test, is_slight(test, rarest_level(strata.sum(axis=1)), sizes))


def paradox_of(strata: Floats, shown: Bools, found: Bools, borderline: Bools | np.bool_ = np.False_) -> Labels:
    """Each sample's `Paradox` or None, from whether an association is `found` within strata, and whether it is
    `shown` by the pooled table, unless that is `borderline`."""
    pooled = strata.sum(axis=1)
    expected, bias = expected_counts(pooled), stratified.pooling_bias(strata)
    standard_errors = np.sqrt(totals(bias**2 / expected))
    large = flat(np.abs(bias) / expected).max(axis=1) >= _LEAST_BIAS
    telling = large | (standard_errors >= 2)
    # Pooling biases an association only where the strata differ in the shares of two of the factors.
    confounding = np.sort(stratified.margin_p_values(strata))[:, 1]
    signs = stratified.agreement_with_pooled(strata)
    opposed = (signs.max(axis=1) <= 0) & (signs.min(axis=1) < 0)
    turned = totals((pooled - expected) * (pooled - expected - bias) / expected) < 0
    # The first that holds decides.
    rules: list[tuple[Bools, Paradox | None]] = [
        # A reversal is itself rare by chance, so it needs less evidence of confounding.
        (opposed & telling & (confounding < 5 * CHECK_LEVEL), "reversed"),
        (opposed, "unstable"),
        ((confounding >= CHECK_LEVEL) | (standard_errors < 1), None),
        (~borderline & shown & ~found & telling, "created"),
        (~borderline & ~shown & found & telling, "hidden"),
        (~borderline & shown & found & turned, "reversed"),
        (large, "distorted"),
    ]
    return np.select([holds for holds, _ in rules], [np.array(name, object) for _, name in rules], np.array(None))


def add_pooling(
    strata: Floats, column: str, each: ChiSquares, step: Step, outcome: StackOutcome, lead_p: Floats | None = None
) -> Labels:
    """Rows of `pooling`; returns the paradoxes. `each` holds the chi-square of each stratum.

    `lead_p` is of the pooled test that the report leads with, which may be exact or one-sided.
    """
    tables = strata.sum(axis=1)
    pooled, within = independence_tests(tables)["chi_square"], stratified.within_test(strata)
    shown = pooled.p_value < step.alpha
    borderline = np.False_ if lead_p is None else (lead_p < 0.5) & ((lead_p < step.alpha) != shown)
    paradox = paradox_of(strata, shown, within.p_value < step.alpha, borderline)
    odds: dict[str, dict[str, Floats]] = {}
    if tables.shape[1:] == (2, 2):
        odds["pooled"] = {"estimate": odds_ratios(tables)}
        odds["within"] = size_columns(stratified.common_odds_ratio(strata, step.confidence))
        outcome.of(~flat(strata).all(axis=1)).aside(
            f"An empty cell leaves an odds ratio within '{column}' zero, unbounded or undefined."
        )
    for name, test in (("total", each.summed()), ("pooled", pooled), ("within", within)):
        row = {"name": name, "pooled_over": column, **vars(test), **odds.get(name, {})}
        outcome.of(test.tested).add("pooling", {**row, "paradox": paradox if name == "pooled" else None})
    return paradox


def add_replicated_tables(
    filled: CrossTables, column: str, lead_p: Floats, both_fixed: bool, step: Step, outcome: StackOutcome
) -> None:
    strata, square, advice = filled.layers, filled.is_two_by_two, way_out(column, True)
    each, pooled = layer_tests(strata), independence_tests(filled.counts)
    add_replicates(outcome, filled, each, pooled, odds_ratios(strata) if square else None)
    paradox = add_pooling(strata, column, each["chi_square"], step, outcome, lead_p)
    adjusted = f"To compare like with like, write `strata: {column}` in place of `replicates: {column}`."
    can_stratify = len(filled.names) == 2 and strata[0, 0].size <= stratified.MOST_CELLS
    remedy = f"{adjusted} To see each level alone, write `by: [{column}]`." if can_stratify else advice
    for kind, warning in _WARNINGS.items():
        outcome.of(paradox == kind).warn(f"{warning.format(column)} {remedy}")
    if square and both_fixed:
        corrected = pooled["chi_square_yates"]
        rest = heterogeneity(each["chi_square"], corrected)
        for name, test in (("pooled_yates", corrected), ("heterogeneity_yates", rest)):
            outcome.add("pooling", {"name": name, "pooled_over": column, **vars(test)})
    name, test, slight = homogeneity(strata)
    add_homogeneity(outcome, name, test, column, slight, step.alpha, advice)
