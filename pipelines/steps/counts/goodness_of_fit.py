"""The `goodness_of_fit` step."""

from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from ....stats.arrays import Floats, floats
from ....stats.counts import goodness_of_fit as counting
from ....stats.counts.exact_tests import binomial_p
from ....stats.counts.kolmogorov_smirnov import discrete_test
from ....stats.counts.stacks import ChiSquares, totals
from ....stats.effects.verdicts import Band
from ....stats.factors import Factor
from ...conclusions import Conclusion, Row, Tables
from ...errors import listing, refuse_if
from ...figure import Axis, Bars, Figure, Layer, word
from ...spec.options import Alternative, Positive, Proportion, Text
from ..base.outcome import Outcome
from ..base.plots import LEVELS_DRAWN
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.counting import MAX_CELLS, Count, Grouping, add_subdivision, regroupings
from .shared.cross_table import CrossTables, Levels, count_tables
from .shared.expected_ratios import matched_to_ratios
from .shared.fit_decisions import FitDecisions, conclude_fit, decide_fit
from .shared.replicates import add_replicated_counts
from .shared.sizes import draw_size, judge_size, size_columns
from .shared.stacked import StackOutcome, analyse_stacks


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
        given = CrossTables.single(floats(list(counts.values())), ["observed"], [list(counts)])
        analyse_stacks([given], partial(self._add, in_order=True, context=context), outcome, context)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.column
        factor, declared = sample.categorical[self.column], sample.dataset.column(self.column).levels
        # A category that a group lacks, or that only `levels` names, counts as zero.
        levels, groups = list(declared or factor.levels), len(outcome.groups)
        place = {level: position for position, level in enumerate(levels)}
        codes = np.array([place[level] for level in factor.levels])[factor.codes]
        categories = Levels.every(Factor(self.column, codes, levels), groups)
        parts = Levels.occurring(sample, self.replicates, groups) if self.replicates else None
        too_large = np.flatnonzero(categories.sizes * (parts.sizes if parts else 1) > MAX_CELLS).tolist()
        refused = dict.fromkeys(too_large, f"the counts would pass the limit of {MAX_CELLS:,} cells.")
        stacks = count_tables(sample, [categories], parts, self.count, refused, outcome)
        analyse_stacks(stacks, partial(self._add, in_order=bool(declared), context=context), outcome, context)

    def _add(self, seen: CrossTables, outcome: StackOutcome, in_order: bool, context: Context) -> None:
        parts, shares = matched_to_ratios(seen, self.expected, in_order, outcome)
        levels, observed, n = parts.levels[0][0].tolist(), parts.counts, totals(parts.counts)
        outcome.require(
            len(levels) > 1, f"there is only one category, {listing(levels)}. Name the others under `expected`."
        )
        outcome.require(n > 0, "all counts are zero.")
        outcome.require(
            len(levels) == 2 or self.alternative == "two_sided", "`alternative` is for two categories. Remove it."
        )
        expected, pooled = n[:, None] * shares, counting.fit_tests(observed, shares)
        self._add_tests(observed, shares, pooled, outcome, context)
        if self.replicates:
            tests = counting.fit_tests(parts.layers.reshape(-1, len(levels)), shares)
            each = {kind: test.in_rows(len(n)) for kind, test in tests.items()}
            add_replicated_counts(parts, self.replicates, each, pooled, self.alpha, outcome)
        w = np.minimum(counting.cohens_w(pooled["chi_square"], n, self.confidence), counting.largest_w(shares))
        verdict = judge_size(w, pooled["chi_square"], n, self.trivial, self.confidence, outcome)
        outcome.add("association", {"name": "cohens_w", "n": n.astype(np.int64), **size_columns(w), **verdict})
        draw_size("cohens_w", w, self.trivial, outcome)
        counts = {"category": parts.levels[0], "observed": observed.astype(np.int64), "expected": expected}
        fit = {"contribution": (observed - expected) ** 2 / expected, "share": observed / n[:, None]}
        limits = counting.proportion_limits(observed, n[:, None], self.confidence)
        outcome.add("cells", {**counts, **fit, **vars(limits), "expected_share": shares[None]})
        for name, grouping in self.subdivide.items():
            (matrix, *_), description = regroupings(grouping, parts.levels[0], parts.names[0], outcome)
            merged = observed @ matrix.T
            add_subdivision(outcome, name, description, merged, counting.fit_tests(merged, matrix @ shares))
        self._warn(seen.levels[0][0].tolist(), levels, expected, in_order, outcome)
        outcome.draw(lambda i: self._figure(levels, observed[i], expected[i]))

    def _add_tests(
        self, observed: Floats, shares: Floats, pooled: dict[str, ChiSquares], outcome: StackOutcome, context: Context
    ) -> None:
        n = totals(observed)
        leading = "exact" if len(shares) == 2 else "kolmogorov_smirnov" if self.ordered else "chi_square"
        for name, test in pooled.items():
            outcome.add_test(name, test.directed(observed[:, 0] - n * shares[0], self.alternative), name == leading)
        if self.ordered:
            gaps = discrete_test(observed, n[:, None] * shares, context.generator)
            outcome.add_p("kolmogorov_smirnov", recommended=leading == "kolmogorov_smirnov", **vars(gaps))
        if leading == "exact":
            outcome.add_p("exact", binomial_p(observed[:, 0], n, shares[0], self.alternative), recommended=True)

    def _warn(
        self, seen: list[str], levels: list[str], expected: Floats, in_order: bool, outcome: StackOutcome
    ) -> None:
        small = outcome.of(counting.fit_counts_are_small(expected, self.alpha))
        advice = "Rely on the exact test." if len(levels) == 2 or self.ordered else "Merge categories, or collect more."
        tell = small.warn if len(levels) > 2 or self.trivial else small.aside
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
