"""The `meta_analysis` step."""

from collections.abc import Iterator
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ....stats.distributions.tails import Estimate, t_estimate
from ....stats.effects import meta_analysis as pooling
from ....stats.effects.meta_analysis import Heterogeneity, Pooled
from ....stats.effects.verdicts import Band, equivalence_p, verdicts
from ....stats.errors import AnalysisError, require
from ....stats.means.assumptions import CHECK_LEVEL
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, refuse_if
from ...spec.options import Positive, Text
from ..base.outcome import Outcome, columns_of
from ..base.sample import Sample, Use, draw_sample, use
from ..base.step import Context, DataStep, Lead, Step
from ..base.trivial import verdict_columns
from .shared.study_decisions import PooledDecisions, decide_pooled
from .shared.study_figures import forest_of_studies, funnel
from .shared.study_measures import ARMS, NEEDS, RATIOS, Arm, Measure, Reports, Scale, note_zero_cells
from .shared.study_rows import check_not_ratios, check_one_row_each, note_logarithms, study_names

MAX_STUDIES = 100_000
_SINGLE_COLUMNS = ("estimate", "std_error", "r", "n")


class MetaAnalysisStep(DataStep):
    """The effects of several studies, pooled; and how much they vary.

    Each row is one independent study. Ratios are pooled as logarithms and correlations as Fisher's z, and both are
    reported as themselves; `std_error` and τ² stay on the scale of pooling. To pool the groups of a step with `by`,
    give its table as `data`.
    """

    tables: ClassVar[dict[str, str]] = {
        "pooled": "The pooled effect with its limits and test, the number of `studies`, and in the random model "
        "`prediction_lower` and `prediction_upper` for a new study's true effect. With `trivial`, `p_below_trivial` "
        "and a `verdict`.",
        "heterogeneity": "`tau_squared` by REML and `i_squared`, each with Q-profile limits; `tau`; and Cochran's Q. "
        "It is the same in both models.",
        "studies": "Each study's effect with normal limits, and its share of the `weight`. For ratios, `corrected` "
        "marks those with 0.5 added to their cells.",
    }

    measure: Measure = "generic"
    """The effect. `generic` takes any estimate whose null value is 0, so ratios must come as logarithms."""
    label: Text | None = None
    """The column of the studies' names. The default is the leading columns, if they tell the rows apart."""
    estimate: Text = "estimate"
    """For `generic`: the column of estimates."""
    std_error: Text = "std_error"
    """For `generic`: the column of their standard errors."""
    r: Text = "r"
    """For `correlation`: the column of Pearson's r."""
    n: Text = "n"
    """For `correlation`: the column of sample sizes."""
    first: Arm | None = None
    """The columns of the first arm: `events` and `n` for a ratio; `mean`, `sd` and `n` for a difference or g."""
    second: Arm | None = None
    """The same for the second arm. Effects are first minus second, or first over second."""
    model: Literal["random", "fixed"] = "random"
    """`random` lets the true effects vary: REML, with Knapp-Hartung limits. `fixed` assumes one common effect."""
    trivial: Positive | None = None
    """The largest pooled effect that would not matter, on the measure's own scale: from -`trivial` to `trivial`, or
    for a ratio from 1/`trivial` to `trivial`."""

    @model_validator(mode="before")
    @classmethod
    def _has_measure(cls, options: Any) -> Any:
        if isinstance(options, dict) and "measure" not in options and any(options.get(arm) for arm in ARMS):
            choices = "`risk_ratio` or `odds_ratio` for events, `mean_difference` or `hedges_g` for means"
            raise OptionError("measure", f"two arms need a measure. Add `measure:`, with {choices}.")
        return options

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needs, reason = NEEDS[self.measure], f"`measure: {self.measure}`"
        if self._has_arms:
            self.require_absent(f"{reason} takes its columns from `first` and `second`.", *_SINGLE_COLUMNS)
            self.require_present(f"{reason} compares two arms, each with {', '.join(needs)}.", *ARMS)
            for arm in ARMS:
                given = getattr(self, arm).model_dump(exclude_none=True)
                shape = ", ".join(f"{key}: COLUMN" for key in needs)
                refuse_if(given.keys() != set(needs), arm, f"for {reason}, write `{arm}: {{{shape}}}`.")
                refuse_if(len(set(given.values())) < len(given), arm, "one column is named twice. Name another.")
        else:
            unused = (name for name in (*_SINGLE_COLUMNS, *ARMS) if name not in needs)
            self.require_absent(f"{reason} takes `{needs[0]}` and `{needs[1]}`, and this belongs to another.", *unused)
        if self.trivial and self.measure == "correlation":
            refuse_if(self.trivial >= 1, "trivial", "a bound on a correlation lies below 1, such as 0.1.")
        refuse_if(self._scale.is_ratio and self.trivial == 1, "trivial", "give a ratio other than 1, such as 1.25.")
        return self

    @property
    def _has_arms(self) -> bool:
        return self.measure not in ("generic", "correlation")

    @property
    def _scale(self) -> Scale:
        return Scale(self.measure)

    @property
    def _columns(self) -> dict[str, str]:
        if not self._has_arms:
            return {option: getattr(self, option) for option in NEEDS[self.measure]}
        named = {f"{arm}.{key}": getattr(getattr(self, arm), key, None) for arm in ARMS for key in NEEDS[self.measure]}
        return {statistic: column for statistic, column in named.items() if column}

    @property
    def lead(self) -> Lead:  # type: ignore[override]
        return Lead("pooled", (), ratio=self._scale.is_ratio)

    def lead_band(self) -> Band | None:
        return self._scale.band(self.trivial) if self.trivial else None

    def uses(self) -> list[Use]:
        columns = self._columns
        # The arms may share a column of sizes or of standard deviations.
        shared = [f"second.{key}" for key in ("n", "sd") if columns.get(f"first.{key}") == columns.get(f"second.{key}")]
        numbers = [Use(each.partition(".")[0], name, "number") for each, name in columns.items() if each not in shared]
        return [*numbers, *use("mention", label=self.label)]

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        super().check_upstream(reference, upstream, table)
        if isinstance(upstream, MetaAnalysisStep) and self.measure == "generic":
            refuse_if(
                upstream.measure in ("correlation", *RATIOS),
                "data",
                f"in '{reference}', `estimate` and `std_error` are on different scales. In a `transform` step, take "
                "`ln(estimate)` of a ratio, or Fisher's z of a correlation, and pool that.",
            )

    def columns_read(self) -> None:
        """All, since the others show what the rows are."""

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        if faults := list(super().faults(dataset)):
            yield from faults
        elif not self.by:
            try:
                sample = draw_sample(dataset, self.uses(), [], True, Outcome())
            except AnalysisError:
                return
            yield from map(InputError, Reports(self.measure, self._columns, sample).faults())

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        reports = Reports(self.measure, self._columns, sample)
        names = self._checked_names(reports, outcome)
        corrected = {"corrected": note_zero_cells(reports, names, outcome)} if self._scale.is_ratio else {}
        effects, sizes = reports.effects(), reports.sizes()
        spread = pooling.heterogeneity(effects, self.confidence)
        pooled = common = pooling.common_effect(effects, self.confidence)
        if self.model == "random":
            pooled = pooling.average_effect(effects, float(spread.tau_squared[0]), self.confidence)
            self._warn_of_random_limits(pooled, common, outcome)
        elif spread.test.p_value < min(self.alpha, CHECK_LEVEL):
            outcome.warn(
                "The studies vary more than one common effect allows, so its interval is too narrow for any "
                "conclusion beyond these very studies. Use `model: random`."
            )
        sizes = sizes if sizes is None or (sizes % 1).any() or sizes.sum() > 1e15 else sizes.astype(np.int64)
        self._add_pooled(pooled, {} if sizes is None else {"n": sizes.sum()}, outcome)
        _add_heterogeneity(spread, outcome)
        studies = t_estimate(effects.estimate, effects.std_error, np.inf, self.confidence)
        own = {"study": names, **({} if sizes is None else {"n": sizes}), **self._limits(studies)}
        outcome.add("studies", {**own, "weight": pooled.weights, **corrected})
        if context.figures:
            outcome.figures.append(forest_of_studies(names, studies, pooled, self._scale, self.lead_band()))
            outcome.figures.append(funnel(studies, pooled, self._scale, self.confidence))

    def _checked_names(self, reports: Reports, outcome: Outcome) -> list[str]:
        """The studies' names, once their rows are known to be fit to pool."""
        sample, is_result = reports.sample, "." in self.data
        if fault := next(reports.faults(), None):
            raise AnalysisError(fault)
        require(sample.size > 1, "there is only one study, and pooling takes at least two. Report its own interval.")
        require(
            sample.size <= MAX_STUDIES,
            f"there are {sample.size:,} rows, and the limit is {MAX_STUDIES:,} studies. Give a row for each study, "
            "not for each subject.",
        )
        names = study_names(sample, self.label, self.by)
        check_one_row_each(sample, names, self.label, is_result, outcome)
        if self.measure == "generic":
            check_not_ratios(sample, self.estimate, is_result, outcome)
            if self.data.endswith(".coefficients") and self.estimate == "estimate":
                note_logarithms(sample, self.trivial, outcome)
        return names

    def _limits(self, effect: Estimate) -> dict[str, Any]:
        estimate, lower, upper = map(self._scale.reported, (effect.estimate, effect.lower, effect.upper))
        return {"estimate": estimate, "std_error": effect.std_error, "lower": lower, "upper": upper}

    def _add_pooled(self, pooled: Pooled, size: dict[str, Any], outcome: Outcome) -> None:
        effect, scale = pooled.effect, self._scale
        row = {"studies": len(pooled.weights), **size, **self._limits(effect)}
        if pooled.prediction is not None:
            row["prediction_lower"], row["prediction_upper"] = scale.reported(pooled.prediction)
        df = pooled.df if self.model == "random" else None
        row |= {"statistic": effect.statistic, "df": df, "p_value": effect.p_value}
        if self.trivial:
            band = scale.pooled_band(self.trivial)
            p_below = equivalence_p(effect.estimate, effect.std_error, pooled.df, band)
            row |= verdict_columns(effect.lower, effect.upper, p_below, band)
        outcome.add("pooled", row)

    def _warn_of_random_limits(self, average: Pooled, common: Pooled, outcome: Outcome) -> None:
        if average.df == 1:
            outcome.warn(
                "Two studies say almost nothing of how effects vary, so the random-effects intervals rest on one "
                "degree of freedom. If the studies can be taken to share one effect, use `model: fixed`."
            )
        own, other = average.effect, common.effect
        if own.upper - own.lower >= other.upper - other.lower:
            return
        band = self._scale.pooled_band(self.trivial) if self.trivial else Band.about(np.inf)
        # It happens in a third of all sets of studies that do share one effect, mostly to no consequence.
        decisive = verdicts(own.lower, own.upper, band) != verdicts(other.lower, other.upper, band)
        matters = decisive or own.upper - own.lower < (other.upper - other.lower) / 2
        (outcome.warn if matters else outcome.aside)(
            "The Knapp-Hartung interval is narrower than the common-effect interval, because the studies agree more "
            "closely than their standard errors suggest. Report the wider one too, from `model: fixed`."
        )

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        if table == "heterogeneity":
            return conclude(self.evidence({"p_value": row["p_value"]}, "unsigned"))
        return conclude(self.evidence(row, "two_sided", null=float(self._scale.is_ratio)))

    def decide(self, tables: Tables) -> PooledDecisions:
        return decide_pooled(self, tables, float(self._scale.is_ratio), self.lead_band())


def _add_heterogeneity(spread: Heterogeneity, outcome: Outcome) -> None:
    sizes = {
        f"{name}{part}": value
        for name, values in (("tau_squared", spread.tau_squared), ("i_squared", spread.i_squared))
        for part, value in zip(("", "_lower", "_upper"), values, strict=True)
    }
    outcome.add("heterogeneity", {"tau": np.sqrt(spread.tau_squared[0]), **sizes, **columns_of(spread.test)})
