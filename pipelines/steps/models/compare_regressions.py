"""The `compare_regressions` step."""

from collections.abc import Mapping, Sequence
from typing import Annotated, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, floats
from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.errors import require
from ....stats.factors import members
from ....stats.means.multiple_comparisons import MAX_COMPARED, Procedure, compare
from ....stats.models.lines import GroupSummary, Lines, compare_lines
from ...errors import refuse_if
from ...figure import Axis, Figure, Layer, Line, word
from ...spec.options import Alternative, Distinct, Number, Options, Positive, Text, Whole
from ..base.outcome import Outcome
from ..base.plots import MAX_POINTS, forest, scatter
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from ..effects.shared.effect_tables import eta_squared_columns
from ..means.shared.pairs import check_control, control_position, note_sidedness, pair_columns
from .shared.points import Points, as_number, check_points, value_of

LINES_DRAWN = 8


class _Family(NamedTuple):
    """One quantity of every line, to be compared in pairs. `labels` are the columns that say which."""

    labels: Mapping[str, str | float]
    estimates: Floats
    covariance: Floats
    df: int


class LineSummary(Options):
    """One group's size, means, and sums of squares and products about the means."""

    n: Annotated[Whole, Field(ge=2)]
    mean_x: Number
    mean_y: Number
    sxx: Positive
    sxy: Number
    syy: Annotated[Number, Field(ge=0)]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        refuse_if(
            self.sxy * self.sxy > self.sxx * self.syy * (1 + 1e-9), "sxy", "sxy² exceeds sxx · syy. Check the sums."
        )
        return self


class CompareRegressionsStep(DataOrReportedStep):
    """Whether the lines (or planes) of several groups differ in slope or elevation, and by how much.

    The report reads the slopes first. Only if they cannot be told apart does it compare elevations, and only if those
    cannot does it give one common line. The tables hold all the tests either way. Dunnett's procedure uses the real
    correlations among the comparisons.
    """

    tables: ClassVar[dict[str, str]] = {
        "tests": "`slopes`, `elevations` and `coincidence`, each with its partial η² and limits.",
        "lines": "Each group's own line, and its intercept and height when the lines are made parallel.",
        "common": "The common slope with limits, and the intercept of one line for all.",
        "pairs": "Differences of each `quantity`: `slope`, `elevation`, and `point` for each value of `at`.",
        "intersections": "Where each two lines cross. For one predictor.",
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
        return self

    @property
    def _names(self) -> list[str]:
        return self.predictors or ["x"]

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
        self._compare(list(map(GroupSummary.of_rows, parts)), factor.levels, ranges, parts, outcome, context)

    def _compare(
        self,
        groups: list[GroupSummary],
        levels: Sequence[str],
        ranges: Floats,
        rows: list[Floats],
        outcome: Outcome,
        context: Context,
    ) -> None:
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
        slopes = self._add_lines(lines, levels, outcome)
        if len(levels) > MAX_COMPARED:
            outcome.warn(f"With more than {MAX_COMPARED} groups, pairs and intersections are left out.")
        else:
            self._add_pairs(lines, levels, outcome)
            self._add_intersections(lines, levels, ranges if rows else None, outcome)
        for point in self.at if rows else ():
            x = floats([as_number(value_of(point, name), name) for name in self._names])
            if any(((x < part[:, :-1].min(axis=0)) | (x > part[:, :-1].max(axis=0))).any() for part in rows):
                outcome.warn("A point in `at` lies outside the data of some group, so that line is extrapolated there.")
        if context.figures:
            if len(self._names) == 1:
                outcome.figures.append(self._lines_figure(lines, levels, ranges, rows))
            for name, found in list(slopes.items())[:4]:
                axis = word("slope_on", name)
                outcome.figures.append(forest("slopes", levels, found.estimate, found.lower, found.upper, axis, False))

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
            outcome.add("lines", {**own, **_slope_columns(slopes[name]), **parallel})
            std_error = np.sqrt(lines.common_variance * (lines.common_root[column] ** 2).sum())
            common = t_estimate(lines.common_slopes[column], std_error, lines.common_df, self.confidence)
            intercept = lines.n @ lines.parallel_intercepts / lines.n.sum()
            outcome.add(
                "common", {"predictor": name, **_slope_columns(common), "df": lines.common_df, "intercept": intercept}
            )
        return slopes

    def _add_pairs(self, lines: Lines, levels: Sequence[str], outcome: Outcome) -> None:
        families = [
            _Family({"quantity": "slope", "predictor": name}, slopes, np.diag(variances), lines.pooled_df)
            for name, slopes, variances in zip(self._names, lines.slopes.T, lines.slope_variances().T, strict=True)
        ]
        elevations = lines.elevations(), lines.elevation_covariance()
        families.append(_Family({"quantity": "elevation"}, *elevations, lines.common_df))
        for point in self.at:
            x = [as_number(value_of(point, name), name) for name in self._names]
            heights, variances = lines.points(floats(x))
            at = x[0] if len(x) == 1 else ", ".join(f"{value:.10g}" for value in x)
            families.append(_Family({"quantity": "point", "at": at}, heights, np.diag(variances), lines.pooled_df))
        control = control_position(self.control, levels, self.group or "summaries")
        require(len(levels) == 2 or not self.null_difference, "`null_difference` is for two groups. Remove it.")
        note_sidedness(outcome, self.pairwise, len(levels), self.alternative)
        for labels, estimates, covariance, df in families:
            found = compare(
                estimates[None], covariance[None], df, self.pairwise, self.confidence, control, self.alternative
            )
            columns = pair_columns(found, levels, self.pairwise)
            if self.null_difference and labels["quantity"] == "slope":
                test = t_estimate(
                    found.estimate[0], found.std_error[0], df, self.confidence, self.null_difference, self.alternative
                )
                columns |= vars(test)
            outcome.add("pairs", {**labels, **columns, "df": df})

    def _add_intersections(self, lines: Lines, levels: Sequence[str], ranges: Floats | None, outcome: Outcome) -> None:
        for first, second, x, y in lines.crossings() if len(self._names) == 1 else ():
            pair = None if ranges is None else ranges[[first, second]]
            outside = None if pair is None else not pair[:, 0].max() <= x <= pair[:, 1].min()
            outcome.add(
                "intersections",
                {"first": levels[first], "second": levels[second], "x": x, "y": y, "extrapolation": outside},
            )

    def _lines_figure(self, lines: Lines, levels: Sequence[str], ranges: Floats, rows: list[Floats]) -> Figure:
        layers: list[Layer] = []
        for group, level in enumerate(levels[:LINES_DRAWN]):
            if rows:
                layers.append(scatter(rows[group][:, 0], rows[group][:, 1], colour=group, most=MAX_POINTS // 2))
            heights = lines.y_means[group] + lines.slopes[group, 0] * (ranges[group] - lines.x_means[group, 0])
            layers.append(Line(x=ranges[group], y=heights, label=level, colour=group, marked=True))
        cut = len(levels) if len(levels) > LINES_DRAWN else None
        return Figure(
            name="lines", x=Axis(label=self._names[0]), y=Axis(label=self.response or "y"), layers=layers, cut_from=cut
        )


def _slope_columns(found: Estimate) -> dict[str, Floats]:
    return {"slope": found.estimate, "std_error": found.std_error, "lower": found.lower, "upper": found.upper}
