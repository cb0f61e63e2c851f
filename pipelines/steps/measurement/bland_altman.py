"""The `bland_altman` step."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from ....stats.arrays import Bools, floats
from ....stats.distributions.tails import t_estimate
from ....stats.effects.verdicts import Band
from ....stats.measurement.by_group import Groups
from ....stats.measurement.limits_of_agreement import Differences, check_differences, limits_of_agreement, p_within
from ...conclusions import Conclusion, Row, Tables, conclude
from ...spec.options import Distinct, Positive, Text
from ..base.dependent_rows import Leftovers, alike_subjects, candidates
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from ..base.traps import check_level
from ..base.trivial import verdict_columns
from .shared.agreement_figures import difference_plot
from .shared.subject_rows import Kept, measured, repeats_warning, warn_of_repeats

# The verdict on both limits is the first of these that either has.
_WORST_FIRST = ("important", "real", "inconclusive", "real_but_trivial", "negligible")
# A trend that explains less of the variance than this is not worth a warning.
_LEAST_IN_BIAS, _LEAST_IN_SPREAD = 0.02, 0.01
_LOGS = (
    "If the error is a percentage of the reading, compare logarithms, derived with ln() in a transform step: the "
    "antilogs of their limits are ratios."
)


@dataclass(frozen=True)
class Reading:
    # The limit whose verdict stands for both.
    limit: Row
    # The checks that failed, which make one pair of limits an average at best.
    doubts: list[str]
    is_constant: bool


class BlandAltmanStep(DataStep):
    """How closely two methods of measuring agree: their bias, and the limits within which 95% of differences fall.

    Each row is a subject, measured once by each method in the same units. All intervals are exact for normal
    differences. The limits enclose 95% whatever the `confidence` of their intervals.
    """

    tables: ClassVar[dict[str, str]] = {
        "estimates": "`bias`, with its t test, `lower_limit` and `upper_limit`. With `trivial`, each limit's verdict.",
        "differences": "Their number and SD, and how many lie `outside` the limits. With `trivial`, the `verdict` on "
        "both limits together.",
        "checks": "Slopes of the difference (`bias_trend`) and of its absolute residual (`spread_trend`) on the mean "
        "of the two readings, and a test of `normality`. `warned` marks those that drew a warning.",
    }
    lead: ClassVar[Lead | None] = Lead("estimates", ("name",))

    columns: Distinct[Text]
    """The two methods' readings. Differences are the first minus the second."""
    trivial: Positive | None = None
    """The largest difference between two readings that would not matter, in their units. It judges the limits of
    agreement."""

    @field_validator("columns")
    @classmethod
    def _two(cls, columns: list[str]) -> list[str]:
        if len(columns) != 2:
            raise ValueError(
                f"should name two columns, one for each method, not {len(columns)}. Compare more methods two at a "
                "time. If the readings are in one column, spread them with `to_wide` in a transform step."
            )
        return columns

    def uses(self) -> list[Use]:
        return use("number", columns=self.columns)

    def lead_band(self) -> Band | None:
        return Band.about(self.trivial) if self.trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude(self.evidence(row, "two_sided"))

    def decide(self, tables: Tables) -> Reading:
        differences = tables["differences"][0]
        limit = next(row for row in tables["estimates"][1:] if row["verdict"] == differences["verdict"])
        return Reading(limit, [row["name"] for row in tables["checks"] if row["warned"]], not differences["sd"])

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        first, second = (measured(sample, name) for name in self.columns)
        groups, kept = Groups.of(sample.group, sample.size), Kept(outcome)
        kept.require(groups.n > 1, "limits of agreement need at least two rows, one for each subject.")
        found = Differences.of(first, second, groups)
        outcome.undefined(
            f"'{self.columns[0]}' minus '{self.columns[1]}' is the same in every row, so the differences have no "
            "spread to find intervals from. Check that one column was not copied or calculated from the other, and "
            "that the readings are not rounded too coarsely.",
            kept.among(found.sd == 0),
        )
        rows = self._add_estimates(found, kept)
        self._add_checks(sample, found, kept)
        for group in kept.drawn(context):
            own = groups.codes == group
            lines = {name: [row[key][group] for key in ("estimate", "lower", "upper")] for name, row in rows.items()}
            figure = difference_plot(first[own], second[own], self.columns, lines, self.trivial)
            outcome.figures.append(figure.model_copy(update={"group": group}))

    def _add_estimates(self, found: Differences, kept: Kept) -> dict[str, dict[str, Any]]:
        groups, band, n = found.groups, self.lead_band(), found.groups.n.astype(int)
        bias = t_estimate(found.bias, found.std_error, found.df, self.confidence)
        rows: dict[str, dict[str, Any]] = {"bias": _tested(vars(bias), found.df)}
        rows["bias"] |= {"p_below_trivial": None, "verdict": None} if band else {}
        limits = dict(zip(("lower_limit", "upper_limit"), limits_of_agreement(found, self.confidence), strict=True))
        for name, limit in limits.items():
            rows[name] = {"estimate": limit.estimate, "lower": limit.lower, "upper": limit.upper}
            if band and self.trivial:
                rows[name] |= verdict_columns(limit.lower, limit.upper, p_within(found, limit, self.trivial), band)
        for name, row in rows.items():
            kept.add("estimates", {"name": name, "n": n, **row})
        outside = groups.total(floats(np.abs(found.deviations) > limits["upper_limit"].z * found.sd[groups.codes]))
        summary: dict[str, Any] = {"n": n, "sd": found.sd, "outside": outside.astype(int)}
        if band:
            both = zip(*(rows[name]["verdict"] for name in limits), strict=True)
            summary["verdict"] = [next((each for each in _WORST_FIRST if each in pair), None) for pair in both]
        kept.add("differences", summary)
        return rows

    def _add_checks(self, sample: Sample, found: Differences, kept: Kept) -> None:
        groups, outcome, checks = found.groups, kept.outcome, check_differences(found, self.confidence)
        level = check_level(sample, self.by, groups.n)
        repeated = warn_of_repeats(sample, [*self.columns, *self.by], groups, kept)
        rows = Leftovers(sample, self.columns[0], [], self.by, found.deviations, groups.codes, found.df, level, "anova")
        for alike in alike_subjects(rows, candidates(sample, self.columns[0], [self.columns[1], *self.by])[0]):
            outcome.warn(repeats_warning(alike.name), kept.among(alike.groups & ~repeated))

        drifts = (checks.bias.slope.p_value < level) & (checks.bias.explained > _LEAST_IN_BIAS)
        fans = (checks.spread.slope.p_value < level) & (checks.spread.explained > _LEAST_IN_SPREAD)
        # Either trend makes the differences look other than normal.
        skewed: Bools = (checks.normality.p_value < level) & checks.normality.matters & ~drifts & ~fans
        for name, trend, warned in (("bias_trend", checks.bias, drifts), ("spread_trend", checks.spread, fans)):
            row = {"name": name, **_tested(vars(trend.slope), trend.df), "warned": warned}
            kept.add("checks", row, np.isfinite(trend.slope.statistic) | warned)
            outcome.aside(
                "The differences lie exactly on a line, so its slope has no t statistic.",
                kept.among(np.isinf(trend.slope.statistic)),
            )
        normal = {"statistic": checks.normality.statistic, "df": 2.0, "p_value": checks.normality.p_value}
        kept.add("checks", {"name": "normality", **normal, "warned": skewed}, np.isfinite(checks.normality.p_value))
        for sign, moves, widens in ((1, "rises", "grows"), (-1, "falls", "shrinks")):
            outcome.warn(
                f"The difference {moves} with the size of the measurement (a proportional bias), so one bias and one "
                "pair of limits do not hold over the whole range. Check that both columns are in the same units. "
                f"{_LOGS} A method that is much noisier than the other gives such a slope too.",
                kept.among(drifts & (sign * checks.bias.slope.estimate > 0)),
            )
            outcome.warn(
                f"The spread of the differences {widens} with the size of the measurement, so the limits are too "
                "narrow at one end of the range and too wide at the other. "
                + (_LOGS if sign > 0 else "Analyse parts of the range separately, with `by`."),
                kept.among(fans & (sign * checks.spread.slope.estimate > 0)),
            )
        outcome.warn(
            "The differences are far from normal, so the limits may not enclose 95% of them, however many rows there "
            "are. Look in the figure for stray readings, and check those rows.",
            kept.among(skewed),
        )


def _tested(estimate: dict[str, Any], df: object) -> dict[str, Any]:
    """The columns of a t estimate, with its df before its p."""
    columns = dict(estimate)
    p_value = columns.pop("p_value")
    return {**columns, "df": df, "p_value": p_value}
