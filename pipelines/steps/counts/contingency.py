"""The `contingency` step."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.counts import contingency as tables
from ....stats.counts import fourfold
from ....stats.counts.goodness_of_fit import cohens_w, table_counts_are_small
from ....stats.distributions.tails import Test
from ....stats.effects.verdicts import Band
from ....stats.errors import require
from ...conclusions import Conclusion, Row, Tables
from ...errors import listing, refuse_if, suggestion
from ...spec.options import Alternative, Distinct, Positive, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..base.trivial import verdict_columns
from .shared.counting import MAX_CELLS, Count, Grouping, add_subdivision, counts_of, regrouping
from .shared.mosaic import mosaic
from .shared.multiway import add_multiway
from .shared.pooling import add_replicated_tables
from .shared.sizes import add_size, judge_size, odds_figure
from .shared.table_decisions import TableDecisions, conclude_row, decide_table, warn_if_fisher_differs

_NO_ODDS_RATIO = (
    "a bound above 1 is one on the odds ratio, which only a 2 x 2 table has. "
    "Give one below 1, such as 0.1, on Cramér's V (on Cohen's w with three or more factors)."
)
_OWN_COLUMNS = ("observed", "expected", "contribution", "adjusted_residual")


class ContingencyStep(DataOrReportedStep):
    """Whether classifications are independent, and how strongly they go together.

    The report leads with chi-square; for a 2 x 2 table with both margins fixed or small counts, with Fisher's exact
    test. In a 2 x 2 table, association is positive when first goes with first. A level with no counts is dropped with a
    warning; zeros in cells are never altered.

    With three or more factors, `chi_square` and `g` test mutual independence, `partial:<factor>` tests that factor
    against the combinations of the others, and `conditional:<factor>` tests the others within each of its levels.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`chi_square` and `g`; for 2 x 2 their `_yates` forms, `cochran_haber` and `fisher`; `heterogeneity`. "
        "`recommended` marks the one that the report leads with.",
        "association": "With limits: `cramers_v`, `contingency_coefficient`; for 2 x 2 `phi`, `yule_q`, "
        "`ives_gibbons`, `odds_ratio`; for more factors `cohens_w` and `cramers_v:<factor>`. With "
        "`trivial`, the size that it bounds has `p_below_trivial` and a `verdict`.",
        "cells": "Each cell's observed and expected count, contribution to chi-square, and adjusted residual.",
        "g_tests": "With three or more factors, G for each `partial:<factor>` and `conditional:<factor>`.",
        "layers": "With three factors, the chi-square and any odds ratio of two within each level of the third.",
        "replicates": "Each replicate's own chi-square, and for 2 x 2 its odds ratio.",
        "homogeneity": "Whether the replicates, or the layers of three factors, share one association: `breslow_day` "
        "for replicated 2 x 2 tables, else `no_interaction`. The report goes by it, since `heterogeneity` in `tests` "
        "holds only where there is no association and the margins agree.",
        "pooling": "What pooling over the replicates, or over each of three factors, does: chi-square in `total` and "
        "`pooled`, and the Cochran-Mantel-Haenszel test `within`, with odds ratios for 2 x 2. Its `paradox` is "
        "`reversed`, `created`, `hidden`, `distorted`, `unstable` (reversed within chance) or empty. With both "
        "margins fixed, also `pooled_yates` and `heterogeneity_yates`, the total less that.",
        "subdivisions": "The tests of each subdivision.",
    }
    lead: ClassVar[Lead | None] = Lead("association", ("name",))

    factors: Distinct[Text] = Field(default=[], max_length=8)
    """The classifying columns; with `observed`, the names of its rows and columns."""
    count: Text | None = None
    """The column that says how many observations each row stands for."""
    observed: list[list[Count]] | dict[str, dict[str, Count]] | None = None
    """In place of `data`: a table as a list of rows, or as a mapping of rows to mappings of columns."""
    fixed_margins: Literal["none", "one", "both"] = "none"
    """Which totals the design fixed in advance."""
    alternative: Alternative = "two_sided"
    """For 2 x 2: `greater` looks for a positive association."""
    replicates: Text | None = None
    """The column that tells repeated samples apart. They are pooled, with a warning where that misleads."""
    subdivide: dict[str, dict[str, Grouping]] = Field(default={})
    """By name, then by factor: the levels to keep. A nested list is merged, as in `[a, [b, c]]`."""
    trivial: Positive | None = None
    """The largest association that would not matter. Below 1 it bounds Cramér's V, or Cohen's w with three or more
    factors. Above 1, for 2 x 2, it bounds the odds ratio, from 1/`trivial` to `trivial`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            self.require_present("give `data` with `factors`, or the table.", "observed")
            self.require_absent("this needs `data`.", "count", "replicates")
            refuse_if(len(self.factors) not in (0, 2), "factors", "name the table's rows and its columns.")
            rows = list(self.observed.values()) if isinstance(self.observed, dict) else self.observed or []
            shapes = {frozenset(row) if isinstance(row, dict) else len(row) for row in rows}
            refuse_if(
                len(shapes) != 1 or not rows[0], "observed", "every row needs a count for each of the same columns."
            )
            # Empty levels are dropped, so they do not count.
            filled = tables.without_empty_levels(self._observed()[0])
            refuse_if(self._bounds_odds and max(filled.shape) > 2, "trivial", _NO_ODDS_RATIO)
        else:
            self.require_absent("with `data` the rows are counted.", "observed")
            refuse_if(len(self.factors) < 2, "factors", "list at least two columns.")
        refuse_if(self._bounds_odds and len(self.factors) > 2, "trivial", _NO_ODDS_RATIO)
        refuse_if(self.trivial == 1, "trivial", "give a bound below 1 on Cramér's V, or above 1 on the odds ratio.")
        for factor in (factor for each in self.subdivide.values() for factor in each):
            refuse_if(
                factor not in self._names,
                "subdivide",
                f"'{factor}' is no factor. {suggestion(factor, self._names, 'factors')}",
            )
        return self

    @property
    def _names(self) -> list[str]:
        return self.factors or ["row", "column"]

    @property
    def _bounds_odds(self) -> bool:
        return self.trivial is not None and self.trivial > 1

    def uses(self) -> list[Use]:
        return [*use("category", factors=self.factors, replicates=self.replicates), *use("number", count=self.count)]

    def _observed(self) -> tuple[Floats, list[list[str]]]:
        if isinstance(self.observed, dict):
            levels = [list(self.observed), list(next(iter(self.observed.values())))]
            table = floats([[row[column] for column in levels[1]] for row in self.observed.values()])
        else:
            table = floats(self.observed or [])
            levels = [[str(position + 1) for position in range(size)] for size in table.shape]
        return table, levels

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        table, levels = self._observed()
        self._test(table[None], levels, [], outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        factors = [sample.factor(name) for name in (*([self.replicates] if self.replicates else []), *self.factors)]
        shape = [len(factor.levels) for factor in factors]
        widest = max(factors, key=lambda factor: len(factor.levels))
        require(
            math.prod(shape) <= MAX_CELLS and (self.count or not 20 < len(widest.levels) == sample.size),
            f"'{widest.name}' has {len(widest.levels):,} levels, like an ID or a measurement, and the table would have "
            f"{math.prod(shape):,} cells (the limit is {MAX_CELLS:,}). Group its values, or take it out.",
        )
        cells = np.ravel_multi_index([factor.codes for factor in factors], shape)
        counts = floats(np.bincount(cells, counts_of(sample, self.count) if self.count else None, math.prod(shape)))
        levels = [list(factor.levels) for factor in factors]
        replicates = levels.pop(0) if self.replicates else []
        self._test(counts.reshape(-1, *map(len, levels)), levels, replicates, outcome, context)

    def _test(
        self, parts: Floats, every: list[list[str]], replicates: list[str], outcome: Outcome, context: Context
    ) -> None:
        whole, levels = parts.sum(axis=0), []
        require(whole.any(), "all counts are zero.")
        for name, names, margin in zip(self._names, every, tables.margins(whole), strict=True):
            levels.append([level for level, total in zip(names, margin.ravel(), strict=True) if total])
            require(len(levels[-1]) > 1, f"'{name}' has counts in only one level, so there is nothing to compare.")
            if empty := [level for level, total in zip(names, margin.ravel(), strict=True) if not total]:
                outcome.warn(f"In '{name}', {listing(empty)} is empty and was dropped from the table.")
        table = tables.without_empty_levels(whole)
        expected, pooled = tables.expected_counts(table), tables.independence_tests(table)
        square, small = table.shape == (2, 2), table_counts_are_small(expected, self.alpha)
        require(square or self.alternative == "two_sided", "`alternative` is for 2 x 2 tables. Remove it.")
        leading = "fisher" if square and (small or self.fixed_margins == "both") else "chi_square"
        require(square or not self._bounds_odds, f"`trivial`: {_NO_ODDS_RATIO}")
        tests = fourfold.fourfold_tests(table, self.alternative) if square else pooled
        for name, test in tests.items():
            outcome.add_test(name, test, recommended=name == leading)
        if small:
            self._warn_of_small_counts(square, outcome)
        elif square and leading == "chi_square":
            warn_if_fisher_differs(tests, expected, self.alpha, outcome)
        if table.ndim == 2:
            self._add_association(table, pooled["chi_square"], outcome, context)
        else:
            n, test = table.sum(), pooled["chi_square"]
            w = cohens_w(test, n, self.confidence)
            verdict = judge_size("cohens_w", w, test, n, self.trivial, self.confidence, outcome, context)
            add_size(outcome, "cohens_w", n, w, verdict=verdict)
            add_multiway(table, self._names, levels, self, outcome)
        if self.replicates:
            strata = parts[np.ix_(np.ones(len(parts), bool), *(each.ravel() > 0 for each in tables.margins(whole)))]
            both_fixed = self.fixed_margins == "both"
            add_replicated_tables(strata, self.replicates, replicates, tests[leading], both_fixed, self, outcome)
        for name, groupings in self.subdivide.items():
            part, descriptions = whole, list[str]()
            for factor, grouping in groupings.items():
                axis = self._names.index(factor)
                matrix, description = regrouping(grouping, every[axis], factor)
                part = np.moveaxis(np.tensordot(matrix, part, (1, axis)), 0, axis)
                descriptions.append(description)
            add_subdivision(outcome, name, "; ".join(descriptions), part.sum(), tables.independence_tests(part))
        residuals = tables.adjusted_residuals(table)
        self._add_cells(
            levels, (table.astype(np.int64), expected, (table - expected) ** 2 / expected, residuals), outcome
        )
        if context.figures:
            outcome.figures += mosaic(table, residuals, self._names, levels)

    def _add_cells(self, levels: Sequence[Sequence[str]], values: Sequence[Any], outcome: Outcome) -> None:
        names = [f"factor_{name}" if name in _OWN_COLUMNS else name for name in self._names]
        labels = dict(zip(names, zip(*itertools.product(*levels), strict=True), strict=True))
        outcome.add("cells", labels | {name: each.ravel() for name, each in zip(_OWN_COLUMNS, values, strict=True)})

    def _add_association(self, table: Floats, test: Test, outcome: Outcome, context: Context) -> None:
        n, most = table.sum(), np.sqrt(min(table.shape) - 1)
        w = cohens_w(test, n, self.confidence)
        on_v = None if self._bounds_odds else self.trivial
        v = np.minimum(w / most, 1)
        verdict = judge_size("cramers_v", v, test, n, on_v, self.confidence, outcome, context, most)
        add_size(outcome, "cramers_v", n, v, verdict=verdict)
        w = np.minimum(w, most)
        add_size(outcome, "contingency_coefficient", n, w / np.sqrt(1 + w**2))
        if table.shape != (2, 2):
            return
        odds, exact = fourfold.odds_ratio(table, self.confidence)
        add_size(outcome, "phi", n, fourfold.phi(table, self.confidence))
        add_size(outcome, "yule_q", n, fourfold.yule_q(odds), exact)
        add_size(outcome, "ives_gibbons", n, fourfold.ives_gibbons(table, self.confidence), True)
        verdict = {}
        if self.trivial and self._bounds_odds:
            p_below = fourfold.odds_ratio_equivalence_p(table, self.trivial)
            verdict = verdict_columns(odds[1], odds[2], p_below, Band.of_ratio(self.trivial))
            outcome.figures += [odds_figure(odds, self.trivial)] if context.figures else []
        add_size(outcome, "odds_ratio", n, odds, exact, verdict)
        if not table.all():
            outcome.aside("A cell is empty, so the odds ratio is zero or unbounded and only one of its limits informs.")

    def _warn_of_small_counts(self, square: bool, outcome: Outcome) -> None:
        advice = "Rely on Fisher's exact test." if square else "Merge levels, or collect more."
        leads_with_v = not square or (self.trivial and not self._bounds_odds)
        (outcome.warn if leads_with_v else outcome.aside)(
            f"The expected counts are too small for chi-square and G, and for the intervals built on them. {advice}"
        )

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude_row(self, table, row, tables, self.alternative)

    def decide(self, tables: Tables) -> TableDecisions:
        return decide_table(self, tables, self._names, self.replicates, self.trivial)
