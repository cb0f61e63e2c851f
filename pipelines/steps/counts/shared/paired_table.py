"""`paired: true`: a square table of pairs, whose two margins are compared."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.counts import paired
from .....stats.effects.verdicts import Band
from .....stats.errors import require
from .....stats.factors import Factor
from ....conclusions import Conclusion, Row, Tables, conclude
from ....data.dataset import Dataset
from ....errors import OptionError, listing, refuse_if
from ....figure import word
from ...base.outcome import Outcome
from ...base.plots import forest
from ...base.sample import Sample
from ...base.step import Context
from ...base.trivial import trivial_zone, verdict_columns
from .cross_table import CrossTable
from .shares import Shares, shares_figure
from .sizes import add_size, odds_figure
from .table_decisions import leading_test
from .table_options import NO_PAIRED_ODDS_RATIO, TableOptions

MAX_CATEGORIES = 100
# The discordant pairs for each degree of freedom below which chi-square is only a rough guide.
_FEW_DISCORDANT = 5


@dataclass(frozen=True)
class PairedDecisions:
    test: Row
    # The row of `risks` that leads: of several categories, the one whose shares differ most.
    difference: Row
    odds: Row | None
    discordant: int
    n: int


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


def add_paired(given: CrossTable, step: TableOptions, outcome: Outcome, context: Context) -> None:
    square = _squared(given, outcome)
    table, categories = square.counts, square.levels[0]
    if len(categories) == 2:
        _add_mcnemar(paired.Discordance.of(table), step, outcome)
    else:
        _add_symmetry_tests(table, step, outcome)
    compared = [_add_difference(square, place, step, outcome) for place in range(len(table) if len(table) > 2 else 1)]
    square.add_cells(outcome)
    if context.figures and len(categories) == 2:
        shares, difference = compared[0]
        outcome.figures.append(shares_figure(shares, np.full(2, table.sum()), difference, step, "", None))
    elif context.figures:
        estimate, lower, upper = 100 * floats([difference for _, difference in compared]).T
        zone = trivial_zone(Band.about(100 * step.difference_bound)) if step.difference_bound else None
        outcome.figures.append(forest("differences", categories, estimate, lower, upper, word("points"), zone=zone))
    if len(categories) == 2:
        _add_odds(paired.Discordance.of(table), step, outcome, context)


def _squared(given: CrossTable, outcome: Outcome) -> CrossTable:
    """With the columns in the order of the rows. Categories that no one is in are dropped, if two are left."""
    down, across = given.levels
    require(given.layers.any(), "all counts are zero.")
    require(
        len(down) > 1,
        f"{listing(down)} is the only category, so there is nothing to compare. If there is another that does not "
        "occur, list both under `levels`, or give it counts of 0.",
    )
    require(len(down) <= MAX_CATEGORIES, f"a paired table may have {MAX_CATEGORIES} categories. Merge some.")
    table = given.counts[:, [across.index(level) for level in down]]
    kept = table.sum(axis=0) + table.sum(axis=1) > 0
    if kept.sum() < 2:
        kept[:] = True
    if empty := list(itertools.compress(down, ~kept)):
        outcome.warn(f"No pair has {listing(empty)}, which was dropped from the table.")
    categories = list(itertools.compress(down, kept))
    return CrossTable(table[np.ix_(kept, kept)][None], given.names, [categories, categories])


def _add_mcnemar(pairs: paired.Discordance, step: TableOptions, outcome: Outcome) -> None:
    for name, test in paired.mcnemar_tests(pairs, step.alternative).items():
        outcome.add_test(name, test, recommended=name == "mcnemar_exact")
    if not pairs.first + pairs.second:
        outcome.aside("No pair is discordant, so McNemar's chi-square and the odds ratio are undefined.")


def _add_symmetry_tests(table: Floats, step: TableOptions, outcome: Outcome) -> None:
    require(step.alternative == "two_sided", "`alternative` is for 2 x 2 tables. Remove it.")
    require(not step.odds_bound, f"`trivial`: {NO_PAIRED_ODDS_RATIO}")
    discordant, margins = table.sum() - np.trace(table), paired.stuart_maxwell(table)
    outcome.add_test("stuart_maxwell", margins, recommended=True)
    outcome.add_test("bowker", paired.bowker(table), recommended=False)
    if not discordant:
        outcome.aside("No pair is discordant, so there is nothing to test.")
    elif discordant < _FEW_DISCORDANT * (margins.df1 or 0):
        outcome.warn(
            "Too few pairs are discordant for the chi-square tests to be more than a rough guide. "
            "Merge the categories into two for an exact test, or collect more."
        )


def _add_difference(square: CrossTable, place: int, step: TableOptions, outcome: Outcome) -> tuple[Shares, Floats]:
    table, verdict = square.counts, {}
    pairs = paired.Discordance.of(table, place)
    shares = Shares(
        square.levels[0][place], square.names, floats([table[place], table[:, place]]).sum(axis=1) / pairs.n
    )
    difference = paired.marginal_difference(pairs, step.confidence)
    if bound := step.difference_bound:
        p_below = paired.marginal_equivalence_p(pairs, bound)
        verdict = verdict_columns(difference[1], difference[2], p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", difference, "score", verdict)
    return shares, difference


def _add_odds(pairs: paired.Discordance, step: TableOptions, outcome: Outcome, context: Context) -> None:
    odds, verdict = paired.paired_odds_ratio(pairs, step.confidence), {}
    if bound := step.odds_bound:
        p_below = paired.paired_odds_equivalence_p(pairs, bound)
        verdict = verdict_columns(odds[1], odds[2], p_below, Band.of_ratio(bound))
        outcome.figures += [odds_figure(odds, bound)] if context.figures else []
    add_size(outcome, "paired_odds_ratio", pairs.n, odds, True, verdict)
    if pairs.first and not pairs.second:
        outcome.aside("All the discordant pairs go one way, so the odds ratio and its upper limit are unbounded.")


def conclude_paired(step: TableOptions, table: str, row: Row, tables: Tables) -> Conclusion:
    if table == "tests":
        return conclude(step.evidence({"p_value": row["p_value"]}, "unsigned"))
    evidence = step.evidence(row, step.alternative, null=float(table == "association"))
    # The test of several categories at once belongs to none of them.
    return conclude(
        evidence if len(tables["risks"]) > 1 else replace(evidence, p_value=leading_test(tables)["p_value"])
    )


def decide_paired(tables: Tables) -> PairedDecisions:
    counts = np.array([row["observed"] for row in tables["cells"]])
    concordant = counts[:: round(len(counts) ** 0.5) + 1].sum()
    return PairedDecisions(
        test=leading_test(tables),
        difference=max(tables["risks"], key=lambda row: abs(row["estimate"])),
        odds=next(iter(tables["association"]), None),
        discordant=int(counts.sum() - concordant),
        n=int(counts.sum()),
    )
