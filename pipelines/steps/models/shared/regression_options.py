"""The options of the `regression` step, and which of them go together."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from .....stats.effects.verdicts import Band
from .....stats.models.selection import MAX_SUBSET_TERMS
from ....data.dataset import Dataset
from ....errors import InputError, OptionError, refuse_if
from ....spec.options import Distinct, Number, Positive, Proportion, Text
from ...base.sample import Use, use
from .blocks import block_terms
from .bounds import check_bounds
from .fit_tables import LinearStep
from .line_summary import LineSummary
from .model_terms import ModelTerms, WrittenTerms
from .weighting import weight_faults, weight_uses

MAX_STEPWISE_TERMS = 100


class RegressionOptions(LinearStep):
    data: Text | None = None  # type: ignore[assignment]
    """A data set, a `transform` step, or `step.table`."""
    response: Text | None = None
    """The column to explain. With `summaries`, a name for y."""
    predictors: WrittenTerms = Field(default=[], max_length=1000)
    """The columns to explain it by. A nested list is an interaction. With `summaries`, a name for x."""
    summaries: LineSummary | None = None
    """In place of `data`: the sums of one straight line."""
    trivial: Proportion | dict[Text, Positive] | None = None
    """What would not matter, for a verdict. A number is a share of variance, and judges R². A mapping such as
    `{age: 0.5}` bounds coefficients either side of their null values; a factor's name stands for all its dummies."""
    factors: Distinct[Text] = Field(default=[])
    """Predictors to take as categories although they are coded as numbers."""
    differences: list[Annotated[list[Text], Field(min_length=2, max_length=2)]] = Field(default=[])
    """Pairs of coefficients to compare, first minus second."""
    null_difference: Number = 0.0
    """The value to test the differences against."""
    select: Literal["backward", "forward", "stepwise", "all_subsets"] | None = None
    """How to choose among the predictors. `all_subsets` takes the lowest residual mean square, of 15 terms at most."""
    alpha_enter: Proportion | None = None
    """A term enters when its p is below this. The default is `alpha`."""
    alpha_remove: Proportion | None = None
    """A term leaves when its p is above this. The default is `alpha`."""
    matrices: bool = False
    """Add the corrected sums of squares and products, and their inverse."""
    weights: Text | None = None
    """A column of precision weights, in proportion to 1 / variance. Not counts of cases or sampling weights."""
    standard_errors: Literal["classical", "robust"] = "classical"
    """`robust` (HC3) lets the variance differ between rows, in every interval and test. R² then has no interval."""
    blocks: dict[Text, WrittenTerms] = Field(default={}, max_length=MAX_STEPWISE_TERMS)
    """The predictors in named sets, as in `{size: [wt], engine: [hp, cyl]}`. Each is tested against those before it."""

    @model_validator(mode="before")
    @classmethod
    def _predictors_from_blocks(cls, options: Any) -> Any:
        blocks = options.get("blocks") if isinstance(options, dict) else None
        if not isinstance(blocks, dict) or options.get("predictors") or options.get("summaries"):
            return options
        terms = [term for each in blocks.values() for term in (each if isinstance(each, list) else [each])]
        return options | {"predictors": [term for i, term in enumerate(terms) if term not in terms[:i]]}

    @model_validator(mode="before")
    @classmethod
    def _names_for_sums(cls, options: Any) -> Any:
        if not isinstance(options, dict) or options.get("summaries") is None:
            return options
        return options | {"response": options.get("response") or "y", "predictors": options.get("predictors") or ["x"]}

    @model_validator(mode="before")
    @classmethod
    def _one_pair(cls, options: Any) -> Any:
        pairs = options.get("differences") if isinstance(options, dict) else None
        flat = isinstance(pairs, list) and pairs and not any(isinstance(pair, list) for pair in pairs)
        return options | {"differences": [pairs]} if flat else options

    @model_validator(mode="after")
    def _source(self) -> Self:
        if self.data is not None:
            self.require_absent("with `data` the sums are calculated.", "summaries")
            self.require_present("with `data`, name the columns.", "response", "predictors")
        elif self.summaries is None:
            raise OptionError("data", "give `data`, or the `summaries` of a line.")
        else:
            self.require_absent(
                "this needs `data`.", "factors", "select", "residuals", "weights", "standard_errors", "blocks"
            )
            refuse_if(len(self.variables()) > 1, "predictors", "summaries are for one predictor. Name one.")
            refuse_if(self.summaries.n < 3, "summaries", "`n` must be 3 or more, for a line and an error term.")
            refuse_if(not self.summaries.syy, "summaries", "`syy` is 0, so there is no variance to explain.")
        return self

    @model_validator(mode="after")
    def _requests(self) -> Self:
        if isinstance(self.trivial, dict):
            check_bounds(self.trivial, self._model, self.intercept)
        if not self.intercept:
            self.require_absent("corrected sums belong to a fit with an intercept.", "matrices")
            message = "a number bounds R², which a fit through the origin lacks. Bound a coefficient instead, as in"
            refuse_if(self.lead_band(), "trivial", f"{message} `{{{self._model.names[0]}: 0.5}}`.")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        terms = self._model.terms
        most = MAX_SUBSET_TERMS if self.select == "all_subsets" else MAX_STEPWISE_TERMS
        message = f"`select: {self.select}` has a limit of {most} predictors, not {len(terms)}. List fewer"
        refuse_if(self.select and len(terms) > most, "select", message + (", or use `stepwise`." if most < 20 else "."))
        if self.select not in ("forward", "stepwise"):
            self.require_absent("this is for `select: forward` or `stepwise`.", "alpha_enter")
        if self.select not in ("backward", "stepwise"):
            self.require_absent("this is for `select: backward` or `stepwise`.", "alpha_remove")
        enter, remove = self._thresholds
        refuse_if(enter and remove and enter > remove, "alpha_enter", "must not exceed `alpha_remove`. Lower it.")
        refuse_if(
            any(first == second for first, second in self.differences), "differences", "name two different terms."
        )
        if not self.differences:
            self.require_absent("this is for `differences`.", "null_difference")
        return self

    @model_validator(mode="after")
    def _scatter(self) -> Self:
        if self.weights:
            self.require_absent("the interval for sampled predictors does not hold with `weights`.", "model")
        if self.is_robust():
            reason = "assumes one variance for all rows, and `standard_errors: robust` does not."
            self.require_absent(f"selection by F tests or residual mean squares {reason}", "select")
            self.require_absent(f"the test of the residual SD {reason}", "null_residual_sd")
            self.require_absent(f"this is for the interval of R², which {reason}", "model")
            message = f"a number is judged by the interval of R², which {reason} Bound a coefficient instead, as in"
            refuse_if(self.lead_band(), "trivial", f"{message} `{{{self._model.names[0]}: 0.5}}`.")
        return self

    @model_validator(mode="after")
    def _in_blocks(self) -> Self:
        if self.blocks:
            self.require_absent("`blocks` sets the order in which terms enter, and keeps them all.", "select")
            self.require_absent("`blocks` gives changes in R², which a fit through the origin lacks.", "intercept")
            block_terms(self.blocks, self._model)
        return self

    @property
    def _model(self) -> ModelTerms:
        return ModelTerms.of(self.predictors, self.factors)

    @property
    def _thresholds(self) -> tuple[float | None, float | None]:
        enter = self.alpha_enter or min(self.alpha, self.alpha_remove or 1)
        remove = self.alpha_remove or max(self.alpha, enter)
        return None if self.select == "backward" else enter, None if self.select == "forward" else remove

    def lead_band(self) -> Band | None:
        return Band.up_to(self.trivial) if isinstance(self.trivial, float) else None

    def variables(self) -> list[str]:
        return self._model.variables

    def is_straight_line(self) -> bool:
        return bool(self.select) or (len(self.variables()) == 1 and not self.factors)

    def is_robust(self) -> bool:
        return self.standard_errors == "robust"

    def unequal_scatter(self) -> str | None:
        return "standard_errors: robust" if self.is_robust() else self.weights and "weights"

    def uses(self) -> list[Use]:
        weights = weight_uses(self.weights, [name for name in self.variables() if name not in self.factors])
        return [*use("number", response=self.response), *self._model.uses(), *weights]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        yield from super().faults(dataset)
        yield from weight_faults(dataset, self.weights)
