"""The `compare_regressions` step."""

from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Floats, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import require
from ....stats.means.multiple_comparisons import MAX_COMPARED, Procedure, compare, has_direction
from ....stats.models.lines import GroupSummaries, Lines, compare_lines
from ....stats.models.stacked import sharing_faults
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import refuse_if
from ...figure import word
from ...spec.options import Alternative, Distinct, Number, Positive, Text
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from ..effects.shared.size_conclusion import size_conclusion
from ..means.shared.overall_and_pairs import read_quantity
from ..means.shared.pairs import check_control, control_position, pair_verdicts, sidedness_note
from .shared.doubts import DOUBTS_TABLE
from .shared.line_checks import check_lines, line_terms
from .shared.line_figures import LINES_DRAWN, differences_figure, lines_figure
from .shared.line_pairs import Family, TrivialDifferences, families
from .shared.line_reading import Reading, read_lines
from .shared.line_summary import LineSummary
from .shared.points import Points, as_number, check_points, value_of
from .shared.sheets import Binder, Sheet, by_member, only_where, single_sheet
from .shared.stacks import Stack, Stacking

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
        sums = [each.model_dump() for each in self.summaries.values()]
        groups = GroupSummaries.of_sums(**{name: floats([each[name] for each in sums]) for name in sums[0]})
        with single_sheet(outcome, context.figures) as sheet:
            self._compare(groups, list(self.summaries), None, sheet)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        assert self.group
        stacking = Stacking(
            sample, len(outcome.groups), [self.group], line_terms(self.predictors, self.group).most_columns
        )
        Binder(outcome, context).solve(stacking, self._analyse_stack)

    def _analyse_stack(self, stack: Stack, sheet: Sheet) -> None:
        assert self.response and self.group
        factor, variables = (
            stack.factor(self.group),
            [stack.numbers(name) for name in (*self.predictors, self.response)],
        )
        groups = GroupSummaries.of_rows(variables, factor.codes, len(factor.levels))
        pooled = self._compare(groups, factor.levels, stack, sheet)
        check_lines(sheet, self, stack, self.response, line_terms(self.predictors, self.group), pooled)

    def _compare(self, groups: GroupSummaries, levels: Sequence[str], stack: Stack | None, sheet: Sheet) -> Bools:
        """Without a `stack`, the lines come from sums. Returns the members whose groups scatter alike."""
        lines = compare_lines(groups, levels)
        for name, test in lines.tests().items():
            defined = ~np.isnan(test.statistic)
            sizes = eta_squared_columns(
                np.where(defined, test.statistic, 0), test.df1, test.df2 or 0, lines.rows, self.confidence
            )
            sheet.add_test(name, test, defined, **sizes)
            sheet.add_test(name, test, ~defined)
        message = "Every line fits perfectly: with no residual variance, F is unbounded or undefined."
        sheet.undefined(message, lines.pooled_variance == 0)
        pooled = self._check_scatter(lines, levels, sheet)
        slopes = self._add_lines(lines, levels, sheet)
        if len(levels) > MAX_COMPARED:
            sheet.warn(f"With more than {MAX_COMPARED} groups, pairs and intersections are left out.")
        else:
            self._add_pairs(lines, levels, sheet)
            if len(self._names) == 1:
                self._add_intersections(lines, levels, groups if stack else None, sheet)
        for point in self.at if stack else ():
            x = floats([as_number(value_of(point, name), name) for name in self._names])
            sheet.warn(
                "A point in `at` lies outside the data of some group, so that line is extrapolated there.",
                ((x < groups.low[..., :-1]) | (x > groups.high[..., :-1])).any(axis=(1, 2)),
            )
        for member, figures in sheet.drawn():
            if len(self._names) == 1:
                ranges = np.c_[groups.low[member, :, 0], groups.high[member, :, 0]]
                rows = self._points(stack, member) if stack else []
                figures.insert(
                    0, lines_figure(lines, member, levels, ranges, rows, self._names[0], self.response or "y")
                )
            for name, found in list(slopes.items())[:4]:
                limits = found.estimate[member], found.lower[member], found.upper[member]
                figures.append(forest("slopes", levels, *limits, word("slope_on", name), False))
        return pooled

    def _points(self, stack: Stack, member: int) -> list[tuple[Floats, Floats]]:
        """The x and y of each group whose line is drawn."""
        assert self.response and self.group
        x, y = stack.numbers(self._names[0])[member], stack.numbers(self.response)[member]
        codes = stack.factor(self.group).codes[member]
        return [(x[codes == code], y[codes == code]) for code in range(min(LINES_DRAWN, codes.max() + 1))]

    def _check_scatter(self, lines: Lines, levels: Sequence[str], sheet: Sheet) -> Bools:
        pooled, sds = np.ones(len(lines.n), dtype=bool), lines.residual_sds
        for member, extremes in lines.unequal_scatter().items():
            most, least = (f"{sds[member, group]:.3g} in '{levels[group]}'" for group in extremes)
            pooled[member] = False
            sheet.warn(
                f"The groups scatter unequally about their lines: the residual SD is {most} and {least}. The tests and "
                "intervals pool it, so they can be far off, above all when the groups differ in size. Fit each group "
                "on its own with `regression`, or, if the scatter grows with the response, analyse its logarithm.",
                member,
            )
        return pooled

    def _add_lines(self, lines: Lines, levels: Sequence[str], sheet: Sheet) -> dict[str, Estimate]:
        slopes, std_errors = {}, np.sqrt(lines.slope_variances())
        common_errors = np.sqrt(lines.common_variance[:, None] * (lines.common_root**2).sum(axis=-1))
        for column, name in enumerate(self._names):
            slopes[name] = t_estimate(
                lines.slopes[..., column], std_errors[..., column], lines.pooled_df, self.confidence
            )
            own = {
                "group": list(levels),
                "predictor": name,
                "n": lines.n.astype(np.int64),
                "intercept": lines.intercepts,
            }
            parallel = {"parallel_intercept": lines.parallel_intercepts, "elevation": lines.elevations()}
            spread = {"residual_sd": only_where(lines.residual_df > 0, lines.residual_sds)}
            sheet.add("lines", {**own, **_slope_columns(slopes[name]), **parallel, **spread})
            common = t_estimate(
                lines.common_slopes[:, column], common_errors[:, column], lines.common_df, self.confidence
            )
            intercept = np.vecdot(lines.n, lines.parallel_intercepts) / lines.rows
            sheet.add(
                "common", {"predictor": name, **_slope_columns(common), "df": lines.common_df, "intercept": intercept}
            )
        return slopes

    def _add_pairs(self, lines: Lines, levels: Sequence[str], sheet: Sheet) -> None:
        with sharing_faults(len(lines.n)):
            control = control_position(self.control, levels, self.group or "summaries")
            require(len(levels) == 2 or not self.null_difference, "`null_difference` is for two groups. Remove it.")
            compared = families(lines, self._names, self.at)
        if note := sidedness_note(self.pairwise, len(levels), self.alternative):
            sheet.warn(note)
        done: list[dict[str, Any]] = []
        for family in compared:
            quantity = family.labels["quantity"]
            bound = self._bound(quantity, family.labels.get("predictor"))
            judged = np.full(len(lines.n), bool(bound))
            if bound and quantity == "elevation":
                judged = self._may_be_parallel(lines, done)
            done.append(pairs := self._pairs(family, levels, control, bound))
            verdicts = ("p_below_trivial", "verdict") if self._trivial else ()
            pairs |= {name: only_where(judged[:, None], pairs.get(name)) for name in verdicts}
            sheet.add("pairs", {**family.labels, **pairs})
            for member, figures in sheet.drawn():
                if bound and judged[member] and len(figures) < DIFFERENCES_DRAWN:
                    figures.append(differences_figure(family.labels, pairs, member, bound, self._null(family.labels)))

    def _pairs(self, family: Family, levels: Sequence[str], control: int, bound: float | None) -> dict[str, Any]:
        labels, estimates, covariance, df = family
        found = compare(estimates, covariance, df, self.pairwise, self.confidence, control, self.alternative)
        names = {end: [levels[group] for group in getattr(found, end)] for end in ("first", "second")}
        numbers = {name: each for name, each in vars(found).items() if name not in names}
        columns = {**names, **numbers, "method": self.pairwise}
        if null := self._null(labels):
            columns |= vars(t_estimate(found.estimate, found.std_error, df, self.confidence, null, self.alternative))
        return {**columns, "df": df, **by_member(pair_verdicts(found, df, bound, null), len(estimates))}

    def _may_be_parallel(self, lines: Lines, slope_pairs: list[dict[str, Any]]) -> Bools:
        names, count = ("estimate", "std_error", "lower", "upper", "p_value"), lines.n.shape[1]
        numbers = np.stack([np.hstack([pairs[name] for pairs in slope_pairs]) for name in names], axis=-1).tolist()

        def is_open(p_value: float, pairs: list[list[float]]) -> bool:
            rows = [dict(zip(names, values, strict=True), quantity="slope") for values in pairs]
            found = read_quantity({"p_value": p_value}, rows, lambda table, row: self._conclude(table, row, count))
            return found.status == "open"

        return np.array(list(map(is_open, lines.tests()["slopes"].p_value.tolist(), numbers)))

    def _add_intersections(
        self, lines: Lines, levels: Sequence[str], ranges: GroupSummaries | None, sheet: Sheet
    ) -> None:
        found, outside = lines.crossings(), None
        if ranges:
            pairs = [found.first, found.second]
            low, high = ranges.low[..., 0][:, pairs].max(axis=1), ranges.high[..., 0][:, pairs].min(axis=1)
            outside = ~((low <= found.x) & (found.x <= high))
        names = {"first": [levels[each] for each in found.first], "second": [levels[each] for each in found.second]}
        sheet.add("intersections", {**names, "x": found.x, "y": found.y, "extrapolation": outside}, found.exists)


def _slope_columns(found: Estimate) -> dict[str, Floats]:
    return {"slope": found.estimate, "std_error": found.std_error, "lower": found.lower, "upper": found.upper}
