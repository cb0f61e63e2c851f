"""The `compare_correlations` step."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.association import intraclass
from ....stats.association.correlation import Z_VARIANCE, concordance, cosine, unit_length
from ....stats.association.influential_row import Influence, on_pair
from ....stats.association.rank_correlation import scores
from ....stats.association.several_correlations import Correlations
from ....stats.distributions.tails import t_estimate
from ....stats.errors import require
from ....stats.factors import members
from ....stats.means.multiple_comparisons import MAX_COMPARED, Procedure, compare
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import Rule, word
from ...spec.options import Alternative, Distinct, Number, OpenCoefficient, Options, Positive, Text, Whole
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..means.shared.mean_comparisons import check_weights, weights_by_level
from ..means.shared.overall_and_pairs import Quantity, read_quantity
from ..means.shared.pairs import check_control, control_position, note_sidedness, pair_columns, pair_direction
from .shared.correlation_checks import influence_warning


class CorrelationSummary(Options):
    """A coefficient and its number of pairs or classes. A concordance coefficient also needs the SE of its z."""

    r: OpenCoefficient
    n: Annotated[Whole, Field(ge=4)]
    z_std_error: Positive | None = None


class CompareCorrelationsStep(DataOrReportedStep):
    """Whether a correlation differs between independent groups, and the common coefficient if it does not.

    All tests work on Fisher's z and are approximate. In `pairs`, `estimate` is the difference of the coefficients, with
    Zou's limits, and the test is of the difference of their z. Contrasts are of z, with Scheffé's protection.
    """

    tables: ClassVar[dict[str, str]] = {
        "correlations": "Each group's coefficient with limits.",
        "tests": "`homogeneity`; for Pearson and Spearman also `homogeneity_paul`, and `common_neyman` against zero.",
        "common": "The weighted coefficient with limits and a test of `null_value`; `small_rho` suits ρ below .5.",
        "pairs": "Differences between groups, with simultaneous limits and adjusted p-values.",
        "contrasts": "Each contrast with limits and test.",
    }
    lead: ClassVar[Lead | None] = Lead("common", ())

    columns: Distinct[Text] = Field(default=[])
    """Two columns; for `intraclass`, one for each member of a class. `spearman` also takes text with `levels`."""
    group: Text | None = None
    """The column whose levels are compared."""
    summaries: dict[str, CorrelationSummary] = Field(default={})
    """In place of `data`: each group's coefficient."""
    method: Literal["pearson", "spearman", "intraclass", "concordance"] = "pearson"
    """The coefficient."""
    class_size: Annotated[Number, Field(gt=1)] = 2.0
    """The members in each class behind intraclass `summaries`."""
    pairwise: Procedure = "tukey"
    """How the pairs are adjusted."""
    control: Text | None = None
    """Dunnett's control group. The default is the first."""
    contrasts: dict[str, dict[str, Number]] = Field(default={})
    """By name: weights by group that sum to zero."""
    null_value: OpenCoefficient = 0.0
    """The value to test the common coefficient against."""
    alternative: Alternative = "two_sided"
    """The direction of the common coefficient's tests, and of pairs for two groups or Dunnett's procedure."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            refuse_if(len(self.summaries) < 2, "summaries", "give `data`, or the `summaries` of at least two groups.")
            self.require_absent("this needs `data`.", "columns", "group")
        else:
            self.require_absent("with `data` this is calculated.", "summaries", "class_size")
            self.require_present("with `data`, name the columns.", "columns", "group")
            enough = len(self.columns) >= 2 if self.method == "intraclass" else len(self.columns) == 2
            refuse_if(not enough, "columns", "list two columns.")
        if self.method != "intraclass":
            self.require_absent("this is for `method: intraclass`.", "class_size")
        for name, each in self.summaries.items():
            wrong = (each.z_std_error is None) == (self.method == "concordance")
            refuse_if(wrong, "summaries", f"'{name}': `z_std_error` is needed for `concordance`, and only for it.")
        check_control(self.pairwise, self.control)
        for name, weights in self.contrasts.items():
            check_weights(name, weights)
        return self

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "pairs":
            return conclude(self.evidence(row, pair_direction(row, tables["pairs"], self.alternative)))
        if table == "common":
            return conclude(self.evidence(row, self.alternative, self.null_value))
        if table == "tests":
            return conclude(self.evidence(row, self.alternative if row["name"] == "common_neyman" else "unsigned"))
        return conclude(self.evidence(row, "two_sided"))

    def decide(self, tables: Tables) -> Quantity:
        return read_quantity(tables["tests"][0], tables["pairs"], lambda table, row: self.conclude(table, row, tables))

    def uses(self) -> list[Use]:
        return [
            *use("ranked" if self.method == "spearman" else "number", columns=self.columns),
            *use("category", group=self.group),
        ]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        rows = [(each.r, each.n, (each.z_std_error or 0) ** 2) for each in self.summaries.values()]
        self._compare(floats(rows), list(self.summaries), self.class_size, outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.group
        factor, values = sample.factor(self.group), sample.matrix(self.columns)
        require(len(factor.levels) > 1, f"'{self.group}' has only one level, so there is nothing to compare.")
        parts = members(factor.codes, len(factor.levels))
        rows = [self._coefficient(values[part], level) for part, level in zip(parts, factor.levels, strict=True)]
        for part, level, (r, *_) in zip(parts, factor.levels, rows, strict=True):
            if self.method == "pearson" and (pull := _influence(values[part], r, len(parts))):
                subject = f"The correlation in the group '{level}'"
                outcome.warn(influence_warning(subject, sample.place(part[pull.row]), pull))
        self._compare(floats(rows), factor.levels, len(self.columns), outcome, context)

    def _coefficient(self, values: Floats, level: str) -> tuple[float, int, float]:
        """r, n, and the variance of z where that does not follow from n."""
        n = len(values)
        require(n >= 4, f"the group '{level}' has {n} rows, and Fisher's z needs 4. Filter it out.")
        require(np.ptp(values, axis=0).all(), f"a column's values are all equal in the group '{level}'. Filter it out.")
        if self.method == "intraclass":
            return float(intraclass.coefficient_of(intraclass.Classes.of_rows(values).ratio, values.shape[1])), n, 0.0
        if self.method == "concordance":
            found = concordance(*values.T)
            return found.estimate, n, found.z_variance or 0.0
        return cosine(*(unit_length(scores(each) if self.method == "spearman" else each) for each in values.T)), n, 0.0

    def _compare(self, rows: Floats, levels: Sequence[str], size: float, outcome: Outcome, context: Context) -> None:
        r, n, variance = rows.T
        if self.method == "intraclass":
            variance = floats([intraclass.z_variance(count, size) for count in n])
        elif self.method != "concordance":
            variance = Z_VARIANCE[self.method] / (n - 3)
        found = Correlations(r, n, variance, size)
        for level, z, spread in zip(levels, found.z, variance, strict=True):
            require(np.isfinite(z) and spread, f"the coefficient of '{level}' is at its bound, so it has no Fisher z.")
        require(self.null_value > -1 / (size - 1), f"`null_value` must exceed {-1 / (size - 1):.4g} for these classes.")
        each = t_estimate(found.z, np.sqrt(variance), np.inf, self.confidence)
        limits = {"estimate": r, "lower": found.to_r(each.lower), "upper": found.to_r(each.upper)}
        outcome.add("correlations", {"group": list(levels), "n": n.astype(np.int64), **limits, "z": found.z})
        outcome.add_test("homogeneity", found.homogeneity())
        common = found.common(self.confidence, self.null_value, self.alternative)
        row = {key: found.to_r(getattr(common, key)) for key in limits}
        row |= {"statistic": common.statistic, "p_value": common.p_value}
        if self.method in Z_VARIANCE:
            outcome.add_test("homogeneity_paul", found.paul(Z_VARIANCE[self.method]))
            outcome.add_test("common_neyman", found.neyman(self.alternative))
            row["small_rho"] = floats(found.small_rho())
        outcome.add("common", {"n": int(n.sum()), **row})
        self._add_pairs(found, levels, outcome)
        for name, weights in self.contrasts.items():
            contrast = found.contrast(weights_by_level(weights, levels, self.group or "summaries"), self.confidence)
            outcome.add("contrasts", {"name": name, **vars(contrast)})
        if context.figures:
            rules = [Rule(x=float(row["estimate"]), label=word("common"), colour=1)]
            outcome.figures.append(
                forest("intervals", levels, r, limits["lower"], limits["upper"], word("coefficient"), False, rules)
            )

    def _add_pairs(self, found: Correlations, levels: Sequence[str], outcome: Outcome) -> None:
        if len(levels) > MAX_COMPARED:
            outcome.warn(f"With more than {MAX_COMPARED} groups, pairs are left out.")
            return
        note_sidedness(outcome, self.pairwise, len(levels), self.alternative)
        control = control_position(self.control, levels, self.group or "summaries")
        pairs = compare(
            found.z[None], np.diag(found.variance)[None], np.inf,
            self.pairwise, self.confidence, control, self.alternative,
        )  # fmt: skip
        columns, limits = pair_columns(pairs, levels, self.pairwise), found.difference_limits(pairs)
        on_z = {"z_difference": columns["estimate"], "z_std_error": columns.pop("std_error")}
        difference = found.r[pairs.first] - found.r[pairs.second]
        outcome.add("pairs", columns | {"estimate": difference, **vars(limits), **on_z})


def _influence(values: Floats, r: float, groups: int) -> Influence | None:
    x, y = values.T
    return on_pair(x, y, (unit_length(x), unit_length(y)), r, groups)
