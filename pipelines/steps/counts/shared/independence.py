"""A table of independent observations: the tests of independence, and the sizes of association."""

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts import contingency as tables
from .....stats.counts import fourfold
from .....stats.counts.goodness_of_fit import cohens_w, table_counts_are_small
from .....stats.distributions.tails import Test
from .....stats.effects.verdicts import Band
from .....stats.errors import require
from ...base.outcome import Outcome
from ...base.step import Context
from ...base.trivial import verdict_columns
from .counting import add_subdivision, regrouping
from .cross_table import CrossTable
from .mosaic import mosaic
from .multiway import add_multiway
from .pooling import add_replicated_tables
from .shares import add_risks
from .sizes import add_size, judge_size, odds_figure
from .table_decisions import warn_if_fisher_differs
from .table_options import NO_DIFFERENCE, NO_ODDS_RATIO, TableOptions


def add_independence(whole: CrossTable, step: TableOptions, outcome: Outcome, context: Context) -> None:
    filled = whole.without_empty_levels(outcome)
    table = filled.counts
    expected, pooled = tables.expected_counts(table), tables.independence_tests(table)
    square, small = table.shape == (2, 2), table_counts_are_small(expected, step.alpha)
    if not square:
        refuse_options_of_two_by_two(step)
    leading = "fisher" if square and (small or step.fixed_margins == "both") else "chi_square"
    tests = fourfold.fourfold_tests(table, step.alternative) if square else pooled
    for name, test in tests.items():
        outcome.add_test(name, test, recommended=name == leading)
    if small:
        _warn_of_small_counts(square, step, outcome)
    elif square and leading == "chi_square":
        warn_if_fisher_differs(tests, expected, step.alpha, outcome)
    if square:
        add_risks(filled, step, outcome, context)
    if table.ndim == 2:
        _add_association(table, pooled["chi_square"], step, outcome, context)
    else:
        n, test = table.sum(), pooled["chi_square"]
        w = cohens_w(test, n, step.confidence)
        verdict = judge_size("cohens_w", w, test, n, step.trivial, step.confidence, outcome, context)
        add_size(outcome, "cohens_w", n, w, verdict=verdict)
        add_multiway(table, filled.names, filled.levels, step, outcome)
    if step.replicates:
        both_fixed, lead = step.fixed_margins == "both", tests[leading]
        add_replicated_tables(filled.layers, step.replicates, filled.layer_names, lead, both_fixed, step, outcome)
    _add_subdivisions(whole, step, outcome)
    residuals, contribution = tables.adjusted_residuals(table), (table - expected) ** 2 / expected
    filled.add_cells(outcome, {"expected": expected, "contribution": contribution, "adjusted_residual": residuals})
    if context.figures:
        outcome.figures += mosaic(table, residuals, filled.names, filled.levels)


def refuse_options_of_two_by_two(step: TableOptions) -> None:
    require(step.alternative == "two_sided", "`alternative` is for 2 x 2 tables. Remove it.")
    require(not step.odds_bound, f"`trivial`: {NO_ODDS_RATIO}")
    require(not step.trivial_difference, f"`trivial_difference`: {NO_DIFFERENCE}")


def _add_subdivisions(whole: CrossTable, step: TableOptions, outcome: Outcome) -> None:
    for name, groupings in step.subdivide.items():
        part, descriptions = whole.counts, list[str]()
        for factor, grouping in groupings.items():
            axis = whole.names.index(factor)
            matrix, description = regrouping(grouping, whole.levels[axis], factor)
            part = np.moveaxis(np.tensordot(matrix, part, (1, axis)), 0, axis)
            descriptions.append(description)
        add_subdivision(outcome, name, "; ".join(descriptions), part.sum(), tables.independence_tests(part))


def _add_association(table: Floats, test: Test, step: TableOptions, outcome: Outcome, context: Context) -> None:
    n, most = table.sum(), np.sqrt(min(table.shape) - 1)
    w = cohens_w(test, n, step.confidence)
    v = np.minimum(w / most, 1)
    verdict = judge_size("cramers_v", v, test, n, step.v_bound, step.confidence, outcome, context, most)
    add_size(outcome, "cramers_v", n, v, verdict=verdict)
    w = np.minimum(w, most)
    add_size(outcome, "contingency_coefficient", n, w / np.sqrt(1 + w**2))
    if table.shape != (2, 2):
        return
    odds, exact = fourfold.odds_ratio(table, step.confidence)
    add_size(outcome, "phi", n, fourfold.phi(table, step.confidence))
    add_size(outcome, "yule_q", n, fourfold.yule_q(odds), exact)
    add_size(outcome, "ives_gibbons", n, fourfold.ives_gibbons(table, step.confidence), True)
    verdict = {}
    if bound := step.odds_bound:
        p_below = fourfold.odds_ratio_equivalence_p(table, bound)
        verdict = verdict_columns(odds[1], odds[2], p_below, Band.of_ratio(bound))
        outcome.figures += [odds_figure(odds, bound)] if context.figures else []
    add_size(outcome, "odds_ratio", n, odds, exact, verdict)
    if not table.all():
        outcome.aside("A cell is empty, so the odds ratio is zero or unbounded and only one of its limits informs.")


def _warn_of_small_counts(square: bool, step: TableOptions, outcome: Outcome) -> None:
    advice = "Rely on Fisher's exact test." if square else "Merge levels, or collect more."
    leads_with_v = not square or step.v_bound
    (outcome.warn if leads_with_v else outcome.aside)(
        f"The expected counts are too small for chi-square and G, and for the intervals built on them. {advice}"
    )
