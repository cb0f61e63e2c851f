"""What a fitted step leaves for `predict` and `inverse_predict`, in a form that the cache can hold."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BaseModel, ConfigDict

from .....stats.arrays import Bools, Floats, floats
from .....stats.distributions.tails import Alternative, Estimate, t_estimate
from .....stats.errors import require
from .....stats.models.formula import parse
from .....stats.models.linear_model import leverages, row_lengths
from .....stats.models.nonlinear import Curve
from .....stats.models.polynomial import Basis
from .....stats.models.ratios import StraightLine
from ....errors import refuse_if
from ....figure import Figure, Values
from ....spec.options import Text
from ... import step_class
from ...base.outcome import Outcome
from ...base.step import Context, DataStep, Step, with_group
from .model_terms import column_values


class Asked(NamedTuple):
    """The options of a prediction."""

    confidence: float
    null_value: float | None
    alternative: Alternative
    new_observations: int | None


class Predicted(NamedTuple):
    """On the response's scale. `df` is None where the limits are normal; `leverage`, where it has no meaning."""

    found: Estimate
    df: Floats | int | None
    leverage: Floats | None = None


class Fitted(BaseModel):
    """A linear model has `products` of variables or powers of one; a nonlinear one has a `formula`."""

    model_config = ConfigDict(defer_build=True)

    response: str
    # The smallest and largest value of each number, and the levels of each factor.
    ranges: dict[str, tuple[float, float]]
    levels: dict[str, list[str]] = {}
    variance: float
    # None where the limits are normal, or each prediction has degrees of freedom of its own.
    df: int | float | None
    coefficients: Values
    root: Values
    # For robust errors, the root of the coefficients' covariance itself.
    robust_root: Values = None
    # False with weights or robust errors: `variance` is then not that of any new observation.
    equal_scatter: bool = True
    # For one predictor that enters as (x - centre) / scale.
    basis: Basis | None = None

    products: list[list[tuple[str, int | None]]] = []
    centre: Values = None
    scale: Values = None
    offset: float | None = None  # None without an intercept
    largest_leverage: float | None = None
    line: StraightLine | None = None
    # For a line from sums. Its `ranges` are then only what no row can have passed.
    likely_range: tuple[float, float] | None = None

    formula: str | None = None
    parameters: list[str] = []
    constants: dict[str, float] = {}
    # For a sigmoid in the logarithm of a dose: the least dose above zero.
    least_dose: float | None = None
    # Why nothing can be predicted from the fit, if so.
    unusable: str | None = None

    @property
    def residual_df(self) -> int:
        """Of a least-squares fit."""
        assert isinstance(self.df, int)
        return self.df

    def predict(self, values: Mapping[str, Any], size: int, asked: Asked) -> Predicted:
        """Models that are not fitted by least squares override this."""
        mean, leverage = self.mean_at(values, size)
        require(np.isfinite(mean).all(), "the curve is undefined or overflows at one of the points. Check `at`.")
        std_error = self.errors_at(values, leverage + (1 / asked.new_observations if asked.new_observations else 0))
        df = self.residual_df
        found = t_estimate(mean, std_error, df, asked.confidence, asked.null_value or 0, asked.alternative)
        return Predicted(found, df, leverage)

    def mean_at(self, values: Mapping[str, Any], size: int) -> tuple[Floats, Floats]:
        """The fitted mean, and its variance in units of the error variance. Factors are given by their codes."""
        mean, gradient = self._linearised(values, size)
        return mean, leverages(gradient, floats(self.root))

    def errors_at(self, values: Mapping[str, Any], leverage: Floats) -> Floats:
        """Standard errors from variances in units of the error variance; if they are robust, from the values."""
        if self.robust_root is None:
            return floats(np.sqrt(self.variance * leverage))
        return row_lengths(self._linearised(values, len(leverage))[1] @ floats(self.robust_root))

    def curve(self, values: Mapping[str, Any], size: int, roots: Floats | None = None) -> Curve:
        """A nonlinear model's formula at these values."""
        # Linear fits need not load the assays.
        from .....stats.models.dose_response import DoseCurve

        if self.basis:
            values = {"x": (values[next(iter(self.ranges))] - self.basis.centre) / self.basis.scale}
        kind = DoseCurve if self.least_dose else Curve
        return kind(parse(self.formula or ""), self.parameters, values, size, self.constants, roots)

    def _linearised(self, values: Mapping[str, Any], size: int) -> tuple[Floats, Floats]:
        """The fitted mean, and its derivatives by the coefficients."""
        coefficients = floats(self.coefficients)
        if self.formula:
            curve = self.curve(values, size)
            return curve.values(coefficients), curve.jacobian(coefficients)
        if self.basis:
            raw = self.basis.powers(values[next(iter(self.ranges))], len(self.centre))
        else:
            raw = [column_values(product, values) for product in self.products]
        scaled = [(column - centre) / scale for column, centre, scale in zip(raw, self.centre, self.scale, strict=True)]
        design = floats(np.column_stack([*([] if self.offset is None else [np.ones(size)]), *scaled]))
        return design @ coefficients + (self.offset or 0), design


class FittingStep(DataStep):
    """A step that `fit:` can name. It leaves a `Fitted` for each group."""

    leaves: ClassVar[type[Fitted]] = Fitted
    # Whether `predict` can give limits for new observations, besides those for the mean.
    predicts_observations: ClassVar[bool] = True

    def variables(self) -> list[str]:
        """The columns that a prediction may have to state."""
        raise NotImplementedError

    def is_straight_line(self) -> bool:
        return False

    def is_one_curve(self) -> bool:
        """Whether it may turn out to be a least-squares curve in one numeric column, which can be inverted."""
        return self.is_straight_line()

    def unequal_scatter(self) -> str | None:
        """The option, if one is set, by which the fit lets the variance differ between observations."""
        return None


class FromFitStep(Step):
    """A step that works from another's fit, for each of its groups."""

    fit: Text
    """The fitted step. If it has `by`, this step is repeated for its groups."""

    def references(self) -> dict[str, str]:
        return {"fit": self.fit}

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        refuse_if(table, "fit", f"name the fitted step itself, without '.{table}'.")
        message = (
            f"'{reference}' is a {upstream.type} step. Name a regression, polynomial, nonlinear, logistic_regression, "
            "count_regression or mixed_model step."
        )
        refuse_if(not isinstance(upstream, FittingStep), "fit", message)
        if isinstance(upstream, FittingStep) and (option := upstream.unequal_scatter()):
            message = (
                f"'{reference}' has `{option}`, so it does not say how widely a new observation scatters. Remove "
                "this for the interval of the mean, or fit a transformed response whose scatter is constant."
            )
            refuse_if(getattr(self, "new_observations", None), "new_observations", message)

    def apply(self, model: Fitted, backdrop: Figure | None, outcome: Outcome, context: Context) -> None:
        """One group's work. `backdrop` is the fitted step's figure of its curve, if it drew one."""
        raise NotImplementedError

    def extrapolations(self, model: Fitted, x: Floats, outside: Bools, outcome: Outcome) -> Bools | list[bool | None]:
        """The column `extrapolation`. From sums, it is empty where they cannot tell."""
        if model.likely_range is None:
            return outside
        low, high = model.likely_range
        if (~outside & ((x < low) | (x > high))).any():
            outcome.warn(
                "A value of the predictor is over two standard deviations from its mean, so it may be an "
                "extrapolation. The sums cannot tell: check it against the range of the original data."
            )
        return [each or None for each in outside.tolist()]

    def model_of(self, group: int, stored: Mapping[str, Any], context: Context) -> tuple[Fitted, Figure | None]:
        """One group's model, and the figure of its curve if there is one to draw on."""
        assert context.fit is not None
        fitting = step_class(context.fit.type)
        assert issubclass(fitting, FittingStep)
        model = fitting.leaves.model_validate(stored)
        require(not model.unusable, f"nothing can be read from '{self.fit}': {model.unusable}")
        curves = [each for each in context.fit._details.figures if each.name == "fit" and (each.group or 0) == group]
        return model, curves[0] if curves and context.figures else None

    def run(self, context: Context) -> Outcome:
        assert context.fit is not None
        details = context.fit._details
        outcome = Outcome(details.by, [details.groups[group] for group, _ in details.models] if details.by else [[]])

        def work(subject: Sequence[Any], part: Outcome, context: Context) -> None:
            self.apply(*self.model_of(subject[0], subject[1], context), part, context)

        for position, subject in enumerate(details.models):
            with_group(outcome, position, context, work, subject)
        return outcome
