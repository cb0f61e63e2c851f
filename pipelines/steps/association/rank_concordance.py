"""The `rank_concordance` step."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from ....stats.arrays import centred
from ....stats.association import rank_concordance as kendall
from ....stats.association.rank_correlation import TIE, Weighting, scores
from ....stats.distributions.tails import chi_square_test
from ....stats.errors import require
from ...conclusions import Conclusion, Evidence, Row, Tables, conclude
from ...errors import listing
from ...figure import Axis, Figure, Layer, word
from ...spec.options import Distinct, Text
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

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        require(sample.size > 1, "agreement on an order needs at least two rows.")
        ranks = np.stack([scores(sample.numbers(name)) for name in self.columns])
        weighted = np.stack([centred(scores(each, self.weighting) if self.weighting else each) for each in ranks])
        require(weighted.any(), "every rater gives all objects the same score, so there is no order to agree on.")
        if flat := [name for name, each in zip(self.columns, weighted, strict=True) if not each.any()]:
            outcome.undefined(
                f"All values are equal in {listing(flat)}, which lowers W and leaves the mean Spearman undefined."
            )
        raters, n = ranks.shape
        estimate, mean = kendall.concordance(weighted), kendall.mean_correlation(ranks - (n + 1) / 2)
        outcome.add("concordance", {"n": n, "raters": raters, "estimate": estimate, "mean_spearman": mean})
        better = kendall.exact_test(weighted) or kendall.permutation_test(weighted, context.generator())
        outcome.add_test("chi_square", chi_square_test(raters * (n - 1) * estimate, n - 1), recommended=not better)
        if better:
            outcome.add_test("exact" if better.method == "exact" else "permutation", better, recommended=True)
        if context.figures:
            shown = list(zip(self.columns[:RATERS_DRAWN], ranks, strict=False))
            layers: list[Layer] = [
                scatter(ranks.mean(axis=0), each, name, colour, MAX_POINTS // 3)
                for colour, (name, each) in enumerate(shown)
            ]
            x, y, cut = Axis(label=word("mean_rank")), Axis(label=word("rank")), raters if raters > len(shown) else None
            outcome.figures.append(Figure(name="ranks", x=x, y=y, layers=layers, cut_from=cut))
