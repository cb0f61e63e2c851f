"""The `correlation` step."""

from dataclasses import replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.association.correlation import IntervalMethod, possible_range
from ....stats.effects.verdicts import Band
from ....stats.equal_groups import Groups, alike
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import counted, refuse_if
from ...spec.options import Alternative, Coefficient, Distinct, OpenCoefficient, Positive, Text, Whole
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.sample import Role, Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.correlation_checks import CHECKED, check_pairs, checked_groups, warn_of_influence
from .shared.correlation_figures import heat_map, intervals, pair_scatter
from .shared.correlation_inputs import high_levels, refuse_many_levels, values_of, weights_of
from .shared.correlation_rows import BY_RANK, TWO_VALUED, WEIGHTED, Correlator, Method
from .shared.correlation_table import Inference, Pair, PairTable, is_degenerate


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
    def _inference(self) -> Inference:
        # Concordance has no test of its own, so even zero is tested by z.
        by_z = self.null_value if self.null_value or self.method == "concordance" else None
        return Inference(
            self.interval,
            self.confidence,
            by_z,
            self.alternative,
            self.adjust,
            self.lead_band(),
            self.method in BY_RANK,
        )

    def lead_band(self) -> Band | None:
        return None if self.trivial is None else Band.about(self.trivial, self.null_value or 0)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        p_value = row["p_value"]
        evidence = self.evidence(row, "two_sided" if p_value is None else self.alternative, self.null_value or 0)
        if is_degenerate(self.method in BY_RANK, floats(row["estimate"])):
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
        ledger, table = Ledger(outcome, context), Correlator(self.method, self.alternative).reported(self.r, self.n)
        limits = self._inference.limits(table)
        self._inference.add(table, limits, self._semipartials(table), ledger)
        if context.figures:
            self._draw_intervals(table.rows(0, limits), 0, ledger)
        ledger.close()

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        ledger = Ledger(outcome, context)
        groups = ledger.groups_of(sample)
        table = self._coefficients(sample, groups, ledger)
        if not ledger.sound.any():
            return
        limits = self._inference.limits(table)
        warn_of_influence(table, "partial correlation" if self.partial else "correlation", sample, ledger)
        more = high_levels(table.pairs, sample, groups) | self._semipartials(table)
        self._inference.add(table, limits, more | self._shapes(table, limits, sample, groups, ledger), ledger)
        for _, group in ledger.drawn(np.arange(groups.count)):
            rows = table.rows(group, limits)
            if len(self.columns) == 2:
                own = sample.of_group(group)
                values = {name: values_of(own, name) for name in self.columns}
                ledger.draw([pair_scatter(own, values, self.method == "concordance")], group)
            else:
                ledger.draw([heat_map(rows, self.columns)], group)
            self._draw_intervals(rows, group, ledger)
        ledger.close()

    def _coefficients(self, sample: Sample, groups: Groups, ledger: Ledger) -> PairTable:
        refuse_many_levels(self.columns, sample, groups, ledger)
        values = {name: values_of(sample, name) for name in self.columns}
        weights = weights_of(sample, self.count, ledger) if self.count else None
        gaps = {name: np.isnan(each if weights is None else each + weights) for name, each in values.items()}
        has_gap = np.asarray(np.any(list(gaps.values()), axis=0))
        scope = "altogether" if self.partial or len(values) == 2 else "of the pairs that need those values"
        tallies = np.column_stack([groups.tally(has_gap), groups.sizes])
        for which in alike(tallies):
            incomplete, size = tallies[which[0]].tolist()
            if incomplete:
                message = f"{incomplete:,} of {counted(size, 'row')} have missing values and were left out {scope}."
                ledger.warn(message, which)
        correlator = Correlator(self.method, self.alternative)
        if self.partial:
            return correlator.partials(values, ~has_gap, groups, ledger)
        return correlator.pairs(values, gaps, weights, groups, ledger)

    def _semipartials(self, table: PairTable) -> dict[str, Any]:
        names = ("semipartial_r", "semipartial_r_reversed")
        return dict(zip(names, table.semipartial, strict=True)) if self.partial else {}

    def _shapes(
        self, table: PairTable, limits: tuple[Floats, Floats], sample: Sample, groups: Groups, ledger: Ledger
    ) -> dict[str, Any]:
        """The column `shape`, if some relation bends."""
        if self.method not in CHECKED or self.partial:
            return {}
        shapes = np.full(table.n.shape, None)
        for group in checked_groups(groups.sizes, len(table.pairs), sample, self.by).tolist():
            if ledger.sound[group]:
                rows, warn = table.rows(group, limits), partial(ledger.warn, groups=group)
                shapes[group] = check_pairs(rows, sample.of_group(group), self.method, self.by, warn)
        return {"shape": shapes} if shapes.any() else {}

    def _draw_intervals(self, rows: list[Pair], group: int, ledger: Ledger) -> None:
        if not np.isnan([row.lower for row in rows]).all():
            ledger.draw([intervals(rows, self.null_value or 0, self.lead_band())], group)
