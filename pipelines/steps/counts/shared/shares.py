"""Rows of `risks`: two shares with their difference and their ratio, and the figure of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts import risks
from .....stats.distributions.tails import t_critical
from .....stats.effects.verdicts import Band
from ....figure import Axis, Figure, Intervals, Rule, Zone, word
from ...base.trivial import verdict_columns
from .counting import Labels
from .cross_table import CrossTables
from .sizes import size_columns
from .stacked import StackOutcome
from .table_options import TableOptions


@dataclass(frozen=True)
class Shares:
    """For each table, the share of one category on two sides: two groups, or the two members of pairs."""

    category: Labels
    sides: Labels
    values: Floats

    def add(
        self, outcome: StackOutcome, name: str, sizes: Floats, method: object, verdict: Mapping[str, object]
    ) -> None:
        row = {"name": name, "share_of": self.category, "first": self.sides[:, 0], "second": self.sides[:, 1]}
        shares = {"share_first": self.values[:, 0], "share_second": self.values[:, 1]}
        outcome.add("risks", {**row, **shares, **size_columns(sizes), "method": method, **verdict})


def add_risks(filled: CrossTables, step: TableOptions, outcome: StackOutcome) -> None:
    """Of 2 x 2 tables whose rows are independent."""
    tables, verdict = filled.counts, {}
    shares = Shares(filled.levels[1][:, 0], filled.levels[0], risks.shares(tables))
    difference, has_logs = risks.risk_difference(tables, step.confidence), tables[:, :, 0].all(axis=1)
    if bound := step.difference_bound:
        p_below = risks.difference_equivalence_p(tables, bound)
        verdict = verdict_columns(difference[:, 1], difference[:, 2], p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", difference, "score", verdict)
    shares.add(outcome, "risk_ratio", risks.risk_ratio(tables, step.confidence), np.where(has_logs, "log", "score"), {})
    outcome.of(~has_logs).aside(
        "A share is zero, so the risk ratio is zero or unbounded, and its other limit is a score limit."
    )
    outcome.draw(lambda i: shares_figure(shares, i, tables[i].sum(axis=1), difference[i], step, *filled.names))


def shares_figure(
    shares: Shares, place: int, totals: Floats, difference: Floats, step: TableOptions, across: str, factor: str | None
) -> Figure:
    """Both shares of one table, and beside them their difference against the trivial band; all in percent."""
    category, sides, values = shares.category[place], shares.sides[place].tolist(), shares.values[place]
    own = risks.wilson_limits(np.round(values * totals), totals, float(t_critical(step.confidence)))
    estimate, lower, upper = 100 * difference[:, None]
    bound = step.difference_bound
    band = [Zone(low=-100 * bound, high=100 * bound, of_y=True, label=word("trivial_band"), colour=1)] if bound else []
    beside = Figure(
        name="difference",
        x=Axis(ticks=[word("first_less_second", "\n".join(sides))], limits=(-1, 1)),
        y=Axis(label=word("points")),
        layers=[*band, Rule(y=0), Intervals(at=[0], estimate=estimate, lower=lower, upper=upper)],
    )
    label = word("percent_with", f"{factor}\n{category}") if factor else word("percent_in", category)
    return Figure(
        name="shares",
        x=Axis(label=across, ticks=sides, limits=(-0.6, 1.6)),
        y=Axis(label=label),
        layers=[Intervals(at=[0, 1], estimate=100 * values, lower=100 * own.lower, upper=100 * own.upper)],
        beside=beside,
    )
