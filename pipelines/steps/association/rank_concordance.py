"""The `rank_concordance` step."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy
from pydantic import Field

from ....stats.arrays import Floats, Ints
from ....stats.association import rank_concordance as kendall
from ....stats.association.rank_correlation import TIE, Weighting, scores
from ....stats.equal_groups import alike
from ...conclusions import Conclusion, Evidence, Row, Tables, conclude
from ...errors import listing
from ...figure import Axis, Figure, Layer, word
from ...spec.options import Distinct, Text
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.plots import MAX_POINTS, scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead

RATERS_DRAWN = 7


@dataclass(frozen=True)
class Agreement:
    # The recommended test, and the other one if it falls on the other side of α.
    test: Row
    dissent: Row | None
    # What unrelated rankings give on average.
    chance: float
    is_below_chance: bool


class RankConcordanceStep(DataStep):
    """How far several raters agree on the order of the same objects: Kendall's W, with ties.

    Columns are the raters and rows the objects; scores are ranked within each column. The p-value is `exact` where all
    rankings can be counted quickly, and otherwise from a seeded `permutation` test, unless the data are very large.
    """

    tables: ClassVar[dict[str, str]] = {
        "concordance": "The coefficient, and the mean Spearman correlation over all pairs of raters.",
        "tests": "`chi_square`, and `exact` or `permutation`. `recommended` marks the one that the report leads with.",
    }
    lead: ClassVar[Lead | None] = Lead("concordance", ())

    columns: Distinct[Text] = Field(min_length=2)
    """A column for each rater: numbers, or text with `levels`."""
    weighting: Weighting | None = None
    """Use Savage scores: `top_down` stresses agreement on the smallest values (rank 1), `bottom_up` on the largest."""

    def uses(self) -> list[Use]:
        return use("ranked", columns=self.columns)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """Of a row of `tests`."""
        found = tables["concordance"][0]
        chance = 1 / found["raters"]
        return conclude(
            Evidence(found["estimate"], None, None, row["p_value"], self.alpha, self.confidence, chance, "unsigned")
        )

    def decide(self, tables: Tables) -> Agreement:
        test, *others = sorted(tables["tests"], key=lambda row: not row["recommended"])
        leading = self.conclude("tests", test, tables)
        dissent = (row for row in others if self.conclude("tests", row, tables).significant != leading.significant)
        below = tables["concordance"][0]["estimate"] < leading.null - TIE
        return Agreement(test, next(dissent, None), leading.null, below)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        ledger, done = Ledger(outcome, context), 0
        for stack in ledger.groups_of(sample).stacks():
            ranks = np.stack([scores(stack.of(sample.numbers(name))) for name in self.columns], axis=1)
            is_flat = np.ptp(ranks, axis=2) == 0
            if stack.size < 2:
                ledger.refuse("agreement on an order needs at least two rows.", stack.groups)
            ledger.refuse(
                "every rater gives all objects the same score, so there is no order to agree on.",
                stack.groups[is_flat.all(axis=1)],
            )
            for which in alike(is_flat):
                if flat := [name for name, each in zip(self.columns, is_flat[which[0]], strict=True) if each]:
                    ledger.undefined(
                        f"All values are equal in {listing(flat)}, which lowers W and leaves the mean Spearman "
                        "undefined.",
                        stack.groups[which],
                    )
            if (sound := ledger.sound[stack.groups]).any():
                self._add(ranks[sound], stack.groups[sound], outcome, context)
            for member, group in ledger.drawn(stack.groups):
                ledger.draw([self._figure(ranks[member])], group)
            context.progress(done := done + len(stack.groups), len(outcome.groups))
        ledger.close()

    def _add(self, ranks: Floats, groups: Ints, outcome: Outcome, context: Context) -> None:
        _, raters, n = ranks.shape
        weighted = kendall.centred_scores(ranks, self.weighting)
        estimate, mean = kendall.concordance(weighted), kendall.mean_correlation(kendall.centred_scores(ranks))
        outcome.add("concordance", {"n": n, "raters": raters, "estimate": estimate, "mean_spearman": mean}, groups)
        better = kendall.exact_p(weighted)
        is_exact = ~np.isnan(better)
        if not is_exact.all():
            better[~is_exact] = kendall.permutation_p(weighted[~is_exact], context.generator())
        statistic = raters * (n - 1) * estimate
        row = {"statistic": statistic, "df": n - 1, "p_value": scipy.special.chdtrc(n - 1, statistic)}
        outcome.add(
            "tests", {"name": "chi_square", **row, "method": "approximate", "recommended": np.isnan(better)}, groups
        )
        for name, method, which in (("exact", "exact", is_exact), ("permutation", "simulated", ~is_exact)):
            if (tested := which & ~np.isnan(better)).any():
                row = {"name": name, "p_value": better[tested], "method": method, "recommended": True}
                outcome.add("tests", row, groups[tested])

    def _figure(self, ranks: Floats) -> Figure:
        shown = list(zip(self.columns[:RATERS_DRAWN], ranks, strict=False))
        layers: list[Layer] = [
            scatter(ranks.mean(axis=0), each, name, colour, MAX_POINTS // 3)
            for colour, (name, each) in enumerate(shown)
        ]
        x, y = Axis(label=word("mean_rank")), Axis(label=word("rank"))
        return Figure(name="ranks", x=x, y=y, layers=layers, cut_from=len(ranks) if len(ranks) > len(shown) else None)
