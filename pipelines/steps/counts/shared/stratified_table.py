"""`strata`: two factors compared within the levels of a third column, by Mantel and Haenszel's methods."""

import itertools
from dataclasses import replace

import numpy as np

from .....stats.arrays import Floats, divide, floats
from .....stats.counts import fourfold, risks
from .....stats.counts import strata as stratified
from .....stats.counts.contingency import independence_tests, margins, without_empty_levels
from .....stats.counts.goodness_of_fit import cohens_w, directed, table_counts_are_small
from .....stats.distributions.tails import Test
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.errors import require
from .....stats.means.assumptions import CHECK_LEVEL
from ....errors import listing
from ...base.outcome import Outcome, columns_of
from ...base.step import Context
from ...base.trivial import verdict_columns
from .cross_table import CrossTable
from .independence import refuse_options_of_two_by_two
from .pooling import paradox_of
from .replicates import is_slight
from .shares import Shares
from .sizes import add_size, judge_size
from .strata_figure import strata_figure
from .table_options import TableOptions

# Each stratum's own limits take a search, so they are given for this many different tables at most.
_MOST_SEARCHED = 500
# Below this many counts in a cell, on average, a test of homogeneity rejects too often.
_SPARSE = 5
# Mantel and Fleiss's criterion.
_LEAST_ROOM = 5


def add_stratified(given: CrossTable, column: str, step: TableOptions, outcome: Outcome, context: Context) -> None:
    filled = given.without_empty_levels(outcome)
    used = filled.layers.sum(axis=(1, 2)) > 0
    filled = replace(filled, layers=filled.layers[used], layer_names=[*itertools.compress(filled.layer_names, used)])
    _check(filled, column, step, outcome)
    strata, square = filled.layers[stratified.informative(filled.layers)], filled.counts.shape == (2, 2)
    test = stratified.within_test(strata)
    assert test is not None
    if square:
        excess = (strata - stratified.expected_within(strata))[:, 0, 0].sum()
        outcome.add_test("mantel_haenszel", directed(test, excess, step.alternative), recommended=True)
        common = _add_common_odds(strata, filled.layers.sum(), step, outcome)
        _add_common_risks(filled, step, outcome)
    else:
        outcome.add_test("mantel_haenszel", test, recommended=True)
        common = _add_common_v(strata, test, step, outcome, context)
    if _are_too_few(strata, step.alpha):
        outcome.warn(
            "The counts are too small for the Cochran-Mantel-Haenszel test and the intervals beside it to be more "
            "than a rough guide. Merge levels or strata, or collect more."
        )
    own = _add_strata(filled, step, outcome)
    _add_homogeneity(strata, column, step, outcome)
    _add_pooled(filled, column, test, step, outcome)
    filled.add_cells(outcome, {"expected": stratified.expected_within(filled.layers).sum(axis=0)})
    if context.figures:
        outcome.figures.append(strata_figure(filled, own, common, step))


def _check(filled: CrossTable, column: str, step: TableOptions, outcome: Outcome) -> None:
    table, telling = filled.counts, stratified.informative(filled.layers)
    require(
        table.size <= stratified.MOST_CELLS,
        f"with `strata` a table may have {stratified.MOST_CELLS} cells, and this has {table.size:,}. Merge levels, "
        f"or move '{column}' to `factors` for a test of conditional independence.",
    )
    if table.shape == (2, 2):
        require(
            not step.v_bound,
            "`trivial`: with `strata` it bounds the common odds ratio, so give a bound above 1, such as 1.25 for 0.8 "
            "to 1.25. For the difference of shares, use `trivial_difference`.",
        )
    else:
        refuse_options_of_two_by_two(step)
    require(
        telling.any(),
        f"in no level of '{column}' do both {listing(filled.names)} vary, so they cannot be compared within its "
        "levels. Use wider strata, or remove `strata`.",
    )
    if telling.sum() == 1:
        (only,) = itertools.compress(filled.layer_names, telling)
        outcome.warn(f"Both factors vary only where '{column}' is '{only}', so the test rests on that stratum alone.")
    if not telling.all():
        outcome.aside(f"A level of '{column}' in which a factor does not vary has no association of its own.")


def _are_too_few(strata: Floats, alpha: float) -> bool:
    if strata.shape[1:] == (2, 2):
        return stratified.mantel_fleiss_room(strata) < _LEAST_ROOM
    return table_counts_are_small(without_empty_levels(stratified.expected_within(strata).sum(axis=0)), alpha)


def _add_common_odds(strata: Floats, n: float, step: TableOptions, outcome: Outcome) -> Floats:
    estimate, log_std_error = stratified.mantel_haenszel_odds(strata)
    at_an_end, verdict = estimate in (0, np.inf), {}
    if at_an_end:
        lowest = fourfold.lowest_common_odds(strata if estimate else strata[:, :, ::-1], step.confidence)
        odds = floats([np.inf, lowest, np.inf] if estimate else [0, 0, 1 / lowest])
        outcome.aside("Every stratum has an empty cell, so the common odds ratio is zero or unbounded.")
    else:
        odds = stratified.common_odds_ratio(strata, step.confidence)
    if bound := step.odds_bound:
        on_logs = Band.about(np.log(bound))
        p_below = 1.0 if at_an_end else equivalence_p(np.log(estimate), log_std_error, np.inf, on_logs)
        verdict = verdict_columns(odds[1], odds[2], p_below, Band.of_ratio(bound))
    add_size(outcome, "common_odds_ratio", n, odds, at_an_end, verdict)
    return odds


def _add_common_risks(filled: CrossTable, step: TableOptions, outcome: Outcome) -> None:
    common, verdict = risks.common_risks(filled.layers, step.confidence), {}
    shares, (estimate, lower, upper) = Shares(filled.levels[1][0], filled.levels[0], common.shares), common.difference
    if bound := step.difference_bound:
        p_below = equivalence_p(estimate, common.difference_std_error, np.inf, Band.about(bound))
        verdict = verdict_columns(lower, upper, p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", common.difference, "Mantel–Haenszel", verdict)
    shares.add(outcome, "risk_ratio", common.ratio, "Mantel–Haenszel", {})
    if not np.isfinite([common.difference, common.ratio]).all():
        tell = outcome.undefined if bound and np.isnan(lower) else outcome.aside
        tell("With a share of 0% or 100% in every stratum, the common risk ratio or difference has no limits.")


def _add_common_v(strata: Floats, test: Test, step: TableOptions, outcome: Outcome, context: Context) -> Floats:
    """The V that the Cochran-Mantel-Haenszel statistic would give as the chi-square of one table."""
    n, most = strata.sum(), np.sqrt(min(without_empty_levels(strata.sum(axis=0)).shape) - 1)
    v = np.minimum(cohens_w(test, n, step.confidence) / most, 1)
    undrawn = replace(context, figures=False)
    verdict = judge_size("common_cramers_v", v, test, n, step.v_bound, step.confidence, outcome, undrawn, most)
    add_size(outcome, "common_cramers_v", n, v, verdict=verdict)
    return floats(v)


def _add_strata(filled: CrossTable, step: TableOptions, outcome: Outcome) -> Floats:
    """Returns each stratum's own odds ratio, or V, with its limits."""
    strata, square = filled.layers, filled.counts.shape == (2, 2)
    tables, which = np.unique(strata, axis=0, return_inverse=True)
    telling, sizes = stratified.informative(tables), np.full((len(tables), 3), np.nan)
    if telling.sum() <= _MOST_SEARCHED:
        sizes[telling] = [_own_size(table, step.confidence) for table in tables[telling]]
    else:
        sizes[:, 0] = stratified.odds_ratios(tables) if square else np.nan
        outcome.aside(f"With over {_MOST_SEARCHED} different strata, their own intervals are not given.")
    own = sizes[which.ravel()]
    columns = {"level": list(filled.layer_names), "n": strata.sum(axis=(1, 2)).astype(np.int64)}
    shares = dict(zip(("share_first", "share_second"), risks.shares(strata).T, strict=True)) if square else {}
    limits = dict(zip(("estimate", "lower", "upper"), own.T, strict=True))
    outcome.add("strata", {**columns, **shares, **limits, "informative": stratified.informative(strata)})
    if square and np.isinf(own).any():
        outcome.aside("An empty cell leaves the odds ratio of a stratum unbounded.")
    return own


def _own_size(table: Floats, confidence: float) -> Floats:
    if table.shape == (2, 2):
        return fourfold.odds_ratio(table, confidence)[0]
    w = cohens_w(independence_tests(table)["chi_square"], table.sum(), confidence)
    return floats(np.minimum(w / np.sqrt(min(without_empty_levels(table).shape) - 1), 1))


def _add_homogeneity(strata: Floats, column: str, step: TableOptions, outcome: Outcome) -> None:
    square = strata.shape[1:] == (2, 2)
    test = stratified.breslow_day(strata) if square else stratified.no_interaction_test(strata)
    if test is None:
        return
    sizes = stratified.odds_ratios(strata) if square else divide(strata, stratified.expected_within(strata))
    slight = is_slight(test, min(margin.min() for margin in margins(strata.sum(axis=0))), sizes)
    sparse = bool(strata.mean() < _SPARSE)
    row = {"name": "breslow_day" if square else "no_interaction", "pooled_over": column, **columns_of(test)}
    outcome.add("homogeneity", {**row, "slight": slight, "sparse": sparse})
    if test.p_value < min(step.alpha, CHECK_LEVEL) and not (slight or sparse):
        outcome.warn(
            f"The association differs between the levels of '{column}', so one common figure misleads. "
            f"Report each level's own, from the table `strata` or with `by: [{column}]` in place of `strata`."
        )


def _add_pooled(filled: CrossTable, column: str, within: Test, step: TableOptions, outcome: Outcome) -> None:
    """What the table would say if the strata were ignored."""
    table, pooled = filled.counts, independence_tests(filled.counts)["chi_square"]
    paradox = paradox_of(filled.layers, pooled.p_value < step.alpha, within.p_value < step.alpha)
    odds = {"estimate": float(stratified.odds_ratios(table))} if table.shape == (2, 2) else {}
    row = {"name": "pooled", "pooled_over": column, **columns_of(pooled), **odds}
    outcome.add("pooling", {**row, "paradox": [paradox]})
