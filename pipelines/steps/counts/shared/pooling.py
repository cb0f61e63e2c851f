"""What pooling tables over a further column does to their association: Simpson's paradox and its kin."""

from collections.abc import Mapping, Sequence
from typing import Literal, TypeAlias

import numpy as np

from .....stats.arrays import Floats, divide
from .....stats.counts import strata as stratified
from .....stats.counts.contingency import expected_counts, independence_tests, margins, summed_tests
from .....stats.counts.goodness_of_fit import heterogeneity
from .....stats.distributions.tails import Test
from .....stats.means.assumptions import CHECK_LEVEL
from ...base.outcome import Outcome, columns_of
from ...base.step import Step
from .replicates import add_homogeneity, add_replicates, is_slight, way_out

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


def paradox_of(strata: Floats, shown: bool | None, found: bool) -> Paradox | None:
    """Whether an association is `shown` by the pooled table (None if that is borderline), and `found` within strata."""
    pooled = strata.sum(axis=0)
    expected, bias = expected_counts(pooled), stratified.pooling_bias(strata)
    standard_errors = np.sqrt((bias**2 / expected).sum())
    large = (np.abs(bias) / expected).max() >= _LEAST_BIAS
    telling = large or standard_errors >= 2
    # Pooling biases an association only where the strata differ in the shares of two of the factors.
    confounding = sorted(stratified.margin_p_values(strata))[1]
    signs = stratified.agreement_with_pooled(strata)
    if (signs <= 0).all() and (signs < 0).any():
        # A reversal is itself rare by chance, so it needs less evidence of confounding.
        return "reversed" if telling and confounding < 5 * CHECK_LEVEL else "unstable"
    if confounding >= CHECK_LEVEL or standard_errors < 1:
        return None
    if shown is not None and shown != found and telling:
        return "created" if shown else "hidden"
    if shown and found and ((pooled - expected) * (pooled - expected - bias) / expected).sum() < 0:
        return "reversed"
    return "distorted" if large else None


def add_pooling(
    strata: Floats,
    column: str,
    each: Sequence[Mapping[str, Test]],
    step: Step,
    outcome: Outcome,
    lead: Test | None = None,
) -> Paradox | None:
    """Rows of `pooling`. `each` holds the tests of each stratum, of which at least one could be tested.

    `lead` is the pooled test that the report leads with, which may be exact or one-sided.
    """
    table = strata.sum(axis=0)
    pooled, within = independence_tests(table)["chi_square"], stratified.within_test(strata)
    shown = pooled.p_value < step.alpha
    borderline = lead is not None and lead.p_value < 0.5 and (lead.p_value < step.alpha) != shown
    paradox = paradox_of(strata, None if borderline else shown, within is not None and within.p_value < step.alpha)
    odds: dict[str, dict[str, float]] = {}
    if table.shape == (2, 2):
        common = stratified.common_odds_ratio(strata, step.confidence)
        odds["pooled"] = {"estimate": float(stratified.odds_ratios(table))}
        odds["within"] = dict(zip(("estimate", "lower", "upper"), common, strict=True))
        if not strata.all():
            outcome.aside(f"An empty cell leaves an odds ratio within '{column}' zero, unbounded or undefined.")
    for name, test in (("total", summed_tests(each)["chi_square"]), ("pooled", pooled), ("within", within)):
        if test:
            row = {"name": name, "pooled_over": column, **columns_of(test), **odds.get(name, {})}
            outcome.add("pooling", {**row, "paradox": [paradox if name == "pooled" else None]})
    return paradox


def add_replicated_tables(
    strata: Floats, column: str, names: Sequence[str], lead: Test, both_fixed: bool, step: Step, outcome: Outcome
) -> None:
    table, each = strata.sum(axis=0), [independence_tests(stratum) for stratum in strata]
    pooled, square, advice = independence_tests(table), table.shape == (2, 2), way_out(column, True)
    add_replicates(outcome, names, strata, each, pooled, stratified.odds_ratios(strata) if square else None)
    paradox = add_pooling(strata, column, each, step, outcome, lead)
    if paradox and paradox != "unstable":
        adjusted = f"To compare like with like, write `strata: {column}` in place of `replicates: {column}`."
        can_stratify = table.ndim == 2 and table.size <= stratified.MOST_CELLS
        remedy = f"{adjusted} To see each level alone, write `by: [{column}]`." if can_stratify else advice
        outcome.warn(f"{_WARNINGS[paradox].format(column)} {remedy}")
    if square and both_fixed:
        corrected = pooled["chi_square_yates"]
        rest = heterogeneity([tests["chi_square"] for tests in each if tests], corrected)
        for name, test in (("pooled_yates", corrected), ("heterogeneity_yates", rest)):
            outcome.add("pooling", {"name": name, "pooled_over": column, **columns_of(test)})
    alike = stratified.breslow_day(strata) if square else stratified.no_interaction_test(strata)
    sizes = stratified.odds_ratios(strata) if square else divide(strata, stratified.expected_within(strata))
    slight = is_slight(alike, min(margin.min() for margin in margins(table)), sizes)
    add_homogeneity(outcome, "breslow_day" if square else "no_interaction", alike, column, slight, step.alpha, advice)
