"""Tables of independent observations: the tests of independence, and the sizes of association."""

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.counts import contingency, fourfold
from .....stats.counts.exact_tests import fisher_p
from .....stats.counts.goodness_of_fit import cohens_w
from .....stats.counts.stacks import ChiSquares, flat, totals
from .....stats.effects.verdicts import Band
from ...base.trivial import verdict_columns
from .counting import add_subdivision, regroupings
from .cross_table import CrossTables
from .mosaic import mosaic
from .multiway import add_multiway
from .pooling import add_replicated_tables
from .shares import add_risks
from .sizes import add_size, cramers_v, draw_size, judge_size, odds_figure
from .stacked import StackOutcome
from .table_options import NO_DIFFERENCE, NO_ODDS_RATIO, TableOptions

_TOO_SMALL = "The expected counts are too small for chi-square and G, and for the intervals built on them."


def add_independence(whole: CrossTables, step: TableOptions, outcome: StackOutcome) -> None:
    filled = whole.without_empty_levels(outcome, keep_layers=True)
    tables = filled.counts
    expected, pooled = contingency.expected_counts(tables), contingency.independence_tests(tables)
    small, chi_square = contingency.counts_are_small(expected, step.alpha), pooled["chi_square"]
    if filled.is_two_by_two:
        lead_p = _add_fourfold_tests(tables, expected, small, step, outcome)
        add_risks(filled, step, outcome)
        _add_association(tables, chi_square, step, outcome)
        _add_fourfold_sizes(tables, step, outcome)
    else:
        refuse_options_of_two_by_two(step, outcome)
        lead_p = chi_square.p_value
        for name, test in pooled.items():
            outcome.add_test(name, test, recommended=name == "chi_square")
        outcome.of(small).warn(f"{_TOO_SMALL} Merge levels, or collect more.")
        if len(filled.names) == 2:
            _add_association(tables, chi_square, step, outcome)
        else:
            _add_cohens_w(totals(tables), chi_square, step, outcome)
            add_multiway(filled, step, outcome)
    if step.replicates:
        add_replicated_tables(filled, step.replicates, lead_p, step.fixed_margins == "both", step, outcome)
    _add_subdivisions(whole, step, outcome)
    residuals, contribution = contingency.adjusted_residuals(tables), (tables - expected) ** 2 / expected
    filled.add_cells(outcome, {"expected": expected, "contribution": contribution, "adjusted_residual": residuals})
    outcome.draw(lambda i: mosaic(tables[i], residuals[i], filled.names, [each[i].tolist() for each in filled.levels]))


def refuse_options_of_two_by_two(step: TableOptions, outcome: StackOutcome) -> None:
    outcome.require(step.alternative == "two_sided", "`alternative` is for 2 x 2 tables. Remove it.")
    outcome.require(not step.odds_bound, f"`trivial`: {NO_ODDS_RATIO}")
    outcome.require(not step.trivial_difference, f"`trivial_difference`: {NO_DIFFERENCE}")


def _add_fourfold_tests(
    tables: Floats, expected: Floats, small: Bools, step: TableOptions, outcome: StackOutcome
) -> Floats:
    """Returns the p-value of the one that leads."""
    tests, exact_p = fourfold.fourfold_tests(tables, step.alternative), fisher_p(tables, step.alternative)
    exact_leads, chi_square_p = small | (step.fixed_margins == "both"), tests["chi_square"].p_value
    for name, test in tests.items():
        outcome.add_test(name, test, recommended=~exact_leads & (name == "chi_square"))
    outcome.add_p("fisher", exact_p, recommended=exact_leads)
    tell = outcome.of(small).warn if step.v_bound else outcome.of(small).aside
    tell(f"{_TOO_SMALL} Rely on Fisher's exact test.")
    # With larger counts the two differ only by the exact test's caution, and the text is enough.
    differ = (chi_square_p < step.alpha) & (step.alpha <= exact_p) & (flat(expected).min(axis=1) < 5)
    outcome.of(differ & ~exact_leads).warn(
        "Chi-square is significant but Fisher's exact test is not, and an expected count is under 5, where "
        "chi-square can overstate the evidence. Report Fisher's p and the exact interval of the odds ratio."
    )
    return np.where(exact_leads, exact_p, chi_square_p)


def _add_subdivisions(whole: CrossTables, step: TableOptions, outcome: StackOutcome) -> None:
    for name, groupings in step.subdivide.items():
        parts, descriptions = whole.counts, list[str]()
        for factor, grouping in groupings.items():
            place = whole.names.index(factor)
            matrices, description = regroupings(grouping, whole.levels[place], factor, outcome)
            summed = np.einsum("gnl,gl...->gn...", matrices, np.moveaxis(parts, place + 1, 1))
            parts = np.moveaxis(summed, 1, place + 1)
            descriptions.append(description)
        add_subdivision(outcome, name, "; ".join(descriptions), parts, contingency.independence_tests(parts))


def _add_cohens_w(n: Floats, test: ChiSquares, step: TableOptions, outcome: StackOutcome) -> None:
    w = cohens_w(test, n, step.confidence)
    add_size(outcome, "cohens_w", n, w, verdict=judge_size(w, test, n, step.trivial, step.confidence, outcome))
    draw_size("cohens_w", w, step.trivial, outcome)


def _add_association(tables: Floats, test: ChiSquares, step: TableOptions, outcome: StackOutcome) -> None:
    n, most = totals(tables), contingency.largest_table_w(tables)
    w = np.minimum(cohens_w(test, n, step.confidence), most[:, None])
    v = cramers_v(w, tables)
    add_size(outcome, "cramers_v", n, v, verdict=judge_size(v, test, n, step.v_bound, step.confidence, outcome, most))
    draw_size("cramers_v", v, step.v_bound, outcome)
    add_size(outcome, "contingency_coefficient", n, w / np.sqrt(1 + w**2))


def _add_fourfold_sizes(tables: Floats, step: TableOptions, outcome: StackOutcome) -> None:
    n, verdict = totals(tables), {}
    odds, exact = fourfold.odds_ratio(tables, step.confidence), fourfold.has_exact_limits(tables)
    add_size(outcome, "phi", n, fourfold.phi(tables, step.confidence))
    add_size(outcome, "yule_q", n, fourfold.yule_q(odds), exact)
    add_size(outcome, "ives_gibbons", n, fourfold.ives_gibbons(tables, step.confidence), True)
    if bound := step.odds_bound:
        p_below = fourfold.odds_ratio_equivalence_p(tables, bound)
        verdict = verdict_columns(odds[:, 1], odds[:, 2], p_below, Band.of_ratio(bound))
        outcome.draw(lambda i: odds_figure(odds[i], bound))
    add_size(outcome, "odds_ratio", n, odds, exact, verdict)
    outcome.of(~flat(tables).all(axis=1)).aside(
        "A cell is empty, so the odds ratio is zero or unbounded and only one of its limits informs."
    )
