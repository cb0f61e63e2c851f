"""`paired: true`: a square table of pairs, whose two margins are compared."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.counts import paired
from .....stats.counts.stacks import totals
from .....stats.effects.verdicts import Band
from .....stats.equal_groups import alike
from .....stats.factors import Factor
from ....data.dataset import Dataset
from ....errors import OptionError, listing, refuse_if
from ....figure import Figure, word
from ...base.plots import forest
from ...base.sample import Sample
from ...base.trivial import trivial_zone, verdict_columns
from .counting import Labels, labels
from .cross_table import CrossTables
from .shares import Shares, shares_figure
from .sizes import add_size, odds_figure
from .stacked import StackOutcome
from .table_options import NO_PAIRED_ODDS_RATIO, TableOptions

MAX_CATEGORIES = 100
# The discordant pairs for each degree of freedom below which chi-square is only a rough guide.
_FEW_DISCORDANT = 5


def common_categories(dataset: Dataset, names: Sequence[str]) -> list[str]:
    """The categories of both columns, in order. Of two categories, one column may lack one, as when all recover."""
    columns = [dataset.column(name) for name in names]
    first, second = ([*(each.levels or map(each.label, each.categories()[1]))] for each in columns)
    fuller, other = (second, first) if len(second) > len(first) else (first, second)
    refuse_if(
        len(fuller) > MAX_CATEGORIES,
        "factors",
        f"one of these columns has {len(fuller):,} values, like an ID or a measurement, and the limit with `paired` is "
        f"{MAX_CATEGORIES} categories. Name the two columns that classify each pair.",
    )
    if set(other) <= set(fuller) and (len(other) == len(fuller) or len(fuller) <= 2 or not other):
        return fuller
    if set(first) & set(second):
        advice = "Spell them alike; or if a category merely does not occur in one, list the same `levels` for both."
    else:
        advice = "Give each pair one row, with both columns coded alike; or for separate groups, remove `paired`."
    raise OptionError(
        "factors",
        f"a paired table is square, with the same categories down and across, but '{names[0]}' has {listing(first)} "
        f"and '{names[1]}' has {listing(second)}. {advice}",
    )


def paired_factors(sample: Sample, names: Sequence[str]) -> list[Factor]:
    """Both with the same levels, which are those of all the data whatever the `by` group."""
    categories = common_categories(sample.dataset, names)
    factors = [sample.categorical[name] for name in names]
    places = [np.array([categories.index(level) for level in factor.levels]) for factor in factors]
    return [Factor(each.name, place[each.codes], categories) for each, place in zip(factors, places, strict=True)]


def by_used_categories(given: CrossTables) -> Iterator[CrossTables]:
    """With the columns in the order of the rows, in stacks that keep equally many categories."""
    down, across = (levels[0].tolist() for levels in given.levels)
    order = [across.index(level) for level in down]
    square = replace(given, layers=given.layers[..., order], levels=[given.levels[0]] * 2)
    return map(square.take, alike(_kept(square.counts).sum(axis=1, keepdims=True)))


def _kept(tables: Floats) -> Bools:
    """Categories that no one is in are dropped, if two are left."""
    used = tables.sum(axis=1) + tables.sum(axis=2) > 0
    return np.asarray(used | (used.sum(axis=1, keepdims=True) < 2))


def add_paired(given: CrossTables, step: TableOptions, outcome: StackOutcome) -> None:
    """Of a stack from `by_used_categories`."""
    square = _without_unused(given, outcome)
    tables, categories = square.counts, square.levels[0]
    if square.is_two_by_two:
        _add_mcnemar(tables, step, outcome)
        shares, difference = _add_difference(square, 0, step, outcome)
        outcome.draw(lambda i: shares_figure(shares, i, np.full(2, tables[i].sum()), difference[i], step, "", None))
        _add_odds(tables, step, outcome)
    else:
        _add_symmetry_tests(tables, step, outcome)
        each = np.stack([_add_difference(square, place, step, outcome)[1] for place in range(tables.shape[1])], axis=1)
        outcome.draw(lambda i: _differences_figure(categories[i], each[i], step.difference_bound))
    square.add_cells(outcome)


def _without_unused(given: CrossTables, outcome: StackOutcome) -> CrossTables:
    categories, kept = given.levels[0][0], _kept(given.counts)
    outcome.require(totals(given.layers), "all counts are zero.")
    outcome.require(
        len(categories) > 1,
        f"{listing(categories.tolist())} is the only category, so there is nothing to compare. If there is another "
        "that does not occur, list both under `levels`, or give it counts of 0.",
    )
    outcome.require(
        len(categories) <= MAX_CATEGORIES, f"a paired table may have {MAX_CATEGORIES} categories. Merge some."
    )
    outcome.of(~kept.all(axis=1)).warn(
        lambda i: f"No pair has {listing(categories[~kept[i]].tolist())}, which was dropped from the table."
    )
    return given.keeping([np.ones((len(kept), 1), bool), kept, kept])


def _add_mcnemar(tables: Floats, step: TableOptions, outcome: StackOutcome) -> None:
    outcome.add_test("mcnemar", paired.mcnemar(tables, step.alternative))
    outcome.add_p("mcnemar_exact", paired.mcnemar_exact_p(tables, step.alternative), recommended=True)
    outcome.of(_discordant(tables) == 0).aside(
        "No pair is discordant, so McNemar's chi-square and the odds ratio are undefined."
    )


def _discordant(tables: Floats) -> Floats:
    return totals(tables * (1 - np.eye(tables.shape[1])))


def _add_symmetry_tests(tables: Floats, step: TableOptions, outcome: StackOutcome) -> None:
    outcome.require(step.alternative == "two_sided", "`alternative` is for 2 x 2 tables. Remove it.")
    outcome.require(not step.odds_bound, f"`trivial`: {NO_PAIRED_ODDS_RATIO}")
    discordant, margins = _discordant(tables), paired.stuart_maxwell(tables)
    outcome.add_test("stuart_maxwell", margins, recommended=True)
    outcome.add_test("bowker", paired.bowker(tables))
    outcome.of(discordant == 0).aside("No pair is discordant, so there is nothing to test.")
    outcome.of(discordant < _FEW_DISCORDANT * margins.df).warn(
        "Too few pairs are discordant for the chi-square tests to be more than a rough guide. "
        "Merge the categories into two for an exact test, or collect more."
    )


def _add_difference(
    square: CrossTables, place: int, step: TableOptions, outcome: StackOutcome
) -> tuple[Shares, Floats]:
    tables, verdict = square.counts, {}
    both = np.column_stack([totals(tables[:, place]), totals(tables[:, :, place])]) / totals(tables)[:, None]
    shares = Shares(square.levels[0][:, place], np.broadcast_to(labels(square.names), both.shape), both)
    difference = paired.for_category(partial(paired.marginal_difference, confidence=step.confidence), tables, place)
    if bound := step.difference_bound:
        p_below = paired.for_category(partial(paired.marginal_equivalence_p, bound=bound), tables, place)
        verdict = verdict_columns(difference[:, 1], difference[:, 2], p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", difference, "score", verdict)
    return shares, difference


def _differences_figure(categories: Labels, differences: Floats, bound: float | None) -> Figure:
    estimate, lower, upper = 100 * differences.T
    zone = trivial_zone(Band.about(100 * bound)) if bound else None
    return forest("differences", categories.tolist(), estimate, lower, upper, word("points"), zone=zone)


def _add_odds(tables: Floats, step: TableOptions, outcome: StackOutcome) -> None:
    odds, verdict = paired.paired_odds_ratio(tables, step.confidence), {}
    if bound := step.odds_bound:
        p_below = paired.paired_odds_equivalence_p(tables, bound)
        verdict = verdict_columns(odds[:, 1], odds[:, 2], p_below, Band.of_ratio(bound))
        outcome.draw(lambda i: odds_figure(odds[i], bound))
    add_size(outcome, "paired_odds_ratio", totals(tables), odds, True, verdict)
    outcome.of(np.isinf(odds[:, 0])).aside(
        "All the discordant pairs go one way, so the odds ratio and its upper limit are unbounded."
    )
