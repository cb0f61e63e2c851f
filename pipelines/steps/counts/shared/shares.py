"""Rows of `risks`: two shares with their difference and their ratio, and the figure of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts import risks
from .....stats.distributions.tails import t_critical
from .....stats.effects.verdicts import Band
from ....figure import Axis, Figure, Intervals, Rule, Zone, word
from ...base.outcome import Outcome
from ...base.step import Context
from ...base.trivial import verdict_columns
from .cross_table import CrossTable
from .table_options import TableOptions


@dataclass(frozen=True)
class Shares:
    """The share of one category on two sides: two groups, or the two members of pairs."""

    category: str
    sides: Sequence[str]
    values: Floats

    def add(self, outcome: Outcome, name: str, size: Floats, method: str, verdict: Mapping[str, object]) -> None:
        """`size` is an estimate and its two limits."""
        first, second = self.sides
        row = {"name": name, "share_of": self.category, "first": first, "second": second}
        shares = {"share_first": self.values[0], "share_second": self.values[1]}
        limits = dict(zip(("estimate", "lower", "upper"), size, strict=True))
        outcome.add("risks", {**row, **shares, **limits, "method": method, **verdict})


def add_risks(filled: CrossTable, step: TableOptions, outcome: Outcome, context: Context) -> None:
    """Of a 2 x 2 table whose rows are independent."""
    table, verdict = filled.counts, {}
    shares = Shares(filled.levels[1][0], filled.levels[0], risks.shares(table))
    difference, has_logs = risks.risk_difference(table, step.confidence), table[:, 0].all()
    if bound := step.difference_bound:
        p_below = risks.difference_equivalence_p(table, bound)
        verdict = verdict_columns(difference[1], difference[2], p_below, Band.about(bound))
    shares.add(outcome, "risk_difference", difference, "score", verdict)
    shares.add(outcome, "risk_ratio", risks.risk_ratio(table, step.confidence), "log" if has_logs else "score", {})
    if not has_logs:
        outcome.aside("A share is zero, so the risk ratio is zero or unbounded, and its other limit is a score limit.")
    if context.figures:
        outcome.figures.append(shares_figure(shares, table.sum(axis=1), difference, step, *filled.names))


def shares_figure(
    shares: Shares, totals: Floats, difference: Floats, step: TableOptions, across: str, factor: str | None
) -> Figure:
    """Both shares, and beside them their difference against the trivial band; all in percent."""
    own = risks.wilson_limits(np.round(shares.values * totals), totals, float(t_critical(step.confidence)))
    estimate, lower, upper = 100 * difference[:, None]
    bound = step.difference_bound
    band = [Zone(low=-100 * bound, high=100 * bound, of_y=True, label=word("trivial_band"), colour=1)] if bound else []
    beside = Figure(
        name="difference",
        x=Axis(ticks=[word("first_less_second", "\n".join(shares.sides))], limits=(-1, 1)),
        y=Axis(label=word("points")),
        layers=[*band, Rule(y=0), Intervals(at=[0], estimate=estimate, lower=lower, upper=upper)],
    )
    label = word("percent_with", f"{factor}\n{shares.category}") if factor else word("percent_in", shares.category)
    return Figure(
        name="shares",
        x=Axis(label=across, ticks=list(shares.sides), limits=(-0.6, 1.6)),
        y=Axis(label=label),
        layers=[Intervals(at=[0, 1], estimate=100 * shares.values, lower=100 * own.lower, upper=100 * own.upper)],
        beside=beside,
    )
