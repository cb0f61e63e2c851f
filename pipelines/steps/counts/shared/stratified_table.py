"""`strata`: two factors compared within the levels of a third column, by Mantel and Haenszel's methods."""

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.counts import fourfold, risks
from .....stats.counts import strata as stratified
from .....stats.counts.contingency import counts_are_small, independence_tests, largest_table_w
from .....stats.counts.goodness_of_fit import cohens_w
from .....stats.counts.stacks import ChiSquares, flat, totals
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.means.assumptions import CHECK_LEVEL
from ....errors import listing
from ...base.trivial import verdict_columns
from .cross_table import CrossTables
from .independence import refuse_options_of_two_by_two
from .pooling import homogeneity, paradox_of
from .shares import Shares
from .sizes import add_size, cramers_v, judge_size, size_columns
from .stacked import StackOutcome
from .strata_figure import strata_figure
from .table_options import TableOptions

# Each stratum's own limits take a search, so they are given for this many different tables at most.
_MOST_SEARCHED = 500
# Below this many counts in a cell, on average, a test of homogeneity rejects too often.
_SPARSE = 5
# Mantel and Fleiss's criterion.
_LEAST_ROOM = 5


def add_stratified(given: CrossTables, column: str, step: TableOptions, outcome: StackOutcome) -> None:
    filled = given.without_empty_levels(outcome, keep_layers=False)
    _check(filled, column, step, outcome)
    strata = stratified.only_informative(filled.layers)
    test = stratified.within_test(strata)
    if filled.is_two_by_two:
        excess = totals((strata - stratified.expected_within(strata))[:, :, 0, 0])
        outcome.add_test("mantel_haenszel", test.directed(excess, step.alternative), recommended=True)
        common = _add_common_odds(strata, totals(filled.layers), step, outcome)
        _add_common_risks(filled, step, outcome)
    else:
        outcome.add_test("mantel_haenszel", test, recommended=True)
        common = _add_common_v(strata, test, step, outcome)
    outcome.of(_are_too_few(strata, step.alpha)).warn(
        "The counts are too small for the Cochran-Mantel-Haenszel test and the intervals beside it to be more "
        "than a rough guide. Merge levels or strata, or collect more."
    )
    own = _add_strata(filled, step, outcome)
    _add_homogeneity(strata, column, step, outcome)
    _add_pooled(filled, column, test, step, outcome)
    filled.add_cells(outcome, {"expected": stratified.expected_within(filled.layers).sum(axis=1)})
    outcome.draw(lambda i: strata_figure(filled.layers[i], filled.layer_names[i], own[i], common[i], step))


def _check(filled: CrossTables, column: str, step: TableOptions, outcome: StackOutcome) -> None:
    cells, telling = filled.layers[0, 0].size, stratified.informative(filled.layers)
    outcome.require(
        cells <= stratified.MOST_CELLS,
        f"with `strata` a table may have {stratified.MOST_CELLS} cells, and this has {cells:,}. Merge levels, "
        f"or move '{column}' to `factors` for a test of conditional independence.",
    )
    if filled.is_two_by_two:
        outcome.require(
            not step.v_bound,
            "`trivial`: with `strata` it bounds the common odds ratio, so give a bound above 1, such as 1.25 for 0.8 "
            "to 1.25. For the difference of shares, use `trivial_difference`.",
        )
    else:
        refuse_options_of_two_by_two(step, outcome)
    outcome.require(
        telling.any(axis=1),
        f"in no level of '{column}' do both {listing(filled.names)} vary, so they cannot be compared within its "
        "levels. Use wider strata, or remove `strata`.",
    )
    outcome.of(telling.sum(axis=1) == 1).warn(
        lambda i: (
            f"Both factors vary only where '{column}' is '{filled.layer_names[i, telling[i].argmax()]}', so the "
            "test rests on that stratum alone."
        )
    )
    outcome.of(~telling.all(axis=1)).aside(
        f"A level of '{column}' in which a factor does not vary has no association of its own."
    )


def _are_too_few(strata: Floats, alpha: float) -> Bools:
    if strata.shape[2:] == (2, 2):
        return stratified.mantel_fleiss_room(strata) < _LEAST_ROOM
    return counts_are_small(stratified.expected_within(strata).sum(axis=1), alpha)


def _add_common_odds(strata: Floats, n: Floats, step: TableOptions, outcome: StackOutcome) -> Floats:
    estimate, log_std_error = stratified.mantel_haenszel_odds(strata)
    odds, verdict = stratified.common_odds_ratio(strata, step.confidence), {}
    for i in np.flatnonzero(unbounded := np.isinf(estimate)):
        odds[i, 1:] = fourfold.lowest_common_odds(strata[i], step.confidence), np.inf
    for i in np.flatnonzero(zero := estimate == 0):
        odds[i, 1:] = 0, 1 / fourfold.lowest_common_odds(strata[i, :, :, ::-1], step.confidence)
    at_an_end = unbounded | zero
    outcome.of(at_an_end).aside("Every stratum has an empty cell, so the common odds ratio is zero or unbounded.")
    if bound := step.odds_bound:
        on_logs = equivalence_p(np.log(estimate), log_std_error, np.inf, Band.about(np.log(bound)))
        verdict = verdict_columns(odds[:, 1], odds[:, 2], np.where(at_an_end, 1.0, on_logs), Band.of_ratio(bound))
    add_size(outcome, "common_odds_ratio", n, odds, at_an_end, verdict)
    return odds


def _add_common_risks(filled: CrossTables, step: TableOptions, outcome: StackOutcome) -> None:
    common, verdict = risks.common_risks(filled.layers, step.confidence), {}
    shares = Shares(filled.levels[1][:, 0], filled.levels[0], common.shares)
    estimate, lower, upper = common.difference.T
    if bound := step.difference_bound:
        p_below = equivalence_p(estimate, common.difference_std_error, np.inf, Band.about(bound))
        verdict = verdict_columns(lower, upper, p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", common.difference, "Mantel–Haenszel", verdict)
    shares.add(outcome, "risk_ratio", common.ratio, "Mantel–Haenszel", {})
    no_limits = "With a share of 0% or 100% in every stratum, the common risk ratio or difference has no limits."
    unjudged = np.isnan(lower) & bool(bound)
    outcome.of(unjudged).undefined(no_limits)
    outcome.of(~unjudged & ~np.isfinite(common.difference + common.ratio).all(axis=1)).aside(no_limits)


def _add_common_v(strata: Floats, test: ChiSquares, step: TableOptions, outcome: StackOutcome) -> Floats:
    """The V that the Cochran-Mantel-Haenszel statistic would give as the chi-square of one table."""
    n, pooled = totals(strata), strata.sum(axis=1)
    v = cramers_v(cohens_w(test, n, step.confidence), pooled)
    verdict = judge_size(v, test, n, step.v_bound, step.confidence, outcome, largest_table_w(pooled))
    add_size(outcome, "common_cramers_v", n, v, verdict=verdict)
    return v


def _add_strata(filled: CrossTables, step: TableOptions, outcome: StackOutcome) -> Floats:
    """Returns each stratum's own odds ratio, or V, with its limits."""
    strata, square, telling = filled.layers, filled.is_two_by_two, stratified.informative(filled.layers)
    too_many = telling.sum(axis=1) > _MOST_SEARCHED
    for i in np.flatnonzero(too_many):
        too_many[i] = len(np.unique(strata[i, telling[i]], axis=0)) > _MOST_SEARCHED
    outcome.of(too_many).aside(f"With over {_MOST_SEARCHED} different strata, their own intervals are not given.")
    own = np.full((*telling.shape, 3), np.nan)
    own[..., 0] = fourfold.odds_ratios(strata) if square else np.nan
    if (searched := telling & ~too_many[:, None]).any():
        own[searched] = _own_sizes(strata[searched], step.confidence)
    columns = {"level": filled.layer_names, "n": strata.sum(axis=(2, 3)).astype(np.int64)}
    first, second = np.moveaxis(risks.shares(strata), 2, 0)[:2]
    shares = {"share_first": first, "share_second": second} if square else {}
    outcome.add("strata", {**columns, **shares, **size_columns(own), "informative": telling})
    outcome.of(flat(np.isinf(own)).any(axis=1)).aside("An empty cell leaves the odds ratio of a stratum unbounded.")
    return own


def _own_sizes(tables: Floats, confidence: float) -> Floats:
    if tables.shape[1:] == (2, 2):
        return fourfold.odds_ratio(tables, confidence)
    return cramers_v(cohens_w(independence_tests(tables)["chi_square"], totals(tables), confidence), tables)


def _add_homogeneity(strata: Floats, column: str, step: TableOptions, outcome: StackOutcome) -> None:
    name, test, slight = homogeneity(strata)
    sparse = totals(strata) < _SPARSE * stratified.informative(strata).sum(axis=1) * strata[0, 0].size
    row = {"name": name, "pooled_over": column, **vars(test), "slight": slight, "sparse": sparse}
    outcome.of(test.tested).add("homogeneity", row)
    outcome.of((test.p_value < min(step.alpha, CHECK_LEVEL)) & ~(slight | sparse)).warn(
        f"The association differs between the levels of '{column}', so one common figure misleads. "
        f"Report each level's own, from the table `strata` or with `by: [{column}]` in place of `strata`."
    )


def _add_pooled(
    filled: CrossTables, column: str, within: ChiSquares, step: TableOptions, outcome: StackOutcome
) -> None:
    """What the table would say if the strata were ignored."""
    pooled = independence_tests(filled.counts)["chi_square"]
    paradox = paradox_of(filled.layers, pooled.p_value < step.alpha, within.p_value < step.alpha)
    odds = {"estimate": fourfold.odds_ratios(filled.counts)} if filled.is_two_by_two else {}
    outcome.add("pooling", {"name": "pooled", "pooled_over": column, **vars(pooled), **odds, "paradox": paradox})
