"""The `count_regression` step."""

import math
from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from ....stats.errors import AnalysisError, require
from ....stats.outcomes.families import Poisson
from ....stats.outcomes.generalized_fit import SeparatedError, fit_negative_binomial, fit_plain
from ....stats.outcomes.likelihood_ratios import LikelihoodRatios, profiled
from ....stats.outcomes.negative_binomial import NegativeBinomial
from ...conclusions import Tables
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, listing
from ...figure import Axis, word
from ...spec.options import Text
from ..base.outcome import Outcome, columns_of
from ..base.sample import Sample, Use, use
from ..base.step import Context
from ..models.shared.figures import agreement_figure
from .shared.link_checks import Checks, FittedEvents
from .shared.link_figures import fitted_figure
from .shared.link_step import LINK_TABLES, LinkDecisions, LinkStep, count_faults, first_fault, values_of
from .shared.separating import evidence

_EVENTS_PER_TERM = 5
# Counts of 0 and 1 alone are taken for a yes-or-no response when so many of them should have been a 2.
_TWOS_MISSED = 5


class CountRegressionStep(LinkStep):
    """Negative binomial or Poisson regression of counts: rate ratios, and what they mean in events.

    Limits are profile-likelihood limits and p-values are from likelihood ratios, so the two agree. The negative
    binomial's θ is estimated afresh in each of them. Terms are named as in `regression`.

    A level that has only zero counts fails the step, since its ratio would be zero. The report warns of a bend, and
    under `poisson` of overdispersion.
    """

    ratio: ClassVar[str] = "rate_ratio"
    tables: ClassVar[dict[str, str]] = {
        "coefficients": "Each coefficient in log rates and as a `rate_ratio`, with limits and its χ² on 1 df.",
        "fit": "The test against no predictors, `deviance`, Pearson's `dispersion`, and `theta` with its limits.",
        "marginal_effects": "Each predictor's average change in the count, or in events per unit of exposure.",
        **LINK_TABLES,
    }

    response: Text
    """The column of counts."""
    exposure: Text | None = None
    """A column with the time, area or population in which each count arose. Give it as it is, not its logarithm."""
    distribution: Literal["negative_binomial", "poisson"] = "negative_binomial"
    """The negative binomial has the variance μ + μ²/θ. Where θ is estimated as infinite, it is the Poisson."""

    def uses(self) -> list[Use]:
        return [*use("number", response=self.response, exposure=self.exposure), *self.model_terms.uses()]

    def outcome_faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        way_out = "For a rate, give the count itself and name its `exposure`; for a measurement, use `regression`."
        yield from count_faults(dataset, self.response, way_out)
        if self.exposure:
            exposure = values_of(dataset, self.exposure)
            message = (
                f"the exposure in '{self.exposure}' is {{}}, but a rate needs one above zero. Give the exposure "
                "itself, not its logarithm, and leave out rows that had none with `filter` in a transform step."
            )
            yield from first_fault(dataset, exposure <= 0, message, exposure)

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        counts = sample.numbers(self.response)
        require(counts.any(), f"'{self.response}' is 0 in every row, so there is no rate to explain.")
        family = Poisson(counts, sample.numbers(self.exposure) if self.exposure else np.ones(sample.size))
        matrix, design = self.design_of(sample, grouped=True)
        is_poisson, model = self.distribution == "poisson", self.model_terms
        require(
            is_poisson or design.rows > design.size,
            "there is a coefficient for every row, which leaves nothing to estimate overdispersion from. Use fewer "
            "terms, or `distribution: poisson` if the events are independent.",
        )
        try:
            fit = (fit_plain if is_poisson else fit_negative_binomial)(design, family, matrix.terms)
        except SeparatedError as error:
            shown = evidence(matrix, [model.terms[term] for term in error.terms], family, self.response)
            raise AnalysisError(
                f"{listing(model.names[term] for term in error.terms)} set{'' if error.terms[1:] else 's'} apart rows "
                f"that have only zero counts{shown}. Under such separation a rate ratio is zero or infinite. Merge "
                "those rows' level with another or leave them out, in a transform step, or drop the term."
            ) from None
        ratios, found = profiled(fit, self.confidence)
        fit = ratios.fit
        rows = FittedEvents(sample, matrix, design, fit, counts, self.response)
        self.add_effects(outcome, rows, ratios, found)
        summary = {
            "n": sample.size,
            "events": round(counts.sum()),
            **({"exposure": family.sizes.sum()} if self.exposure else {}),
            **columns_of(ratios.overall()),
            "deviance": max(NegativeBinomial(family, fit.alpha).terms(fit.eta, slice(None)).deviance, 0),
            "residual_df": rows.residual_df,
        }
        summary |= self._check(rows, family, outcome)
        outcome.add("fit", summary | ({} if is_poisson else self._theta(ratios, outcome)))
        fitted = self.leave_fit(outcome, rows, exposure=self.exposure)
        if context.figures:
            y = Axis(label=word("rate", f"{self.response}\n{self.exposure}") if self.exposure else self.response)
            outcome.figures += self.ratio_figures(matrix, found)
            outcome.figures += filter(None, [fitted_figure(rows, fitted, self.confidence, y)])
            outcome.figures.append(agreement_figure(fit.means, counts, self.response))

    def _theta(self, ratios: LikelihoodRatios, outcome: Outcome) -> dict[str, object]:
        if not (alpha := ratios.fit.alpha):
            outcome.aside(
                "The likelihood is greatest with no overdispersion, so θ is unbounded and the negative binomial "
                "reduces to the Poisson. The results are those of `distribution: poisson`."
            )
            return dict.fromkeys(("theta", "theta_lower", "theta_upper"), math.inf)
        least, most = ratios.alpha_limits(self.confidence)
        if not least:
            outcome.aside("θ has no upper limit, since the counts could also be Poisson counts.")
        return {"theta": 1 / alpha, "theta_lower": 1 / most, "theta_upper": 1 / least if least else math.inf}

    def _check(self, rows: FittedEvents, family: Poisson, outcome: Outcome) -> dict[str, object]:
        """Warn of traps, and give the columns on dispersion."""
        checks, slopes, events = Checks(self, rows, outcome), rows.design.size - 1, round(rows.events.sum())
        if events < _EVENTS_PER_TERM * slopes:
            total = "" if self.by else f"{events:,} in all, "
            outcome.warn(
                f"There are few events per term: {total}under {_EVENTS_PER_TERM} for each coefficient. The "
                "rate ratios are unstable and their limits rough. Use fewer terms, or collect more events."
            )
        if rows.events.max() == 1 and not self.exposure and events**2 / (2 * rows.design.rows) > _TWOS_MISSED:
            outcome.warn(
                f"'{self.response}' is only ever 0 or 1, like a yes-or-no response, which varies less than a count. "
                "The intervals are then too wide. Use `logistic_regression`."
            )
        checks.of_predictors()
        checks.of_counts(family)
        spread = checks.dispersion()
        is_overdispersed = not rows.fit.alpha and checks.is_overdispersed(spread)
        checks.of_independence(checks.of_shape(spread.ratio if spread and is_overdispersed else 1))
        if spread and is_overdispersed:
            way_out = "Use `distribution: negative_binomial`."
            if self.distribution != "poisson":
                way_out = "The negative binomial does not take it up: look for a missing term or an outlying count."
            outcome.warn(
                f"There is overdispersion: the counts vary {checks.excess(spread)} Poisson counts "
                f"would, so the intervals are too narrow and the p-values too small. {way_out}"
            )
        return {"dispersion": spread and spread.ratio, "overdispersed": None if rows.fit.alpha else is_overdispersed}

    def decide(self, tables: Tables) -> LinkDecisions:
        """Rates are told for so many units of exposure that the overall one is at least 1."""
        fit = tables["fit"][0]
        digits = math.ceil(math.log10(fit["exposure"] / fit["events"])) if self.exposure else 0
        return self.decide_with(tables, per=10 ** min(max(digits, 0), 12))
