"""The `goodness_of_fit` step."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ....stats.arrays import Floats, floats
from ....stats.counts import goodness_of_fit as counting
from ....stats.counts.kolmogorov_smirnov import discrete_test
from ....stats.distributions.tails import Test
from ....stats.effects.verdicts import Band
from ....stats.errors import require
from ...conclusions import Conclusion, Row, Tables
from ...data.column import find_level
from ...errors import listing, refuse_if
from ...figure import Axis, Bars, Figure, Layer, word
from ...spec.options import Alternative, Positive, Proportion, Text
from ..base.outcome import Outcome
from ..base.plots import LEVELS_DRAWN
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.counting import MAX_CELLS, Count, Grouping, add_subdivision, counts_of, regrouping
from .shared.fit_decisions import FitDecisions, conclude_fit, decide_fit
from .shared.replicates import add_replicated_counts
from .shared.sizes import judge_size


class GoodnessOfFitStep(DataOrReportedStep):
    """Counts against the ratios that a hypothesis expects.

    Counts come inline as `observed`, or from a `column` with a row for each observation or with a `count`. The report
    leads with the exact binomial test for two categories, the Kolmogorov-Smirnov test for ordered ones, and otherwise
    chi-square. The size of the departure is Cohen's w, the root of chi-square over n. Its limits stop at the
    largest w that the expected shares allow.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`chi_square` and `g`; for two categories their `_yates` forms and `exact`; `kolmogorov_smirnov`; "
        "`heterogeneity`. `recommended` marks the one that the report leads with.",
        "association": "Cohen's w with noncentral chi-square limits; with `trivial`, `p_below_trivial` and `verdict`.",
        "cells": "Each category's counts, its contribution to chi-square, and its share with exact limits.",
        "replicates": "Each replicate's own chi-square.",
        "homogeneity": "Chi-square of whether the replicates have the same shares. The report goes by it, since "
        "`heterogeneity` in `tests` assumes that the expected ratios hold.",
        "subdivisions": "The tests of each subdivision.",
    }
    lead: ClassVar[Lead | None] = Lead("association", ())

    observed: dict[str, Count] | list[Count] | None = None
    """In place of `data`: the counts, by category or in order."""
    column: Text | None = None
    """The column of categories."""
    count: Text | None = None
    """The column that says how many observations each row stands for."""
    expected: dict[str, Positive] | list[Positive] | None = None
    """Ratios: by category, or in the categories' order as a list or like `9:3:3:1`. The default is equal."""
    replicates: Text | None = None
    """The column that tells repeated experiments apart. They are tested for homogeneity, then pooled."""
    subdivide: dict[str, Grouping] = Field(default={})
    """By name: categories to test among themselves. A nested list is merged, as in `[a, [b, c]]`."""
    ordered: bool = False
    """The categories have an order: that of `observed`, `expected` or `levels`. Adds the Kolmogorov-Smirnov test."""
    alternative: Alternative = "two_sided"
    """For two categories: the direction for the first one's share."""
    trivial: Proportion | None = None
    """The largest departure that would not matter, as Cohen's w."""

    @field_validator(
        "expected", mode="before", json_schema_input_type=dict[str, Positive] | list[Positive] | str | None
    )
    @classmethod
    def _ratio(cls, expected: Any) -> Any:
        return [part.strip() for part in expected.split(":")] if isinstance(expected, str) else expected

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            self.require_present("give `data` with a `column`, or the counts.", "observed")
            self.require_absent("this needs `data`.", "column", "count", "replicates")
            by_name = isinstance(self.expected, dict) and isinstance(self.observed, list)
            refuse_if(
                by_name and len(self.expected or ()) != len(self.observed or ()),
                "expected",
                "give a ratio for each count.",
            )
        else:
            self.require_present("with `data`, name the column of categories.", "column")
            self.require_absent("with `data` the rows are counted.", "observed")
        return self

    def uses(self) -> list[Use]:
        return [*use("category", column=self.column, replicates=self.replicates), *use("number", count=self.count)]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        counts = self.observed or []
        if isinstance(counts, list):
            names = list(self.expected) if isinstance(self.expected, dict) else [str(i + 1) for i in range(len(counts))]
            counts = dict(zip(names, counts, strict=True))
        self._test(list(counts), floats([list(counts.values())]), [], True, outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.column
        factor, declared = sample.categorical[self.column], sample.dataset.column(self.column).levels
        parts = sample.factor(self.replicates) if self.replicates else None
        # A category that this group lacks, or that only `levels` names, counts as zero.
        levels, names = list(declared or factor.levels), list(parts.levels) if parts else []
        require(
            len(levels) * len(names or [0]) <= MAX_CELLS, f"the counts would pass the limit of {MAX_CELLS:,} cells."
        )
        place = {level: position for position, level in enumerate(levels)}
        cells = np.array([place[level] for level in factor.levels])[factor.codes]
        cells += len(levels) * parts.codes.astype(np.int64) if parts else 0
        weights = counts_of(sample, self.count) if self.count else None
        counts = floats(np.bincount(cells, weights, len(levels) * len(names or [0])))
        self._test(levels, counts.reshape(-1, len(levels)), names, bool(declared), outcome, context)

    def _matched(self, levels: list[str], counts: Floats, keep_order: bool) -> tuple[list[str], Floats, Floats]:
        """The categories, their counts [replicates, categories] and their expected shares."""
        ratios = self.expected or [1.0] * len(levels)
        if isinstance(ratios, list):
            require(
                len(ratios) == len(levels),
                f"`expected` has {len(ratios)} ratios for {len(levels)} categories, {listing(levels)}. Name them.",
            )
            return levels, counts, floats(ratios) / sum(ratios)
        place = {level: position for position, level in enumerate(levels)}
        named = {name if name in place else find_level(name, levels) or name: ratio for name, ratio in ratios.items()}
        require(len(named) == len(ratios), "`expected` names one category twice, in different spellings.")
        lacking = [
            level for level, total in zip(levels, counts.sum(axis=0), strict=True) if total and level not in named
        ]
        require(
            not lacking, f"the data have {listing(lacking)}, which `expected` lacks. Give it a ratio, or filter it out."
        )
        order = [name for name in dict.fromkeys([*levels, *named] if keep_order else named) if name in named]
        shares = floats([named[name] for name in order])
        return (
            order,
            np.c_[counts, np.zeros(len(counts))][:, [place.get(name, -1) for name in order]],
            shares / shares.sum(),
        )

    def _test(
        self, seen: list[str], parts: Floats, replicates: list[str], in_order: bool, outcome: Outcome, context: Context
    ) -> None:
        levels, parts, shares = self._matched(seen, parts, in_order)
        observed, n = parts.sum(axis=0), parts.sum()
        require(len(levels) > 1, f"there is only one category, {listing(levels)}. Name the others under `expected`.")
        require(n > 0, "all counts are zero.")
        require(len(levels) == 2 or self.alternative == "two_sided", "`alternative` is for two categories. Remove it.")
        expected = n * shares
        pooled = _fit_tests(observed, shares)
        tests = {
            name: counting.directed(test, observed[0] - expected[0], self.alternative) for name, test in pooled.items()
        }
        leading = "chi_square"
        if self.ordered:
            tests[leading := "kolmogorov_smirnov"] = discrete_test(observed, expected, context.generator())
        if len(levels) == 2:
            tests[leading := "exact"] = counting.binomial_test(observed[0], n, shares[0], self.alternative)
        for name, test in tests.items():
            outcome.add_test(name, test, recommended=name == leading)
        if replicates:
            each = [_fit_tests(part, shares) for part in parts]
            add_replicated_counts(parts, self.replicates or "", replicates, each, pooled, self.alpha, outcome)
        size = np.minimum(counting.cohens_w(pooled["chi_square"], n, self.confidence), counting.largest_w(shares))
        verdict = judge_size("cohens_w", size, pooled["chi_square"], n, self.trivial, self.confidence, outcome, context)
        sizes = dict(zip(Lead._fields[2:5], size, strict=True))
        outcome.add("association", {"name": "cohens_w", "n": int(n), **sizes, **verdict})
        cells = {
            "observed": observed.astype(np.int64),
            "expected": expected,
            "contribution": (observed - expected) ** 2 / expected,
        }
        limits = counting.proportion_limits(observed, n, self.confidence)
        outcome.add(
            "cells", {"category": levels, **cells, "share": observed / n, **vars(limits), "expected_share": shares}
        )
        for name, grouping in self.subdivide.items():
            matrix, description = regrouping(grouping, levels, self.column or "observed")
            add_subdivision(
                outcome, name, description, (matrix @ observed).sum(), _fit_tests(matrix @ observed, matrix @ shares)
            )
        self._warn(seen, levels, expected, in_order, outcome)
        if context.figures:
            outcome.figures.append(self._figure(levels, observed, expected))

    def _warn(self, seen: list[str], levels: list[str], expected: Floats, in_order: bool, outcome: Outcome) -> None:
        if counting.fit_counts_are_small(expected, self.alpha):
            advice = (
                "Rely on the exact test." if len(levels) == 2 or self.ordered else "Merge categories, or collect more."
            )
            tell = outcome.warn if len(levels) > 2 or self.trivial else outcome.aside
            tell(f"The expected counts are too small for chi-square and G, and for the interval of w. {advice}")
        if unseen := sorted({*levels} - {*seen}):
            outcome.warn(f"`expected` names {listing(unseen)}, which never occurs and counts as zero.")
        if not in_order and not isinstance(self.expected, dict) and (self.ordered or len(set(self.expected or ())) > 1):
            outcome.warn(
                f"The categories were taken in sorted order: {listing(levels)}. `levels` on the data sets another."
            )

    def lead_band(self) -> Band | None:
        return Band.up_to(self.trivial) if self.trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude_fit(self, table, row, tables, self.alternative)

    def decide(self, tables: Tables) -> FitDecisions:
        return decide_fit(self, tables)

    def _figure(self, levels: list[str], observed: Floats, expected: Floats) -> Figure:
        shown = levels[:LEVELS_DRAWN]
        layers: list[Layer] = [
            Bars(
                x=np.arange(len(shown)) + shift,
                height=counts[: len(shown)],
                width=0.38,
                label=word(name),
                colour=colour,
            )
            for name, counts, shift, colour in (("observed", observed, -0.2, 0), ("expected", expected, 0.2, 4))
        ]
        x, cut = Axis(label=self.column or "", ticks=shown), len(levels) if len(levels) > len(shown) else None
        return Figure(name="counts", x=x, y=Axis(label=word("count")), layers=layers, cut_from=cut)


def _fit_tests(observed: Floats, ratios: Floats) -> dict[str, Test]:
    return (
        counting.count_tests(observed, observed.sum() * ratios / ratios.sum(), len(ratios) - 1)
        if observed.any()
        else {}
    )
