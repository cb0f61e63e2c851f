"""The `correlation` step."""

from dataclasses import fields, replace
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import floats
from ....stats.association.correlation import IntervalMethod, adjusted_p, possible_range
from ....stats.association.influential_row import Influence
from ....stats.effects.verdicts import Band
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import counted, refuse_if
from ...spec.options import Alternative, Coefficient, Distinct, OpenCoefficient, Positive, Text, Whole
from ..base.outcome import Outcome
from ..base.sample import Role, Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..base.trivial import verdict_columns
from ..counts.shared.counting import counts_of
from .shared.correlation_checks import CHECKED, check_pairs, influence_warning
from .shared.correlation_figures import heat_map, intervals, pair_scatter
from .shared.correlation_rows import BY_RANK, TWO_VALUED, WEIGHTED, Correlator, Method, Pair, is_degenerate, values_of

_OPTIONAL = ("first_high", "second_high", "semipartial_r", "semipartial_r_reversed", "shape")
_NOT_COLUMNS = ("p_below_trivial", "influence")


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

    With `pearson`, `spearman` and `kendall`, and without `partial`, a step of up to about 100 coefficients warns of a
    bend that the coefficient cannot show; and for two columns, of rows that are not independent.
    """

    tables: ClassVar[dict[str, str]] = {
        "correlations": "Each pair's n, coefficient, limits and test, and how p was found. With `trivial`, its "
        "verdict. Where a relation clearly bends, `shape` is `turning` (it rises and falls) or `curved`."
    }
    lead: ClassVar[Lead | None] = Lead("correlations", ("first", "second"))
    complete_rows: ClassVar[bool] = False

    columns: Distinct[Text] = Field(default=[], max_length=500)
    """Two or more columns. The methods on ranks also take text with `levels`."""
    r: Coefficient | list[Coefficient] | None = None
    """In place of `data`: a reported Pearson or Spearman coefficient. With `partial`, the three `[r_xy, r_xz, r_yz]`,
    which give the correlation of x and y with z held constant."""
    n: Annotated[Whole, Field(ge=3)] | None = None
    """The number of pairs behind `r`."""
    method: Method = "pearson"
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
    trivial: Annotated[Positive, Field(lt=1)] | None = None
    """How far the coefficient can lie from `null_value`, or from zero, without mattering. Adds `verdict` and
    `p_below_trivial`, both by the method of the interval and not adjusted."""
    count: Text | None = None
    """For `tetrachoric`: the column that says how many observations each row stands for."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            self.require_absent("this needs `data`.", "columns", "count")
            self.require_present("without `data`, give a reported `r` and its `n`.", "r", "n")
            self._check_reported()
        else:
            self.require_absent("with `data` the coefficient is calculated.", "r", "n")
            refuse_if(len(self.columns) < 2 + self.partial, "columns", f"list at least {2 + self.partial} columns.")
        if self.method not in ("pearson", "spearman"):
            self.require_absent("this is for `pearson` and `spearman`.", "partial", "r")
        if self.method != "pearson":
            self.require_absent("this is for `pearson`.", "interval")
        if self.method != "tetrachoric":
            self.require_absent("this is for `tetrachoric`.", "count")
        if self.method in WEIGHTED:
            refuse_if(self.null_value, "null_value", "this method can only be tested against 0.")
            self.require_absent(f"`{self.method}` has no interval to judge, as `spearman` has.", "trivial")
        return self

    def _check_reported(self) -> None:
        if not self.partial:
            refuse_if(isinstance(self.r, list), "r", "give one coefficient, or three with `partial: true`.")
            return
        three = self.r if isinstance(self.r, list) else []
        refuse_if(
            len(three) != 3, "r", "a partial correlation needs three coefficients. Write `r: [r_xy, r_xz, r_yz]`."
        )
        refuse_if(self.n == 3, "n", "a partial correlation needs at least 4 cases.")
        xy, xz, yz = three
        refuse_if(
            1 in (abs(xz), abs(yz)), "r", "with r_xz or r_yz at ±1, holding z constant leaves nothing. Check them."
        )
        low, high = possible_range(xz, yz)
        refuse_if(
            not low - 1e-12 <= xy <= high + 1e-12,
            "r",
            f"no data give these together: with r_xz = {xz:g} and r_yz = {yz:g}, r_xy lies between {low:.4g} and "
            f"{high:.4g}, not at {xy:g}. Check their order and signs, and that all three come from the same cases.",
        )

    @property
    def _correlator(self) -> Correlator:
        return Correlator(
            self.method, self.interval, self.confidence, self.null_value, self.alternative, self.lead_band()
        )

    def lead_band(self) -> Band | None:
        return None if self.trivial is None else Band.about(self.trivial, self.null_value or 0)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        p_value = row["p_value"]
        evidence = self.evidence(row, "two_sided" if p_value is None else self.alternative, self.null_value or 0)
        if is_degenerate(self.method, row["estimate"]):
            evidence = replace(evidence, lower=None, upper=None)
        if self.adjust and p_value is not None:
            evidence = replace(evidence, p_value=row["p_adjusted"], adjusted=p_value < self.alpha)
        # A small coefficient does not make a bent relation a small one.
        if row["shape"] and row["verdict"] in ("negligible", "real_but_trivial"):
            evidence = replace(evidence, verdict=None, p_below_trivial=None)
        return conclude(evidence)

    def uses(self) -> list[Use]:
        role: Role = "either" if self.method in TWO_VALUED else "ranked" if self.method in BY_RANK else "number"
        return [
            *use("category" if self.method == "tetrachoric" else role, columns=self.columns),
            *use("number", count=self.count),
        ]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        assert self.r is not None and self.n is not None
        self._add([self._correlator.reported_row(self.r, self.n)], outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        values = {name: values_of(sample, name) for name in self.columns}
        weights = counts_of(sample, self.count) if self.count else None
        gaps = {name: np.isnan(each if weights is None else each + weights) for name, each in values.items()}
        if incomplete := int(np.any(list(gaps.values()), axis=0).sum()):
            scope = "altogether" if self.partial or len(values) == 2 else "of the pairs that need those values"
            outcome.warn(
                f"{incomplete:,} of {counted(sample.size, 'row')} have missing values and were left out {scope}."
            )
        correlator = self._correlator
        rows = correlator.partial_rows(values) if self.partial else correlator.pair_rows(values, gaps, weights, outcome)
        self._warn_of_influence(rows, sample, outcome)
        if self.method in CHECKED and not self.partial:
            rows = check_pairs(rows, values, sample, self.method, self.by, outcome)
        highest = {
            name: factor.levels[factor.codes.max()] for name, factor in sample.categorical.items() if name in values
        }
        rows = [replace(row, first_high=highest.get(row.first), second_high=highest.get(row.second)) for row in rows]
        self._add(rows, outcome, context)
        if context.figures:
            identity = self.method == "concordance"
            figure = pair_scatter(sample, values, identity) if len(values) == 2 else heat_map(rows, self.columns)
            outcome.figures.insert(0, figure)

    def _warn_of_influence(self, rows: list[Pair], sample: Sample, outcome: Outcome) -> None:
        """Once for each row of the data, since one wild value spoils every pair of its column."""
        by_row: dict[int, list[tuple[Pair, Influence]]] = {}
        for row in rows:
            if row.influence:
                by_row.setdefault(row.influence.row, []).append((row, row.influence))
        for position, moved in sorted(by_row.items()):
            row, pull = max(moved, key=lambda each: each[1].change)
            others = f" It also moves {counted(len(moved) - 1, 'other pair')}." if len(moved) > 1 else ""
            subject = f"The {'partial ' * self.partial}correlation of '{row.first}' and '{row.second}'"
            outcome.warn(influence_warning(subject, sample.place(position), pull, others))

    def _add(self, rows: list[Pair], outcome: Outcome, context: Context) -> None:
        names = [field.name for field in fields(Pair) if field.name not in _NOT_COLUMNS]
        columns = {name: [getattr(row, name) for row in rows] for name in names}
        columns = {
            name: each for name, each in columns.items() if name not in _OPTIONAL or each.count(None) < len(rows)
        }
        if self.adjust:
            adjusted = adjusted_p(floats(columns["p_value"]), self.adjust).tolist()
            columns["p_adjusted"] = [None if row.p_value is None else p for row, p in zip(rows, adjusted, strict=True)]
        if band := self.lead_band():
            p_below = np.array([row.p_below_trivial for row in rows], dtype=float)
            columns |= verdict_columns(
                np.where(np.isnan(p_below), np.nan, floats(columns["lower"])), columns["upper"], p_below, band
            )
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
            outcome.figures.append(intervals(rows, self.null_value or 0, self.lead_band()))
