"""The `intraclass` step."""

from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Ints, floats
from ....stats.association import intraclass as icc
from ....stats.association.rater_forms import TwoWay, rater_forms
from ....stats.equal_groups import Stack, alike, part_of
from ....stats.factors import Factor
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import Figure, Rule, word
from ...spec.options import Alternative, Coefficient, Distinct, Number, OpenCoefficient, Text, Whole
from ..base.ledger import Ledger
from ..base.outcome import Outcome, applicable
from ..base.plots import by_level, forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.class_layout import ClassLayout, long_layout, wide_layout

# The labels of Shrout and Fleiss, and of McGraw and Wong.
_LABELS = {
    "mean_squares": ("ICC(1,1)", "ICC(1)"),
    "agreement": ("ICC(2,1)", "ICC(A,1)"),
    "consistency": ("ICC(3,1)", "ICC(C,1)"),
    "mean_squares_average": ("ICC(1,k)", "ICC(k)"),
    "agreement_average": ("ICC(2,k)", "ICC(A,k)"),
    "consistency_average": ("ICC(3,k)", "ICC(C,k)"),
}


class IntraclassStep(DataOrReportedStep):
    """Intraclass correlations, with an exact interval and an exact test of any value.

    Give wide `columns` (a class in each row), long `response` and `group`, or a reported `r` with `n`. The test and
    interval are central F (Schönemann 1992); Fisher's z version stands beside each. Negative values stand.

    | Row of `estimates` | When | What |
    |---|---|---|
    | `mean_squares` | always | The one-way coefficient. With unequal classes it uses n0 and is approximate. |
    | `double_entry` | pairs | The correlation with each pair entered both ways. |
    | `known_mean` | pairs, `known_mean` | The same about the population's mean. |
    | `agreement`, `consistency` | `raters` | Two-way forms that count, or ignore, differences in the raters' levels. |
    | `..._average` | `raters` | For the mean of the raters, by Spearman-Brown. `null_value` is then the mean's. |
    """

    tables: ClassVar[dict[str, str]] = {"estimates": "Each coefficient with its limits and test, exact and by z."}
    lead: ClassVar[Lead | None] = Lead("estimates", ("name",))

    columns: Distinct[Text] = Field(default=[])
    """Wide data: a column for each member or rater."""
    response: Text | None = None
    """Long data: the measured column."""
    group: Text | None = None
    """Long data: the column that names the class or subject."""
    rater: Text | None = None
    """Long data with `raters`: the column that names the rater."""
    r: Coefficient | None = None
    """A reported mean-squares coefficient."""
    n: Annotated[Whole, Field(ge=2)] | None = None
    """The number of classes behind `r`."""
    class_size: Annotated[Number, Field(gt=1)] = 2.0
    """The members in each class behind `r`."""
    null_value: OpenCoefficient = 0.0
    """The value to test against."""
    alternative: Alternative = "two_sided"
    """The direction of the tests."""
    known_mean: Number | None = None
    """The population's mean, where it is known."""
    raters: bool = False
    """Add the two-way forms."""

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.data is None:
            self.require_absent("this needs `data`.", "columns", "response", "group", "rater", "known_mean", "raters")
            self.require_present("without `data`, give a reported `r` and its `n`.", "r", "n")
            return self
        self.require_absent("with `data` the coefficient is calculated.", "r", "n", "class_size")
        if self.columns:
            self.require_absent("`columns` is for wide data, and this for long.", "response", "group", "rater")
            refuse_if(len(self.columns) < 2, "columns", "list at least two columns, one for each member or rater.")
        else:
            self.require_present("give wide `columns`, or long `response` and `group`.", "response", "group")
            refuse_if(self.raters != bool(self.rater), "rater", "in long data, `raters: true` and `rater` go together.")
        return self

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude(self.evidence(row, self.alternative, self.null_value))

    def decide(self, tables: Tables) -> bool:
        """Whether the raters' offsets are why agreement's interval reaches zero, although its F is significant."""
        found = {row["name"]: row for row in tables["estimates"]}
        if not self.raters or self.null_value:
            return False
        rows = found["agreement"], found["consistency"]
        agreement, consistency = (self.conclude("estimates", row, tables) for row in rows)
        is_doubted = agreement.finding == "disputed" and agreement.significant and agreement.side == "above"
        return bool(is_doubted and consistency.is_established and rows[0]["estimate"] < rows[1]["estimate"])

    def uses(self) -> list[Use]:
        return [
            *use("number", columns=self.columns, response=self.response),
            *use("category", group=self.group, rater=self.rater),
        ]

    @property
    def _question(self) -> icc.Question:
        return icc.Question(self.confidence, self.null_value, self.alternative)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        assert self.r is not None and self.n is not None
        ledger, found = Ledger(outcome, context), icc.reported(self.r, self.n, self.class_size, self._question)
        self._add({"mean_squares": found}, self.n, self.class_size, np.ones(1, dtype=bool), np.arange(1), ledger)
        ledger.close()

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        ledger = Ledger(outcome, context)
        if self.response and self.group:
            layout = long_layout(sample, self.response, self.group, self.rater, ledger)
        else:
            layout = wide_layout(sample, self.columns, ledger)
        for stack in layout.classes.stacks():
            if stack.size < 2:
                fault = "an intraclass correlation needs at least two classes (rows, or levels of `group`)."
                ledger.refuse(fault, stack.groups)
                continue
            moments = stack.of(layout.moments)
            classes, sizes = icc.Classes.of(moments), moments[0]
            is_equal, is_paired = np.ptp(sizes, axis=1) == 0, (sizes == 2).all(axis=1)
            self._refuse(classes, is_paired, stack.groups, ledger)
            # The groups that get the same coefficients, from as many raters, are solved together.
            kinds = np.where(self.raters | is_paired, sizes[:, 0], 0)
            for kind in np.unique(kinds[ledger.sound[stack.groups]]):
                chosen = (kinds == kind) & ledger.sound[stack.groups]
                self._solve(part_of(classes, chosen), int(kind), is_equal[chosen], stack.only(chosen), layout, ledger)
        for _, group in ledger.drawn(np.arange(len(outcome.groups))):
            ledger.draw([self._classes_figure(sample.of_group(group))], group)
        ledger.close()

    def _refuse(self, classes: icc.Classes, is_paired: Bools, groups: Ints, ledger: Ledger) -> None:
        for is_wrong, fault in (
            (classes.df[1] == 0, "every class has one member, so nothing shows how alike members are."),
            (~(classes.between + classes.within > 0), "all values are equal, so no correlation is defined."),
            (
                ~is_paired & (self.known_mean is not None),
                "`known_mean` is for pairs, and these classes are not all of two.",
            ),
        ):
            ledger.refuse(fault, groups[is_wrong])
        for member in np.flatnonzero(ledger.sound[groups] & ~icc.can_test(self.null_value, classes.size)):
            ledger.refuse(icc.null_fault(self.null_value, classes.size[member]), groups[member])

    def _solve(
        self, classes: icc.Classes, members: int, is_equal: Bools, stack: Stack, layout: ClassLayout, ledger: Ledger
    ) -> None:
        """`members` is the size of every class if they are pairs or rated, and otherwise 0."""
        found = {"mean_squares": icc.mean_squares(classes, self._question)}
        if members == 2:
            found["double_entry"] = icc.double_entry(classes, self._question)
        if self.known_mean is not None:
            found["known_mean"] = icc.known_mean(classes, self.known_mean, self._question)
        if self.raters:
            two_way = TwoWay.of(layout.by_rater(stack.of(np.arange(layout.classes.length)), members), classes)
            fault = "each rater gives every subject the same score, so agreement is undefined."
            ledger.refuse(fault, stack.groups[~(two_way.subjects + two_way.error > 0)])
            if self.null_value < 0:
                ledger.refuse("with `raters`, null_value cannot be negative.", stack.groups)
            found |= rater_forms(two_way, classes, self._question)
        unequal = np.flatnonzero(~is_equal)
        for which in alike(classes.size[unequal, None]):
            ledger.warn(
                f"The classes differ in size, so n0 = {classes.size[unequal[which[0]]]:.4g} stands in for it. "
                "The interval, and a test of any value but zero, are approximate.",
                stack.groups[unequal[which]],
            )
        if (sound := ledger.sound[stack.groups]).any():
            found = {name: part_of(each, sound) for name, each in found.items()}
            self._add(found, classes.count, classes.size[sound], is_equal[sound], stack.groups[sound], ledger)

    def _add(
        self, found: dict[str, icc.Intraclasses], n: int, size: ArrayLike, is_equal: Bools, groups: Ints, ledger: Ledger
    ) -> None:
        for name, each in found.items():
            method = np.where(is_equal & (not name.startswith("agreement")), "exact", "approximate")
            labels = dict(zip(("shrout_fleiss", "mcgraw_wong"), _LABELS.get(name, (None, None)), strict=True))
            by_z = {key: np.full(len(groups), value) for key, value in vars(each).items() if key.startswith("z_")}
            numbers = vars(each) | {key: applicable(values, ~np.isnan(values)) for key, values in by_z.items()}
            row = {"name": name, **numbers, "n": n, "class_size": size, "method": method, **labels}
            ledger.outcome.add("estimates", row, groups)
        statistic, estimate, lower, upper = (
            floats([getattr(each, part) for each in found.values()]).T
            for part in ("statistic", "estimate", "lower", "upper")
        )
        ledger.undefined(
            "There is no variation within classes to measure against, so F and z are unbounded.",
            groups[np.isinf(statistic).any(axis=1)],
        )
        ledger.undefined(
            "The classes hardly differ, so z or the lower limit of an average is unbounded.",
            groups[((statistic == 0) | np.isinf(lower)).any(axis=1)],
        )
        for at, group in ledger.drawn(groups):
            rules = [Rule(x=self.null_value, label=word("null_value"), colour=1)]
            names, axis = [word(name) for name in found], word("intraclass")
            ledger.draw([forest("estimates", names, estimate[at], lower[at], upper[at], axis, False, rules)], group)

    def _classes_figure(self, sample: Sample) -> Figure:
        if self.response and self.group:
            return by_level("classes", sample.numbers(self.response), sample.factor(self.group), self.response)
        rows = np.repeat(np.arange(sample.size), len(self.columns))
        factor = Factor(word("class"), rows, [str(row + 1) for row in range(sample.size)])
        return by_level("classes", sample.matrix(self.columns).ravel(), factor, word("value"))
