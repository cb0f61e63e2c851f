"""The `correlation` step."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Floats, floats
from ....stats.association import correlation as product_moment
from ....stats.association.correlation import Coefficient, IntervalMethod, cosine, pearson, unit_length
from ....stats.association.dichotomous import biserial, tetrachoric
from ....stats.association.rank_correlation import kendall, score_correlation, scores
from ....stats.errors import AnalysisError, require
from ...errors import counted, listing, refuse_if
from ...figure import Axis, Figure, Layer, Line, Tiles, word
from ...spec.options import Alternative, Distinct, OpenCoefficient, Text, Whole
from ...spec.options import Coefficient as Bounded
from ..base.outcome import Outcome
from ..base.plots import forest, scatter
from ..base.sample import Role, Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..counts.shared.counting import counts_of

_TWO_VALUED = ("point_biserial", "biserial", "tetrachoric")
_WEIGHTED = ("top_down", "bottom_up")
_BY_RANK = ("spearman", "kendall", *_WEIGHTED)
COLUMNS_MAPPED = 30


@dataclass(frozen=True)
class _Pair:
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


_OPTIONAL = ("first_high", "second_high", "semipartial_r", "semipartial_r_reversed")


class CorrelationStep(DataOrReportedStep):
    """The correlation of every pair of columns, or the interval for a reported one.

    Each pair uses the rows that have both its values; partial correlations use complete rows. A two-valued column
    counts its second level as high; the table names it.

    | `method` | Test against zero | Interval |
    |---|---|---|
    | `pearson` | t | Fisher's z, or Muddapur's |
    | `spearman` | all permutations up to n = 10, ties included; t beyond | z with variance 1.06/(n - 3) |
    | `kendall` (tau-b) | exact without ties below n = 50, else normal | z with variance 0.437/(n - 4) |
    | `top_down`, `bottom_up` | all permutations up to n = 10; normal beyond | none |
    | `point_biserial` | t | Fisher's z |
    | `biserial` | the point-biserial's t | z with Soper's variance |
    | `tetrachoric` | the table's chi-square | z with the large-sample variance |
    | `concordance` (Lin) | none | z with Lin's variance |

    `top_down` gives most weight to the smallest values, which is to rank 1. Any other `null_value` is tested by z.
    """

    tables: ClassVar[dict[str, str]] = {
        "correlations": "Each pair's n, coefficient, limits and test, and how p was found."
    }
    lead: ClassVar[Lead | None] = Lead("correlations", ("first", "second"))
    complete_rows: ClassVar[bool] = False

    columns: Distinct[Text] = Field(default=[], max_length=500)
    """Two or more columns. The methods on ranks also take text with `levels`."""
    r: Bounded | None = None
    """In place of `data`: a reported Pearson or Spearman coefficient."""
    n: Annotated[Whole, Field(ge=3)] | None = None
    """The number of pairs behind `r`."""
    method: Literal[
        "pearson",
        "spearman",
        "kendall",
        "top_down",
        "bottom_up",
        "point_biserial",
        "biserial",
        "tetrachoric",
        "concordance",
    ] = "pearson"
    """The coefficient."""
    null_value: OpenCoefficient | None = None
    """The value to test against, in place of zero."""
    alternative: Alternative = "two_sided"
    """The direction of the tests."""
    interval: IntervalMethod = "fisher"
    """For Pearson's coefficient."""
    partial: bool = False
    """Hold the other columns constant. `semipartial_r` removes them from `second` alone, `_reversed` from `first`."""
    adjust: Literal["holm", "fdr"] | None = None
    """Add `p_adjusted`, over the pairs of one group."""
    count: Text | None = None
    """For `tetrachoric`: the column that says how many observations each row stands for."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            self.require_absent("this needs `data`.", "columns", "partial", "count")
            self.require_present("without `data`, give a reported `r` and its `n`.", "r", "n")
        else:
            self.require_absent("with `data` the coefficient is calculated.", "r", "n")
            refuse_if(len(self.columns) < 2 + self.partial, "columns", f"list at least {2 + self.partial} columns.")
        if self.method not in ("pearson", "spearman"):
            self.require_absent("this is for `pearson` and `spearman`.", "partial", "r")
        if self.method != "pearson":
            self.require_absent("this is for `pearson`.", "interval")
        if self.method != "tetrachoric":
            self.require_absent("this is for `tetrachoric`.", "count")
        refuse_if(
            self.method in _WEIGHTED and self.null_value, "null_value", "this method can only be tested against 0."
        )
        return self

    def uses(self) -> list[Use]:
        role: Role = "either" if self.method in _TWO_VALUED else "ranked" if self.method in _BY_RANK else "number"
        return [
            *use("category" if self.method == "tetrachoric" else role, columns=self.columns),
            *use("number", count=self.count),
        ]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        assert self.r is not None and self.n is not None
        found = pearson(self.r, self.n, self.alternative, kind=self.method)
        self._add([self._row("x", "y", self.n, found)], outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        values = {name: self._values(sample, name, outcome) for name in self.columns}
        weights = counts_of(sample, self.count) if self.count else None
        gaps = {name: np.isnan(each if weights is None else each + weights) for name, each in values.items()}
        if incomplete := int(np.any(list(gaps.values()), axis=0).sum()):
            scope = "altogether" if self.partial or len(values) == 2 else "of the pairs that need those values"
            outcome.warn(
                f"{incomplete:,} of {counted(sample.size, 'row')} have missing values and were left out {scope}."
            )
        rows = self._partial_rows(values) if self.partial else self._pair_rows(values, gaps, weights, outcome)
        highest = {
            name: factor.levels[factor.codes.max()] for name, factor in sample.categorical.items() if name in values
        }
        rows = [replace(row, first_high=highest.get(row.first), second_high=highest.get(row.second)) for row in rows]
        self._add(rows, outcome, context)
        if context.figures:
            outcome.figures.insert(0, self._scatter(sample, values) if len(values) == 2 else self._heat_map(rows))

    def _values(self, sample: Sample, name: str, outcome: Outcome) -> Floats:
        if name in sample.numeric:
            return sample.numbers(name)
        factor = sample.categorical[name]
        present = [factor.levels[code] for code in np.unique(factor.codes) if code >= 0]
        require(len(present) <= 2, f"'{name}' should have two values but has {listing(present)}. Filter or recode it.")
        return np.where(factor.codes < 0, np.nan, factor.codes)

    def _scored(self, values: Floats) -> Floats:
        if self.method in ("spearman", *_WEIGHTED):
            values = scores(values, None if self.method == "spearman" else self.method)  # type: ignore[arg-type]
        return unit_length(values)

    def _pair_rows(
        self, values: dict[str, Floats], gaps: dict[str, Bools], weights: Floats | None, outcome: Outcome
    ) -> list[_Pair]:
        whole: Callable[[str], Floats] = cache(lambda name: self._scored(values[name]))
        rows, faults = [], []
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
                rows.append(self._row(first, second, n, found))
            except AnalysisError as error:
                faults.append(str(error))
                rows.append(_Pair(first, second, n, np.nan))
        require(len(faults) < len(rows), faults[0] if faults else "")
        for fault in faults:
            outcome.undefined(f"A correlation is undefined: {fault}")
        return rows

    def _coefficient(
        self, x: Floats, y: Floats, units: tuple[Floats, Floats], counts: Floats | None, pair: str, outcome: Outcome
    ) -> Coefficient:
        r = cosine(*units)
        if self.method in ("spearman", *_WEIGHTED):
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

    def _partial_rows(self, values: dict[str, Floats]) -> list[_Pair]:
        matrix = np.column_stack(list(values.values()))
        matrix = matrix[~np.isnan(matrix).any(axis=1)]
        if self.method == "spearman" and len(matrix):
            matrix = np.column_stack([scores(column) for column in matrix.T])
        partial, semipartial = product_moment.partial_correlations(matrix, self.columns)
        rows = []
        for i, j in itertools.combinations(range(len(values)), 2):
            found = pearson(float(partial[i, j]), len(matrix), self.alternative, len(values) - 2, self.method)
            row = self._row(self.columns[i], self.columns[j], len(matrix), found)
            rows.append(replace(row, semipartial_r=semipartial[i, j], semipartial_r_reversed=semipartial[j, i]))
        return rows

    def _row(self, first: str, second: str, n: int, found: Coefficient) -> _Pair:
        limits = found.limits(self.confidence)
        if self.interval == "muddapur" and found.test and found.test.df1:
            limits = product_moment.muddapur_limits(found.estimate, found.test.df1, self.confidence)
        by_z = self.null_value or (self.null_value is not None and found.test is None)
        test = found.z_test(self.null_value or 0, self.alternative) if by_z else found.test
        row = _Pair(first, second, n, found.estimate, *limits or (None, None))
        if test is None:
            return replace(row, p_value=np.nan if by_z else None)
        return replace(row, statistic=test.statistic, df=test.df1, p_value=test.p_value, method=test.method)

    def _add(self, rows: list[_Pair], outcome: Outcome, context: Context) -> None:
        columns = {field.name: [getattr(row, field.name) for row in rows] for field in fields(_Pair)}
        columns = {
            name: each for name, each in columns.items() if name not in _OPTIONAL or each.count(None) < len(rows)
        }
        if self.adjust:
            adjusted = product_moment.adjusted_p(floats(columns["p_value"]), self.adjust).tolist()
            columns["p_adjusted"] = [None if row.p_value is None else p for row, p in zip(rows, adjusted, strict=True)]
        outcome.add("correlations", columns)
        if any(np.isfinite(row.estimate) and np.isnan(row.p_value or 0) for row in rows):
            outcome.undefined(
                "A test against `null_value` is undefined, because the coefficient has no standard error."
            )
        if any(abs(row.estimate) == 1 and row.lower is not None for row in rows):
            outcome.undefined(
                "A correlation is perfect: its t or z is unbounded, and its interval says nothing of precision."
            )
        if context.figures and any(row.lower is not None for row in rows):
            pairs = [word("pair", f"{row.first}\n{row.second}") for row in rows]
            outcome.figures.append(
                forest("intervals", pairs, columns["estimate"], columns["lower"], columns["upper"], word("estimate"))
            )

    def _scatter(self, sample: Sample, values: dict[str, Floats]) -> Figure:
        kept = ~np.isnan(np.column_stack(list(values.values()))).any(axis=1)
        x, y = (each[kept] for each in values.values())
        axes = [Axis(label=name) for name in values]
        for position, (name, each) in enumerate(zip(values, (x, y), strict=True)):
            if levels := sample.levels(name):
                at = np.unique(each)
                ticks = [levels[int(code)] for code in at]
                axes[position] = Axis(label=name, ticks=ticks, at=at, limits=(at[0] - 0.5, at[-1] + 0.5))
                each += (np.arange(len(each)) * (0.618034, 0.754878)[position] % 1 - 0.5) * 0.3
        layers: list[Layer] = [scatter(x, y)]
        if self.method == "concordance":
            ends = [min(x.min(), y.min()), max(x.max(), y.max())]
            layers.append(Line(x=ends, y=ends, label=word("identity"), colour=1, dashed=True))
        return Figure(name="scatter", x=axes[0], y=axes[1], layers=layers)

    def _heat_map(self, rows: list[_Pair]) -> Figure:
        place = {name: position for position, name in enumerate(self.columns[:COLUMNS_MAPPED])}
        shown = [row for row in rows if row.second in place and np.isfinite(row.estimate)]
        boxes = [(place[row.first] - 0.5, place[row.second] - 1.5, 1, 1) for row in shown]
        shade = [row.estimate for row in shown]
        text = [f"{r:.2f}".replace("0.", ".").replace("-", "−") for r in shade] if len(place) <= 12 else []
        return Figure(
            name="heat_map",
            x=Axis(ticks=list(place)[:-1]),
            y=Axis(ticks=list(place)[1:], limits=(len(place) - 1.5, -0.5)),
            layers=[Tiles(boxes=boxes, shade=shade, limit=1, text=text, label=word("estimate"))],
            square=True,
            cut_from=len(self.columns) if len(self.columns) > COLUMNS_MAPPED else None,
        )
