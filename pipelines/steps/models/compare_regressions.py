"""The `compare_regressions` step."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import require
from ....stats.factors import members
from ....stats.means.multiple_comparisons import MAX_COMPARED, Procedure, compare, has_direction
from ....stats.models.lines import GroupSummary, Lines, compare_lines
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import word
from ...spec.options import Alternative, Distinct, Number, Positive, Text
from ..base.outcome import Outcome, applicable
from ..base.plots import forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from ..effects.shared.size_conclusion import size_conclusion
from ..means.shared.overall_and_pairs import read_quantity
from ..means.shared.pairs import check_control, control_position, note_sidedness, pair_columns, pair_verdicts
from .shared.doubts import DOUBTS_TABLE
from .shared.line_checks import check_lines
from .shared.line_figures import differences_figure, lines_figure
from .shared.line_pairs import Family, TrivialDifferences, families
from .shared.line_reading import Reading, read_lines
from .shared.line_summary import LineSummary
from .shared.points import Points, as_number, check_points, value_of

DIFFERENCES_DRAWN = 6


class CompareRegressionsStep(DataOrReportedStep):
    """Whether the lines (or planes) of several groups differ in slope or elevation, and by how much.

    The report reads the slopes first. Only if they cannot be told apart does it compare elevations, and only if no test
    speaks against it does it give one common line. The tables hold all the tests either way. Dunnett's procedure uses
    the real correlations among the comparisons. With `data`, the residuals are checked as in `regression`, for up to
    120 slopes and intercepts.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`slopes`, `elevations` and `coincidence`, each with its partial η² and limits.",
        "lines": "Each group's own line and residual SD, and its intercept and height if the lines are parallel.",
        "common": "The common slope with limits, and the intercept of one line for all.",
        "pairs": "Differences of each `quantity`: `slope`, `elevation`, and `point` for each value of `at`.",
        "intersections": "Where each two lines cross. For one predictor.",
        **DOUBTS_TABLE,
    }
    lead: ClassVar[Lead | None] = Lead("tests", ("name",), "eta_squared", "eta_squared_lower", "eta_squared_upper")

    response: Text | None = None
    """The column to explain."""
    predictors: Distinct[Text] = Field(default=[], max_length=200)
    """The numeric columns to explain it by."""
    group: Text | None = None
    """The column whose levels each get a line."""
    summaries: dict[str, LineSummary] = Field(default={})
    """In place of `data`: each group's sums, for one predictor."""
    at: Points = Field(default=[])
    """Also compare the lines' heights at these values of the predictor (mappings, for several predictors)."""
    pairwise: Procedure = "tukey"
    """How the pairs are adjusted."""
    control: Text | None = None
    """Dunnett's control group. The default is the first."""
    alternative: Alternative = "two_sided"
    """The direction of the tests of pairs, for two groups or Dunnett's procedure."""
    null_difference: Number = 0.0
    """For two groups: the value to test the difference of slopes against."""
    trivial_difference: Positive | TrivialDifferences | None = None
    """The largest difference of slopes that would not matter, about `null_difference`; or bounds by `slope`,
    `elevation` and `point`. Adds verdicts to `pairs`; elevations get none unless the slopes may be equal."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            refuse_if(len(self.summaries) < 2, "summaries", "give `data`, or the `summaries` of at least two groups.")
            self.require_absent("this needs `data`.", "group")
            refuse_if(len(self.predictors) > 1, "predictors", "summaries are for one predictor.")
        else:
            self.require_absent("with `data` the sums are calculated.", "summaries")
            self.require_present("with `data`, name the columns.", "response", "predictors", "group")
        check_control(self.pairwise, self.control)
        check_points(self.at, self._names, complete=True)
        if self._trivial:
            self._trivial.check(self._names, self.at)
        return self

    @property
    def _names(self) -> list[str]:
        return self.predictors or ["x"]

    @property
    def _trivial(self) -> TrivialDifferences | None:
        given = self.trivial_difference
        return TrivialDifferences(slope=given) if isinstance(given, float | int) else given

    def _bound(self, quantity: str, predictor: str | None) -> float | None:
        return self._trivial.bound(quantity, predictor) if self._trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return self._conclude(table, row, len(tables["lines"]) // len(self._names))

    def _conclude(self, table: str, row: Row, groups: int) -> Conclusion:
        if table == "tests":
            return size_conclusion(self.evidence(row, "unsigned", size="eta_squared"), row.get("eta_squared_median"))
        direction = self.alternative if has_direction(self.pairwise, groups) else "two_sided"
        return conclude(self.evidence(row, direction, self._null(row)))

    def _null(self, pair: Row) -> float:
        return self.null_difference if pair["quantity"] == "slope" else 0.0

    def decide(self, tables: Tables) -> Reading:
        bounds = {name: self._bound("slope", name) for name in self._names}
        return read_lines(tables, lambda table, row: self.conclude(table, row, tables), bounds)

    def uses(self) -> list[Use]:
        return [*use("number", response=self.response, predictors=self.predictors), *use("category", group=self.group)]

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        groups = [GroupSummary.of_sums(**each.model_dump()) for each in self.summaries.values()]
        # Without the rows, a line is drawn over two standard deviations either side of its mean.
        reach = [2 * np.sqrt(each.sxx / (each.n - 1)) for each in self.summaries.values()]
        ranges = floats(
            [[group.means[0] - half, group.means[0] + half] for group, half in zip(groups, reach, strict=True)]
        )
        self._compare(groups, list(self.summaries), ranges, [], outcome, context)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.response and self.group
        factor, values = sample.factor(self.group), sample.matrix([*self.predictors, self.response])
        parts = [values[rows] for rows in members(factor.codes, len(factor.levels))]
        ranges = floats([[part[:, 0].min(), part[:, 0].max()] for part in parts])
        lines = self._compare(list(map(GroupSummary.of_rows, parts)), factor.levels, ranges, parts, outcome, context)
        check_lines(outcome, self, sample, self.response, self.predictors, self.group, not lines.unequal_scatter())

    def _compare(
        self,
        groups: list[GroupSummary],
        levels: Sequence[str],
        ranges: Floats,
        rows: list[Floats],
        outcome: Outcome,
        context: Context,
    ) -> Lines:
        lines = compare_lines(groups, levels)
        for name, test in lines.tests().items():
            limits: dict[str, Floats] = {}
            if test.statistic is not None and not np.isnan(test.statistic):
                limits = eta_squared_columns(
                    test.statistic, test.df1 or 0, test.df2 or 0, lines.n.sum(), self.confidence
                )
            outcome.add_test(name, test, **limits)
        if not lines.pooled_variance:
            outcome.undefined("Every line fits perfectly: with no residual variance, F is unbounded or undefined.")
        self._check_scatter(lines, levels, outcome)
        slopes = self._add_lines(lines, levels, outcome)
        if len(levels) > MAX_COMPARED:
            outcome.warn(f"With more than {MAX_COMPARED} groups, pairs and intersections are left out.")
        else:
            self._add_pairs(lines, levels, outcome, context)
            self._add_intersections(lines, levels, ranges if rows else None, outcome)
        for point in self.at if rows else ():
            x = floats([as_number(value_of(point, name), name) for name in self._names])
            if any(((x < part[:, :-1].min(axis=0)) | (x > part[:, :-1].max(axis=0))).any() for part in rows):
                outcome.warn("A point in `at` lies outside the data of some group, so that line is extrapolated there.")
        if context.figures:
            if len(self._names) == 1:
                outcome.figures.insert(
                    0, lines_figure(lines, levels, ranges, rows, self._names[0], self.response or "y")
                )
            for name, found in list(slopes.items())[:4]:
                axis = word("slope_on", name)
                outcome.figures.append(forest("slopes", levels, found.estimate, found.lower, found.upper, axis, False))
        return lines

    def _check_scatter(self, lines: Lines, levels: Sequence[str], outcome: Outcome) -> None:
        if extremes := lines.unequal_scatter():
            most, least = (f"{lines.residual_sds[group]:.3g} in '{levels[group]}'" for group in extremes)
            outcome.warn(
                f"The groups scatter unequally about their lines: the residual SD is {most} and {least}. The tests and "
                "intervals pool it, so they can be far off, above all when the groups differ in size. Fit each group "
                "on its own with `regression`, or, if the scatter grows with the response, analyse its logarithm."
            )

    def _add_lines(self, lines: Lines, levels: Sequence[str], outcome: Outcome) -> dict[str, Estimate]:
        slopes = {}
        for column, name in enumerate(self._names):
            std_errors = np.sqrt(lines.slope_variances()[:, column])
            slopes[name] = t_estimate(lines.slopes[:, column], std_errors, lines.pooled_df, self.confidence)
            own = {
                "group": list(levels),
                "predictor": name,
                "n": lines.n.astype(np.int64),
                "intercept": lines.intercepts,
            }
            parallel = {"parallel_intercept": lines.parallel_intercepts, "elevation": lines.elevations()}
            spread = {"residual_sd": applicable(lines.residual_sds, lines.residual_df > 0)}
            outcome.add("lines", {**own, **_slope_columns(slopes[name]), **parallel, **spread})
            std_error = np.sqrt(lines.common_variance * (lines.common_root[column] ** 2).sum())
            common = t_estimate(lines.common_slopes[column], std_error, lines.common_df, self.confidence)
            intercept = lines.n @ lines.parallel_intercepts / lines.n.sum()
            outcome.add(
                "common", {"predictor": name, **_slope_columns(common), "df": lines.common_df, "intercept": intercept}
            )
        return slopes

    def _add_pairs(self, lines: Lines, levels: Sequence[str], outcome: Outcome, context: Context) -> None:
        control = control_position(self.control, levels, self.group or "summaries")
        require(len(levels) == 2 or not self.null_difference, "`null_difference` is for two groups. Remove it.")
        note_sidedness(outcome, self.pairwise, len(levels), self.alternative)
        done: list[dict[str, Any]] = []
        for family in families(lines, self._names, self.at):
            quantity = family.labels["quantity"]
            bound = self._bound(quantity, family.labels.get("predictor"))
            if bound and quantity == "elevation" and not self._may_be_parallel(lines, done):
                bound = None
            done.append(pairs := self._pairs(family, levels, control, bound))
            unjudged = {"p_below_trivial": None, "verdict": None} if self._trivial and not bound else {}
            outcome.add("pairs", {**family.labels, **pairs, **unjudged})
            if bound and context.figures and len(outcome.figures) < DIFFERENCES_DRAWN:
                outcome.figures.append(differences_figure(family.labels, pairs, bound, self._null(family.labels)))

    def _pairs(self, family: Family, levels: Sequence[str], control: int, bound: float | None) -> dict[str, Any]:
        labels, estimates, covariance, df = family
        found = compare(
            estimates[None], covariance[None], df, self.pairwise, self.confidence, control, self.alternative
        )
        columns = pair_columns(found, levels, self.pairwise)
        if null := self._null(labels):
            columns |= vars(
                t_estimate(found.estimate[0], found.std_error[0], df, self.confidence, null, self.alternative)
            )
        return {**columns, "df": df, **pair_verdicts(found, df, bound, null)}

    def _may_be_parallel(self, lines: Lines, slope_pairs: list[dict[str, Any]]) -> bool:
        names = ("estimate", "std_error", "lower", "upper", "p_value")
        rows = [
            dict(zip(names, values, strict=True), quantity="slope")
            for pairs in slope_pairs
            for values in zip(*(pairs[name].tolist() for name in names), strict=True)
        ]
        test = {"p_value": lines.tests()["slopes"].p_value}
        return read_quantity(test, rows, lambda table, row: self._conclude(table, row, len(lines.n))).status == "open"

    def _add_intersections(self, lines: Lines, levels: Sequence[str], ranges: Floats | None, outcome: Outcome) -> None:
        for first, second, x, y in lines.crossings() if len(self._names) == 1 else ():
            pair = None if ranges is None else ranges[[first, second]]
            outside = None if pair is None else not pair[:, 0].max() <= x <= pair[:, 1].min()
            outcome.add(
                "intersections",
                {"first": levels[first], "second": levels[second], "x": x, "y": y, "extrapolation": outside},
            )


def _slope_columns(found: Estimate) -> dict[str, Floats]:
    return {"slope": found.estimate, "std_error": found.std_error, "lower": found.lower, "upper": found.upper}
