"""The `logistic_regression` step."""

import re
from collections.abc import Iterator
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ....stats.errors import AnalysisError, require
from ....stats.outcomes.families import Binomial
from ....stats.outcomes.fit_checks import Ranked
from ....stats.outcomes.generalized_fit import SeparatedError, fit_firth, fit_plain
from ....stats.outcomes.likelihood_ratios import profiled
from ...conclusions import Tables
from ...data.column import find_level, level_position
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, counted, listing, suggestion
from ...figure import Axis, word
from ...spec.options import Text
from ..base.outcome import Outcome, columns_of
from ..base.sample import Sample, Use, use
from ..base.step import Context
from .shared.link_checks import Checks, FittedEvents
from .shared.link_figures import calibration_figure, fitted_figure, log_odds_figure
from .shared.link_step import LINK_TABLES, LinkDecisions, LinkStep, count_faults, first_fault, values_of
from .shared.separating import evidence

# The fewest of the rarer outcome for each coefficient that draw no warning.
_EVENTS_PER_TERM = {"maximum_likelihood": 10, "firth": 5}
# A handful of rows may well have one outcome, and their real fault is that they are few.
_HANDFUL = 4
# Values that come second in the alphabet to the outcome whose absence they mark.
_NAMES_ABSENCE = re.compile(r"(no|non|not|none|controls?|healthy|normal|negative|censored)\b", re.IGNORECASE)


class LogisticRegressionStep(LinkStep):
    """Logistic regression of a yes-or-no outcome: odds ratios, and what they mean in percentage points.

    The data are a row for each case, or a number of events out of `trials`, or rows with a `count` of cases. All
    three give the same coefficients. Limits are profile-likelihood limits and p-values are from likelihood ratios, so
    the two agree. Terms are named as in `regression`.

    Predictors that separate the outcomes fail the step, unless `method` is `firth`. The report warns of few events for
    each coefficient, of a bend, and with `trials` of overdispersion.
    """

    ratio: ClassVar[str] = "odds_ratio"
    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient in log odds and as an `odds_ratio`, with limits and its χ² on 1 df.",
        "fit": "The `event` and its number, the test against no predictors, `deviance` and `auc`; with `trials`, "
        "`dispersion`.",
        "marginal_effects": "Each predictor's average change in probability: per unit, or from its `first_level`.",
        "separating": "With `method: firth`: each `term` that separates the outcomes.",
        **LINK_TABLES,
    }

    response: Text
    """A column with two values. With `trials`, the number of events."""
    event: Text | None = None
    """The value of the response whose odds are modelled. The default is its second level: 1, `true` or `yes`."""
    trials: Text | None = None
    """A column with the number of trials, out of which the response counts the events."""
    count: Text | None = None
    """A column with the number of cases that each row stands for."""
    method: Literal["maximum_likelihood", "firth"] = "maximum_likelihood"
    """`firth` penalizes the likelihood, which lessens the bias of small samples and is finite under separation."""

    @model_validator(mode="after")
    def _one_layout(self) -> Self:
        if self.trials:
            self.require_absent("with `trials`, the response is already the number of events.", "event", "count")
        return self

    def uses(self) -> list[Use]:
        response = use("number" if self.trials else "category", response=self.response)
        return [*response, *use("number", trials=self.trials, count=self.count), *self.model_terms.uses()]

    def outcome_faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        if self.count:
            yield from count_faults(dataset, self.count, "Give numbers of cases, not survey weights or shares.")
        if not self.trials:
            yield from self._level_faults(dataset)
            return
        yield from count_faults(dataset, self.response, "Give the number of events, not their share of the trials.")
        yield from count_faults(dataset, self.trials, "Give the number of trials.")
        events, trials = values_of(dataset, self.response), values_of(dataset, self.trials)
        message = (
            f"'{self.response}' is {{}}, above the {{}} trials in '{self.trials}'. `trials` counts events and "
            "non-events together: check that it does, and that the two columns are not swapped."
        )
        yield from first_fault(dataset, events > trials, message, events, trials)

    def _level_faults(self, dataset: Dataset) -> Iterator[OptionError]:
        column = dataset.column(self.response)
        distinct = column.values.drop_nulls().unique().sort()
        levels = [column.label(value) for value in distinct.head(9)]
        if len(levels) > 2:
            shown = listing(levels) if len(distinct) <= 8 else f"such as {listing(levels[:3])}"
            yield OptionError(
                "response",
                f"'{self.response}' should have two values but has {len(distinct):,} ({shown}). If one marks a gap, "
                "add it to `missing`; otherwise derive a yes-or-no column in a transform step."
                + (" For events out of a total, give their number and add `trials`." if column.is_number else ""),
            )
        elif len(levels) == 1 and dataset.height >= _HANDFUL:
            yield OptionError("response", self._one_value(levels[0]))
        elif len(levels) == 2 and self.event is not None and find_level(self.event, levels) is None:
            hint = suggestion(self.event, levels, "values")
            yield OptionError("event", f"'{self.response}' has no value '{self.event}'. {hint}")

    def _one_value(self, level: str) -> str:
        return (
            f"'{self.response}' has only one value ('{level}'), so there are no odds to explain. Rows of both outcomes "
            "are needed: check that a filter has not removed the others, and that they are not left empty."
        )

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        sample = self._with_cases(sample, outcome)
        family, level = self._outcomes(sample)
        if level is not None and self.event is None and _NAMES_ABSENCE.match(level.replace("_", " ")):
            outcome.warn(
                f"{self.response} = {level} was taken as the event, being the second level, but it sounds like those "
                "without the event. Set `event` to the value that is meant; the other turns every ratio over."
            )
        event = f"an event in '{self.response}'" if level is None else f"{self.response} = {level}"
        matrix, design = self.design_of(sample, grouped=bool(family.sizes.max() > 1))
        model = self.model_terms

        def separation(terms: list[int]) -> str:
            shown = evidence(matrix, [model.terms[term] for term in terms], family, event)
            verb = "separate" if terms[1:] else "separates"
            return f"{listing(model.names[term] for term in terms)} {verb} the outcomes in some or all rows{shown}"

        try:
            fit = (fit_firth if self.method == "firth" else fit_plain)(design, family, matrix.terms)
        except SeparatedError as error:
            raise AnalysisError(
                f"{separation(list(error.terms))}. Under such separation an odds ratio is infinite or zero. Add "
                "`method: firth` for finite estimates."
            ) from None
        if fit.separating:
            outcome.add("separating", {"term": [model.names[term] for term in fit.separating]})
            outcome.warn(
                f"There is separation: {separation(list(fit.separating))}. Such an odds ratio is finite only through "
                "Firth's penalty, so rely on the limit nearer to 1 rather than on its size."
            )
        ratios, found = profiled(fit, self.confidence)
        rows = FittedEvents(sample, matrix, design, ratios.fit, family.events, self.response)
        self.add_effects(outcome, rows, ratios, found)
        ranked = Ranked.of(rows.fit, family.events)
        summary = {
            "event": level,
            "n": round(family.sizes.sum()),
            "events": round(family.events.sum()),
            **columns_of(ratios.overall()),
            "deviance": max(family.terms(rows.fit.eta, slice(None)).deviance, 0),
            "auc": ranked.auc,
        }
        outcome.add("fit", summary | self._check(rows, outcome))
        fitted = self.leave_fit(outcome, rows, event=level)
        if context.figures:
            y = Axis(label=word("probability", self.response if level is None else f"{self.response}={level}"))
            outcome.figures += self.ratio_figures(matrix, found)
            pooled = self.count is not None
            curve = fitted_figure(rows, fitted, self.confidence, y, pooled)
            outcome.figures.append(curve or log_odds_figure(rows, y, pooled))
            # With a coefficient for each distinct row, the plot could show nothing but agreement.
            if len(ranked.eta) > design.size:
                outcome.figures.append(calibration_figure(ranked, self.confidence))

    def _with_cases(self, sample: Sample, outcome: Outcome) -> Sample:
        """Without the rows that stand for no case, so that a level which only they have is no level."""
        if not (sizes := self.trials or self.count) or (filled := sample.numbers(sizes) > 0).all():
            return sample
        require(filled.any(), f"'{sizes}' is 0 in every row, so there are no cases.")
        if self.trials:
            outcome.note(f"{counted(int((~filled).sum()), 'row')} left out for having no trials in '{sizes}'.")
        return sample.take(np.flatnonzero(filled))

    def _outcomes(self, sample: Sample) -> tuple[Binomial, str | None]:
        """The events and trials of each row, and the level that is the event."""
        if self.trials:
            events, trials = sample.numbers(self.response), sample.numbers(self.trials)
            require(
                events.any() and (events < trials).any(),
                f"{'every' if events.any() else 'no'} trial is an event in '{self.response}', so there are no odds to "
                "explain. Trials of both outcomes are needed.",
            )
            return Binomial(events, trials), None
        response = sample.factor(self.response)
        require(len(response.levels) > 1, self._one_value(response.levels[0]))
        code = 1 if self.event is None else level_position(self.event, response.levels, self.response)
        sizes = sample.numbers(self.count) if self.count else np.ones(sample.size)
        return Binomial(sizes * (response.codes == code), sizes), response.levels[code]

    def _check(self, rows: FittedEvents, outcome: Outcome) -> dict[str, object]:
        """Warn of traps, and give the columns on dispersion, which only rows of several trials can show."""
        checks, sizes = Checks(self, rows, outcome), rows.fit.family.sizes
        slopes, rarer = rows.design.size - 1, round(min(rows.events.sum(), (sizes - rows.events).sum()))
        if rarer < (least := _EVENTS_PER_TERM[self.method]) * slopes and not rows.fit.separating:
            ways = ["use fewer terms"] * (slopes > 1) + ["add `method: firth`"] * (self.method != "firth")
            had = f"{counted(rarer, 'case')} for {counted(slopes, 'coefficient')}, under {least} for each"
            outcome.warn(
                "There are few events per term: the rarer outcome has "
                f"{f'under {least} cases for each coefficient' if self.by else had}. Odds ratios are then unstable "
                f"and tend to be exaggerated. {' or '.join(ways or ['collect more cases']).capitalize()}."
            )
        checks.of_predictors()
        spread = checks.dispersion() if self.trials and sizes.max() > 1 else None
        is_overdispersed = checks.is_overdispersed(spread)
        is_bent = checks.of_shape(spread.ratio if spread and is_overdispersed else 1)
        if not self.count:
            checks.of_independence(is_bent)
        if spread and is_overdispersed:
            outcome.warn(
                f"There is overdispersion: the rows vary {checks.excess(spread)} binomial counts "
                "would, so the intervals are too narrow and the p-values too small. A term may be missing. If instead "
                "the trials of a row are alike, as in a litter, derive each row's proportion and analyse it by "
                "`regression` with `standard_errors: robust`."
            )
        if not spread:
            return {}
        return {"residual_df": rows.residual_df, "dispersion": spread.ratio, "overdispersed": is_overdispersed}

    def decide(self, tables: Tables) -> LinkDecisions:
        return self.decide_with(tables, per=100)
