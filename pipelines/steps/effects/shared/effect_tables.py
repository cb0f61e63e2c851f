"""The `effects` table and its options, shared by the steps that end in an F ratio."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from typing import Annotated, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, field_validator

from .....stats.arrays import Bools, Floats, Ints
from .....stats.distributions.tails import f_above
from .....stats.effects import effect_size as sizes
from .....stats.effects.attenuation import SeveralTerms, disattenuate
from .....stats.effects.verdicts import Band, verdicts
from .....stats.equal_groups import part_of
from .....stats.factors import Codes
from ....conclusions import Row
from ....errors import listing
from ....figure import Figure, word
from ....spec.options import Distinct, Number, Options, Proportion
from ...base.outcome import Outcome
from ...base.plots import forest
from ...base.step import Lead, Step
from ...base.trivial import trivial_zone
from .size_conclusion import SizeConclusion, size_conclusion

EFFECT_TABLES = {
    "effects": "η², f² and the noncentrality with limits and medians; ω², ε², the unbiased f²; the verdict.",
    "percentiles": "The further points that `percentiles` asks for.",
}
EFFECT_LEAD = Lead("effects", ("term",), "eta_squared", "eta_squared_lower", "eta_squared_upper")


class Reliability(Options):
    """Reliability coefficients."""

    response: Annotated[Number, Field(gt=0, le=1)] = 1.0
    factor: Annotated[Number, Field(gt=0, le=1)] = 1.0


@dataclass(frozen=True)
class Ratios:
    """F ratios with their names and designs, and whose they are. `size` is the group size of a random factor."""

    terms: NDArray[np.object_]
    f: Floats
    df1: Floats
    df2: Floats
    n: Floats
    size: Floats
    groups: Codes
    # Whether the model has other terms, and where the data are at hand, each term's share of all the variance.
    partial: Bools
    share_of_total: Floats | None = None
    # The error's share of all the variance, in a model of several terms.
    error_share: Floats | None = None


# Columns of `effects` by name, each with a value for every ratio.
Sizes: TypeAlias = Mapping[str, Floats]
_Model: TypeAlias = sizes.FixedModel | sizes.RandomModel
_WORTH_A_THREAD = 10_000


class EffectOptions(Step):
    model: Literal["fixed", "random"] = "fixed"
    """`random` when the levels of a single factor are a sample of many."""
    trivial: Proportion | None = None
    """The share of variance that would not matter. It adds a verdict and tests against this bound."""
    percentiles: Distinct[Annotated[Number, Field(gt=0, lt=100)]] = Field(default=[])
    """Further points of the confidence distribution, as fractions; or all as percentages, if any is 1 or more."""
    reliability: Reliability | None = None
    """Reliability coefficients. Adds η² and its limits divided by their product, capped at 1.
    In an `anova` of several terms, the response's measurement error is taken out of the error instead, and
    `eta_squared_corrected_widened_lower` and `_upper` also allow for the sampling error of that correction."""
    negative_limits: Literal["zero", "keep"] = "zero"
    """Whether a random factor's negative limits become zero."""

    @field_validator("percentiles")
    @classmethod
    def _as_fractions(cls, points: list[float]) -> list[float]:
        return [point / 100 for point in points] if any(point >= 1 for point in points) else points

    def check_effect_options(self) -> None:
        if self.model == "fixed":
            self.require_absent("only `model: random` has negative limits.", "negative_limits")

    def lead_band(self) -> Band | None:
        return None if self.trivial is None else Band.up_to(self.trivial)

    def conclude_effect(self, row: Row) -> SizeConclusion:
        found = size_conclusion(self.evidence(row, "unsigned", size="eta_squared"), row["eta_squared_median"])
        if not (self.trivial and self.reliability):
            return found
        corrected = row["eta_squared_corrected_widened_upper"] or row["eta_squared_corrected_upper"]
        return replace(found, corrected_may_matter=corrected is None or corrected >= self.trivial)

    def add_effects(self, outcome: Outcome, ratios: Ratios) -> Sizes:
        """Fill `effects` and `percentiles`, and explain what needs it."""
        known = ~np.isnan(ratios.f)
        f, df1, df2 = np.where(known, ratios.f, 0), ratios.df1, ratios.df2
        model: _Model = sizes.FixedModel(f, df1, df2, ratios.n)
        if self.model == "random":
            model = sizes.RandomModel(f, df1, df2, ratios.size, self.negative_limits == "keep")
        columns = _in_halves(lambda some: {**self._two_sided(some), **self._one_sided(some)}, model)
        if self.reliability:
            columns |= _corrected(columns, replace(ratios, f=f), self.reliability, self.confidence, outcome)
        if self.trivial is not None:
            columns["p_below_trivial"], columns["p_above_trivial"] = model.tails(self.trivial)
        columns = {name: np.where(known, values, np.nan) for name, values in columns.items()}
        design = {
            "statistic": ratios.f,
            "df1": df1,
            "df2": df2,
            "p_value": columns["p_value"],
            "n": whole(ratios.n),
        }
        judged = {}
        if self.trivial is not None:
            judged["verdict"] = self._verdicts(outcome, model, columns, ratios)
        shares = {} if ratios.share_of_total is None else {"share_of_total": ratios.share_of_total}
        effects = {"term": ratios.terms, **design, **columns, **judged, **shares, "partial": ratios.partial}
        outcome.add("effects", effects, ratios.groups)

        for point in self.percentiles:
            f_squared = np.where(known, model.f_squared_at(point), np.nan)
            row = {
                "term": ratios.terms,
                "percentile": point,
                "eta_squared": sizes.share(f_squared),
                "f_squared": f_squared,
            }
            noncentrality = {"noncentrality": f_squared * ratios.n} if self.model == "fixed" else {}
            outcome.add("percentiles", row | noncentrality, ratios.groups)
        self._explain(outcome, columns, ratios)
        return columns

    def _two_sided(self, model: _Model) -> Sizes:
        ratio = model.f, model.df1, model.df2
        if isinstance(model, sizes.FixedModel):
            return vars(sizes.fixed_effect_size(*ratio, model.n, confidence=self.confidence))
        size = model.group_size
        found = sizes.random_effect_size(*ratio, size, confidence=self.confidence, keep_negative=model.keep_negative)
        return vars(found) | {"group_size": size}

    def _one_sided(self, model: _Model) -> Sizes:
        """The F test, and the limit that matches it."""
        lower = sizes.share(model.f_squared_at(self.alpha))
        return {"eta_squared_lower_one_sided": lower, "p_value": f_above(model.f, model.df1, model.df2)}

    def _verdicts(self, outcome: Outcome, model: _Model, found: Sizes, ratios: Ratios) -> list[str | None]:
        """A tiny study must not prove an effect negligible by the luck of a tiny F."""
        assert self.trivial
        upper, typical = found["eta_squared_upper"], found["eta_squared_upper"]
        if (small := (upper <= 0) | (found["p_value"] > 0.9)).any():
            typical = sizes.share(replace(model, f=np.ones_like(upper)).f_squared_at((1 + self.confidence) / 2))
        judged = verdicts(found["eta_squared_lower"], np.where(upper <= 0, typical, upper), Band.up_to(self.trivial))
        lucky = small & (judged == "negligible") & (found["p_value"] > 0.9)
        named = len(np.unique(ratios.terms[:100])) > 1
        for rows, note, ending in (
            (lucky & (typical >= self.trivial), outcome.warn, ". A typical F would have left it open: confirm it."),
            (lucky & (typical < self.trivial), outcome.aside, ", but a typical F would give it too."),
        ):
            subject = f" on {listing(np.unique(ratios.terms[rows]))}" if named else ""
            cause = "rests on an F smaller than chance gives nine times in ten (p > .90)"
            note(f"The verdict `negligible`{subject} {cause}{ending}", ratios.groups[rows])
        return list(judged.tolist())

    def _explain(self, outcome: Outcome, columns: Sizes, ratios: Ratios) -> None:
        def where(rows: Bools) -> list[int]:
            return list(ratios.groups[rows])

        # Among several terms chance alone often gives one of these, so there only the text explains them.
        alone = ~ratios.partial if ratios.share_of_total is not None else np.full(len(ratios.f), True)
        outcome.warn(
            "An interval of [0, 0] is not a sign of precision. F is smaller than chance would usually give even "
            "without an effect, so no positive value fits; check the model and the data before trusting it.",
            where(alone & (columns["eta_squared_upper"] == 0) & (columns["eta_squared_lower"] == 0)),
        )
        outcome.aside(
            f"p is below {self.alpha:g} although the two-sided interval reaches zero, because the F test is "
            f"one-sided. The limit that matches the test is the one-sided {100 * (1 - self.alpha):.6g}% lower limit.",
            where(alone & (columns["p_value"] < self.alpha) & (columns["eta_squared_lower"] <= 0)),
        )
        outcome.undefined(
            "F is infinite because there is no error variance: η² is 1, and f² and the noncentrality are unbounded.",
            where(np.isinf(ratios.f)),
        )
        outcome.undefined(
            "With no error variance, a term that explains nothing has an undefined F (0/0) and no effect size.",
            where(np.isnan(ratios.f)),
        )
        if self.model == "fixed":
            outcome.aside(
                "The unbiased f² needs more than 2 error degrees of freedom and its mean square error more than 4, "
                "so they are undefined where there are fewer.",
                where(ratios.df2 <= 4),
            )

    def effects_figure(self, ratios: Ratios, found: Sizes, group: int) -> Figure:
        """Each of a group's intervals against the `trivial` bound."""
        rows = ratios.groups == group
        terms = ratios.terms[rows].tolist()
        estimate, lower, upper = (found[name][rows] for name in EFFECT_LEAD[2:5])
        axis = word("partial_eta_squared" if ratios.partial[rows].all() else "eta_squared")
        figure = forest("effects", terms, estimate, lower, upper, axis, zone=trivial_zone(self.lead_band()))
        return figure.model_copy(update={"group": group})


def _in_halves(solve: Callable[[_Model], Sizes], model: _Model) -> dict[str, Floats]:
    """SciPy's distributions let go of the interpreter, so two halves of many rows can be worked out at once."""
    if len(model.f) < _WORTH_A_THREAD:
        return dict(solve(model))
    middle = len(model.f) // 2
    first, second = part_of(model, slice(middle)), part_of(model, slice(middle, None))
    with ThreadPoolExecutor(1) as pool:
        # The context holds NumPy's error state.
        coming = pool.submit(copy_context().run, solve, second)
        head, tail = dict(solve(first)), dict(coming.result())
    return {name: np.concatenate([head.pop(name), tail.pop(name)]) for name in list(head)}


def _corrected(found: Sizes, ratios: Ratios, reliability: Reliability, confidence: float, outcome: Outcome) -> Sizes:
    """η² and its limits without measurement error."""
    shares = {part: found[f"eta_squared{part}"] for part in ("", "_lower", "_median", "_upper")}
    product = reliability.response * reliability.factor
    if ratios.error_share is not None and ratios.share_of_total is not None:
        terms, product = (
            SeveralTerms(ratios.share_of_total, ratios.error_share, reliability.response),
            reliability.factor,
        )
        widened = terms.widened_limits(sizes.FixedModel(ratios.f, ratios.df1, ratios.df2, ratios.n), confidence)
        shares = {part: terms.corrected(each) for part, each in shares.items()}
        shares |= {"_widened_lower": widened.lower, "_widened_upper": widened.upper}
        outcome.undefined(
            "The model leaves less unexplained than a reliability of "
            f"{reliability.response:g} puts down to measurement error, so no corrected η² fits. Check `reliability`.",
            ratios.groups[np.isnan(shares[""])],
        )
    elif reliability.response < 1:
        outcome.warn(
            "A partial η² cannot be corrected for measurement error from F alone, so the corrected values are too low. "
            "Use `anova` on the data.",
            ratios.groups[ratios.partial],
        )
    return {f"eta_squared_corrected{part}": disattenuate(each, product) for part, each in shares.items()}


def eta_squared_columns(
    f: ArrayLike, df1: ArrayLike, df2: ArrayLike, n: ArrayLike, confidence: float
) -> dict[str, Floats]:
    """A fixed effect's η² with its limits and median, for tables other than `effects`."""
    size = sizes.fixed_effect_size(f, df1, df2, n, confidence=confidence)
    return {name: values for name, values in vars(size).items() if name.startswith("eta_squared")}


def whole(values: Floats) -> Floats | Ints:
    """Counts as integers when they all are."""
    return values.astype(np.int64) if np.all((values % 1 == 0) & (values < 2**53)) else values
