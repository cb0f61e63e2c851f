"""The `compare_correlations` step."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, Ints, floats
from ....stats.association import intraclass
from ....stats.association.correlation import Z_VARIANCE
from ....stats.association.several_correlations import Correlations
from ....stats.distributions.tails import t_estimate
from ....stats.equal_groups import alike, part_of
from ....stats.errors import AnalysisError, require
from ....stats.means.multiple_comparisons import MAX_COMPARED, Procedure, compare
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import Rule, word
from ...spec.options import Alternative, Distinct, Number, OpenCoefficient, Options, Positive, Text, Whole
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..means.shared.mean_comparisons import check_weights, weights_by_level
from ..means.shared.overall_and_pairs import Quantity, read_quantity
from ..means.shared.pairs import check_control, control_position, pair_columns, pair_direction, sidedness_note
from .shared.level_coefficients import Method, level_coefficients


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
    method: Method = "pearson"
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
        ledger, found = Ledger(outcome, context), self._correlations(floats(rows).T[:, None], self.class_size)
        self._compare(found, list(self.summaries), np.arange(1), ledger)
        ledger.close()

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.group
        ledger, names = Ledger(outcome, context), sample.categorical[self.group].levels
        cells = level_coefficients(sample, self.columns, self.group, self.method, ledger)
        for whole in cells.cells.stacks():
            stack = whole.only(ledger.sound[whole.groups])
            levels, parts = (
                stack.of(cells.level),
                np.stack([stack.of(each) for each in (cells.r, cells.n, cells.variance)]),
            )
            for which in alike(levels):
                found = self._correlations(parts.take(which, axis=1), len(self.columns))
                self._compare(found, [names[level] for level in levels[which[0]]], stack.groups[which], ledger)
        ledger.close()

    def _correlations(self, parts: Floats, size: float) -> Correlations:
        """From r, n, and the variance of z where that does not follow from n."""
        r, n, variance = parts
        if self.method == "intraclass":
            variance = intraclass.z_variance(n, size)
        elif self.method != "concordance":
            variance = Z_VARIANCE[self.method] / (n - 3)
        return Correlations(r, n, variance, size)

    def _compare(self, found: Correlations, levels: Sequence[str], groups: Ints, ledger: Ledger) -> None:
        """For groups that have the same levels."""
        for member, level in zip(*np.nonzero(~np.isfinite(found.z) | (found.variance == 0)), strict=True):
            fault = f"the coefficient of '{levels[level]}' is at its bound, so it has no Fisher z."
            ledger.refuse(fault, groups[member])
        if not (sound := ledger.sound[groups]).any():
            return
        found, groups, least = part_of(found, sound), groups[sound], -1 / (found.class_size - 1)
        column = self.group or "summaries"
        try:
            require(self.null_value > least, f"`null_value` must exceed {least:.4g} for these classes.")
            control = control_position(self.control, levels, column) if len(levels) <= MAX_COMPARED else 0
            weights = {name: weights_by_level(each, levels, column) for name, each in self.contrasts.items()}
            self._add_pairs(found, levels, control, groups, ledger)
        except AnalysisError as error:
            ledger.refuse(str(error), groups)
            return
        self._add_coefficients(found, levels, groups, ledger)
        for name, each in weights.items():
            ledger.outcome.add("contrasts", {"name": name, **vars(found.contrast(each, self.confidence))}, groups)

    def _add_coefficients(self, found: Correlations, levels: Sequence[str], groups: Ints, ledger: Ledger) -> None:
        each = t_estimate(found.z, np.sqrt(found.variance), np.inf, self.confidence)
        limits = {"estimate": found.r, "lower": found.to_r(each.lower), "upper": found.to_r(each.upper)}
        numbers = {"n": found.n.astype(np.int64), **limits, "z": found.z}
        columns = {"group": list(levels) * len(groups), **{name: values.ravel() for name, values in numbers.items()}}
        ledger.outcome.add("correlations", columns, np.repeat(groups, len(levels)))
        common = found.common(self.confidence, self.null_value, self.alternative)
        row = {key: found.to_r(getattr(common, key)) for key in limits}
        row |= {"statistic": common.statistic, "p_value": common.p_value}
        tests = {"homogeneity": found.homogeneity()}
        if self.method in Z_VARIANCE:
            tests["homogeneity_paul"] = found.paul(Z_VARIANCE[self.method])
            tests["common_neyman"] = found.neyman(self.alternative)
            row["small_rho"] = found.small_rho()
        for name, test in tests.items():
            ledger.outcome.add("tests", {"name": name, **vars(test), "method": "approximate"}, groups)
        ledger.outcome.add("common", {"n": numbers["n"].sum(axis=1), **row}, groups)
        for at, group in ledger.drawn(groups):
            rules = [Rule(x=float(row["estimate"][at]), label=word("common"), colour=1)]
            r, lower, upper = (values[at] for values in limits.values())
            ledger.draw([forest("intervals", levels, r, lower, upper, word("coefficient"), False, rules)], group)

    def _add_pairs(
        self, found: Correlations, levels: Sequence[str], control: int, groups: Ints, ledger: Ledger
    ) -> None:
        if len(levels) > MAX_COMPARED:
            ledger.warn(f"With more than {MAX_COMPARED} groups, pairs are left out.", groups)
            return
        if note := sidedness_note(self.pairwise, len(levels), self.alternative):
            ledger.warn(note, groups)
        covariance = found.variance[..., None] * np.eye(len(levels))
        pairs = compare(found.z, covariance, np.inf, self.pairwise, self.confidence, control, self.alternative)
        columns = pair_columns(pairs, np.tile(np.array(levels, dtype=object), (len(groups), 1)), self.pairwise)
        on_z = {"z_difference": columns["estimate"], "z_std_error": columns.pop("std_error")}
        on_r = {"estimate": found.r[:, pairs.first] - found.r[:, pairs.second], **vars(found.difference_limits(pairs))}
        columns |= {name: values.ravel() for name, values in on_r.items()}
        ledger.outcome.add("pairs", columns | on_z, np.repeat(groups, len(pairs.first)))
