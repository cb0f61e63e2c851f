"""The `intraclass` step."""

from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats
from ....stats.association import intraclass as icc
from ....stats.errors import require
from ....stats.factors import Factor, cross
from ....stats.means.cells import cell_moments
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import Rule, word
from ...spec.options import Alternative, Coefficient, Distinct, Number, OpenCoefficient, Text, Whole
from ..base.outcome import Outcome
from ..base.plots import by_level, forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead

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
        found = icc.intraclass_test(self.r, self.n, class_size=self.class_size, **vars(self._question))
        self._add({"mean_squares": found}, self.n, self.class_size, True, outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        if self.response and self.group:
            values, factor = sample.numbers(self.response), sample.factor(self.group)
            wide = _widened(values, factor, sample.factor(self.rater)) if self.rater else None
        else:
            wide = sample.matrix(self.columns)
            rows = np.repeat(np.arange(len(wide)), wide.shape[1])
            values, factor = wide.ravel(), Factor(word("class"), rows, [str(row + 1) for row in range(len(wide))])
        moments = cell_moments(values, factor.codes, len(factor.levels))
        classes = icc.Classes.of(moments.n, moments.anchor - values[0] + moments.offset, moments.ss, values[0])
        equal, pairs = bool(np.ptp(moments.n) == 0), bool(np.all(moments.n == 2))
        require(pairs or self.known_mean is None, "`known_mean` is for pairs, and these classes are not all of two.")
        found = {"mean_squares": icc.mean_squares(classes, self._question)}
        if pairs:
            found["double_entry"] = icc.double_entry(classes, self._question)
        if self.known_mean is not None:
            found["known_mean"] = icc.known_mean(classes, self.known_mean, self._question)
        if self.raters and wide is not None:
            found |= icc.rater_forms(wide, self._question)
        if not equal:
            outcome.warn(
                f"The classes differ in size, so n0 = {classes.size:.4g} stands in for it. "
                "The interval, and a test of any value but zero, are approximate."
            )
        self._add(found, classes.count, classes.size, equal, outcome, context)
        if context.figures:
            outcome.figures.append(by_level("classes", values, factor, self.response or word("value")))

    def _add(
        self, found: dict[str, icc.Intraclass], n: int, size: float, equal: bool, outcome: Outcome, context: Context
    ) -> None:
        for name, each in found.items():
            method = "exact" if equal and not name.startswith("agreement") else "approximate"
            labels = dict(zip(("shrout_fleiss", "mcgraw_wong"), _LABELS.get(name, (None, None)), strict=True))
            outcome.add(
                "estimates", {"name": name, **vars(each), "n": n, "class_size": size, "method": method, **labels}
            )
        if any(np.isinf(each.statistic) for each in found.values()):
            outcome.undefined("There is no variation within classes to measure against, so F and z are unbounded.")
        if any(each.statistic == 0 or np.isinf(each.lower) for each in found.values()):
            outcome.undefined("The classes hardly differ, so z or the lower limit of an average is unbounded.")
        if context.figures:
            estimate, lower, upper = ([getattr(each, part) for each in found.values()] for part in Lead._fields[2:5])
            rules = [Rule(x=self.null_value, label=word("null_value"), colour=1)]
            names = [word(name) for name in found]
            outcome.figures.append(forest("estimates", names, estimate, lower, upper, word("intraclass"), False, rules))


def _widened(values: Floats, subject: Factor, rater: Factor) -> Floats:
    shape = len(subject.levels), len(rater.levels)
    require(
        len(cross([subject.codes, rater.codes])[1]) == len(values) == shape[0] * shape[1],
        f"the two-way forms need exactly one rating of each '{subject.name}' by each '{rater.name}'. "
        "Filter out the subjects that lack one, or drop `raters` and `rater`.",
    )
    wide = np.empty(shape)
    wide[subject.codes, rater.codes] = values
    return wide
