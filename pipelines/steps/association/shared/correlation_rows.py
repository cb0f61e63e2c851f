"""The rows of `correlations`: each pair's coefficient, limits and test, by the method asked for."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.association import correlation as product_moment
from .....stats.association import influential_row
from .....stats.association.bends import Shape
from .....stats.association.correlation import Coefficient, IntervalMethod, cosine, pearson, unit_length
from .....stats.association.dichotomous import biserial, tetrachoric
from .....stats.association.influential_row import Influence
from .....stats.association.rank_correlation import kendall, score_correlation, scores
from .....stats.distributions.tails import Alternative
from .....stats.effects.verdicts import Band
from .....stats.errors import AnalysisError, require
from ....errors import counted, listing
from ...base.outcome import Outcome
from ...base.sample import Sample

Method: TypeAlias = Literal[
    "pearson",
    "spearman",
    "kendall",
    "top_down",
    "bottom_up",
    "point_biserial",
    "biserial",
    "tetrachoric",
    "concordance",
]
TWO_VALUED = ("point_biserial", "biserial", "tetrachoric")
WEIGHTED = ("top_down", "bottom_up")
BY_RANK = ("spearman", "kendall", *WEIGHTED)


@dataclass(frozen=True)
class Pair:
    """A row of `correlations`. None means that a value does not apply, and NaN that it is undefined."""

    first: str
    second: str
    n: int
    estimate: float
    lower: float | None = None
    upper: float | None = None
    statistic: float | None = None
    df: float | None = None
    p_value: float | None = None
    method: str | None = None
    # These are columns only where some pair has them.
    first_high: str | None = None
    second_high: str | None = None
    semipartial_r: float | None = None
    semipartial_r_reversed: float | None = None
    shape: Shape | None = None
    # These are kept for the verdict and the warnings.
    p_below_trivial: float | None = None
    influence: Influence | None = None


def values_of(sample: Sample, name: str) -> Floats:
    if name in sample.numeric:
        return sample.numbers(name)
    factor = sample.categorical[name]
    present = [factor.levels[code] for code in np.unique(factor.codes) if code >= 0]
    require(len(present) <= 2, f"'{name}' should have two values but has {listing(present)}. Filter or recode it.")
    return np.where(factor.codes < 0, np.nan, factor.codes)


@dataclass(frozen=True)
class Correlator:
    """What is asked of every pair."""

    method: Method
    interval: IntervalMethod
    confidence: float
    null_value: float | None
    alternative: Alternative
    band: Band | None

    def _scored(self, values: Floats) -> Floats:
        if self.method in ("spearman", *WEIGHTED):
            values = scores(values, None if self.method == "spearman" else self.method)  # type: ignore[arg-type]
        return unit_length(values)

    def pair_rows(
        self, values: dict[str, Floats], gaps: dict[str, Bools], weights: Floats | None, outcome: Outcome
    ) -> list[Pair]:
        whole: Callable[[str], Floats] = cache(lambda name: self._scored(values[name]))
        rows, faults, pairs = [], [], math.comb(len(values), 2)
        for first, second in itertools.combinations(values, 2):
            kept = ~(gaps[first] | gaps[second])
            complete = kept.all()
            x, y = (values[name] if complete else values[name][kept] for name in (first, second))
            counts = None if weights is None else weights[kept]
            n = len(x) if counts is None else int(counts.sum())
            try:
                require(
                    n >= 3, f"'{first}' and '{second}' have {counted(n, 'complete row')}, and a correlation needs 3."
                )
                units = (whole(first), whole(second)) if complete else (self._scored(x), self._scored(y))
                for name, unit in zip((first, second), units, strict=True):
                    require(np.isfinite(unit[0]), f"all values of '{name}' are equal, so it correlates with nothing.")
                found = self._coefficient(x, y, units, counts, f"'{first}' and '{second}'", outcome)
                row = self._row(first, second, n, found)
                if self.method == "pearson" and (pull := influential_row.on_pair(x, y, units, found.estimate, pairs)):
                    row = replace(row, influence=_among_all_rows(pull, kept))
                rows.append(row)
            except AnalysisError as error:
                faults.append(str(error))
                rows.append(Pair(first, second, n, np.nan))
        require(len(faults) < len(rows), faults[0] if faults else "")
        for fault in faults:
            outcome.undefined(f"A correlation is undefined: {fault}")
        return rows

    def _coefficient(
        self, x: Floats, y: Floats, units: tuple[Floats, Floats], counts: Floats | None, pair: str, outcome: Outcome
    ) -> Coefficient:
        r = cosine(*units)
        if self.method in ("spearman", *WEIGHTED):
            return score_correlation(r, *units, self.method != "spearman", self.alternative)
        if self.method in ("kendall", "concordance"):
            return kendall(x, y, self.alternative) if self.method == "kendall" else product_moment.concordance(x, y)
        if self.method == "tetrachoric":
            table = floats(np.bincount(2 * (x > x.min()) + (y > y.min()), counts, 4).reshape(2, 2))
            require(table.sum(axis=0).all() and table.sum(axis=1).all(), f"one of {pair} has no counts at one level.")
            if not table.all():
                outcome.undefined(f"The table of {pair} has an empty cell, which forces ±1 and leaves no interval.")
            return tetrachoric(table, self.alternative)
        found = pearson(r, len(x), self.alternative)
        if self.method == "pearson":
            return found
        split = [each for each in (x, y) if np.all((each == each.min()) | (each == each.max()))]
        require(split, f"one of {pair} must have just two values for `method: {self.method}`.")
        if self.method == "biserial":
            found = biserial(found, float(np.mean(split[0] > split[0].min())), len(x))
            if found.z_variance is None:
                outcome.undefined(
                    f"The biserial estimate for {pair} passes ±1: the data are not normal. It has no interval."
                )
        return found

    def partial_rows(self, values: dict[str, Floats]) -> list[Pair]:
        matrix = np.column_stack(list(values.values()))
        names, kept = list(values), np.asarray(~np.isnan(matrix).any(axis=1))
        matrix = matrix[kept]
        if self.method == "spearman" and len(matrix):
            matrix = np.column_stack([scores(column) for column in matrix.T])
        partial, semipartial = product_moment.partial_correlations(matrix, names)
        pull = influential_row.on_partials(matrix, partial) if self.method == "pearson" else None
        rows = []
        for i, j in itertools.combinations(range(len(values)), 2):
            found = pearson(float(partial[i, j]), len(matrix), self.alternative, len(values) - 2, self.method)
            row = self._row(names[i], names[j], len(matrix), found)
            if pull and pull[:2] == (i, j):
                row = replace(row, influence=_among_all_rows(pull[2], kept))
            rows.append(replace(row, semipartial_r=semipartial[i, j], semipartial_r_reversed=semipartial[j, i]))
        return rows

    def reported_row(self, r: float | list[float], n: int) -> Pair:
        if not isinstance(r, list):
            return self._row("x", "y", n, pearson(r, n, self.alternative, kind=self.method))
        partial, semipartial, reverse = product_moment.partial_of_three(*r)
        row = self._row("x", "y", n, pearson(partial, n, self.alternative, 1, self.method))
        return replace(row, semipartial_r=semipartial, semipartial_r_reversed=reverse)

    def _row(self, first: str, second: str, n: int, found: Coefficient) -> Pair:
        limits = found.limits(self.confidence)
        if self.interval == "muddapur" and found.test and found.test.df1:
            limits = product_moment.muddapur_limits(found.estimate, found.test.df1, self.confidence)
        by_z = self.null_value or (self.null_value is not None and found.test is None)
        test = found.z_test(self.null_value or 0, self.alternative) if by_z else found.test
        lower, upper = limits or (None, None)
        row = Pair(first, second, n, found.estimate, lower, upper, p_below_trivial=self._p_below_trivial(found))
        if test is None:
            return replace(row, p_value=np.nan if by_z else None)
        return replace(row, statistic=test.statistic, df=test.df1, p_value=test.p_value, method=test.method)

    def _p_below_trivial(self, found: Coefficient) -> float | None:
        if self.band is None or found.z_variance is None or is_degenerate(self.method, found.estimate):
            return None
        if self.interval == "muddapur" and found.test and found.test.df1:
            return product_moment.muddapur_equivalence_p(found.estimate, found.test.df1, self.band)
        return product_moment.z_equivalence_p(found.estimate, found.z_variance, self.band)


def is_degenerate(method: Method, estimate: float | None) -> bool:
    """A few ranks can agree perfectly by luck, so the interval of no width that follows is no evidence."""
    return method in BY_RANK and estimate in (-1, 1)


def _among_all_rows(pull: Influence, kept: Bools) -> Influence:
    return replace(pull, row=int(np.flatnonzero(kept)[pull.row]))
