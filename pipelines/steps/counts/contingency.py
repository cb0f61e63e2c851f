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
from ....stats.errors import require
from ...errors import listing, refuse_if, suggestion
from ...spec.options import Alternative, Distinct, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.counting import MAX_CELLS, Count, Grouping, add_replicates, add_subdivision, counts_of, regrouping
from .shared.mosaic import mosaic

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
        "`ives_gibbons`, `odds_ratio`; for more factors `cohens_w` and `cramers_v:<factor>`.",
        "cells": "Each cell's observed and expected count, contribution to chi-square, and adjusted residual.",
        "replicates": "Each replicate's own chi-square.",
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
    """The column that tells repeated samples apart. They are tested for heterogeneity, then pooled."""
    subdivide: dict[str, dict[str, Grouping]] = Field(default={})
    """By name, then by factor: the levels to keep. A nested list is merged, as in `[a, [b, c]]`."""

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
        else:
            self.require_absent("with `data` the rows are counted.", "observed")
            refuse_if(len(self.factors) < 2, "factors", "list at least two columns.")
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

    def uses(self) -> list[Use]:
        return [*use("category", factors=self.factors, replicates=self.replicates), *use("number", count=self.count)]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        if isinstance(self.observed, dict):
            levels = [list(self.observed), list(next(iter(self.observed.values())))]
            table = floats([[row[column] for column in levels[1]] for row in self.observed.values()])
        else:
            table = floats(self.observed or [])
            levels = [[str(position + 1) for position in range(size)] for size in table.shape]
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
        for name, test in (fourfold.fourfold_tests(table, self.alternative) if square else pooled).items():
            outcome.add_test(name, test, recommended=name == leading)
        if small:
            advice = "Rely on Fisher's exact test." if square else "Merge levels, or collect more."
            outcome.warn(
                f"The expected counts are too small for chi-square and G, and for the intervals built on them. {advice}"
            )
        if table.ndim == 2:
            self._add_association(table, pooled["chi_square"], outcome)
        else:
            self._add_multiway(table, pooled["chi_square"], outcome)
        if replicates:
            each = {
                name: (part.sum(), tables.independence_tests(part))
                for name, part in zip(replicates, parts, strict=True)
            }
            add_replicates(outcome, each, pooled, self.alpha)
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

    def _add_association(self, table: Floats, test: Test, outcome: Outcome) -> None:
        n = table.sum()
        w = cohens_w(test, n, self.confidence)
        _add_size(outcome, "cramers_v", n, np.minimum(w / np.sqrt(min(table.shape) - 1), 1))
        w = np.minimum(w, np.sqrt(min(table.shape) - 1))
        _add_size(outcome, "contingency_coefficient", n, w / np.sqrt(1 + w**2))
        if table.shape != (2, 2):
            return
        odds, exact = fourfold.odds_ratio(table, self.confidence)
        _add_size(outcome, "phi", n, fourfold.phi(table, self.confidence))
        _add_size(outcome, "yule_q", n, fourfold.yule_q(odds), exact)
        _add_size(outcome, "ives_gibbons", n, fourfold.ives_gibbons(table, self.confidence), True)
        _add_size(outcome, "odds_ratio", n, odds, exact)
        if not table.all():
            outcome.undefined(
                "A cell is empty, so the odds ratio is zero or unbounded and only one of its limits informs."
            )

    def _add_multiway(self, table: Floats, test: Test, outcome: Outcome) -> None:
        n = table.sum()
        _add_size(outcome, "cohens_w", n, cohens_w(test, n, self.confidence))
        for axis, name in enumerate(self._names):
            flat = tables.against_the_rest(table, axis)
            partial = tables.independence_tests(flat)["chi_square"]
            outcome.add_test(f"partial:{name}", partial, recommended=False)
            v = cohens_w(partial, n, self.confidence) / np.sqrt(min(flat.shape) - 1)
            _add_size(outcome, f"cramers_v:{name}", n, np.minimum(v, 1))
        for axis, name in enumerate(self._names):
            if conditional := tables.conditional_test(table, axis):
                outcome.add_test(f"conditional:{name}", conditional, recommended=False)


def _add_size(outcome: Outcome, name: str, n: float, values: Floats, exact: bool = False) -> None:
    limits = dict(zip(("estimate", "lower", "upper"), values, strict=True))
    outcome.add("association", {"name": name, "n": int(n), **limits, "method": "exact" if exact else "approximate"})
    if not values[1] and not values[2]:
        outcome.warn("An interval of [0, 0] is not a sign of precision: the fit is closer than chance usually gives.")
