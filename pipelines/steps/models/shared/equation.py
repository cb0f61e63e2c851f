"""The `equation` table: a fit's coefficients in a form that can be printed and still give the fit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.models.linear_model import INTERCEPT, LinearFit, fit
from .....stats.models.polynomial import Basis
from .....stats.models.rounding import linear_digits, round_middle, tolerance
from ...base.outcome import Outcome
from .model_terms import Product

EQUATION_TABLE = {
    "equation": "As printed: each coefficient, the `digits` it needs, and the `centre` taken off its predictor."
}
_LEAST_DIGITS = 4
# An equation that needs more digits than this is centred, if that shortens it.
_MOST_DIGITS = 7


@dataclass(frozen=True)
class _Form:
    """One way to write an equation. Each list has an entry for every coefficient."""

    estimates: Floats
    digits: list[int]
    centres: list[float]


def add_linear_equation(
    outcome: Outcome,
    found: LinearFit,
    products: Sequence[Product],
    ranges: Mapping[str, tuple[float, float]],
    plain: Collection[str],
) -> None:
    """Only `plain` predictors, which are in no interaction, can be centred without changing other slopes."""
    first = int(found.problem.intercept)

    def about(centres: Mapping[str, float]) -> _Form:
        reach = {name: max(abs(end - centres.get(name, 0)) for end in ends) for name, ends in ranges.items()}
        reaches = [math.prod(reach.get(name, 1) for name, _ in product) for product in products]
        shifts = [0.0] * first + [centres.get(product[0][0], 0.0) for product in products]
        estimates = found.coefficients.copy()
        estimates[0] += estimates @ shifts
        digits = linear_digits(estimates, floats([1] * first + reaches), _allowed(found), _LEAST_DIGITS)
        return _Form(estimates, digits, shifts)

    form = about({})
    if first and max(form.digits) > _MOST_DIGITS:
        far = {name: (low, high) for name, (low, high) in ranges.items() if max(low, -high) > high - low}
        form = _shorter(form, about({name: round_middle(*ends) for name, ends in far.items() if name in plain}))
    _add(outcome, found, form)


def add_polynomial_equation(outcome: Outcome, found: LinearFit, basis: Basis, low: float, high: float) -> None:
    degree, intercept = found.df1, found.problem.intercept
    powers = np.arange(0 if intercept else 1, degree + 1)

    def about(centre: float, estimates: Floats, least: int) -> _Form:
        reaches = floats(max(high - centre, centre - low) ** powers)
        centres = [centre if power else 0.0 for power in powers]
        return _Form(estimates, linear_digits(estimates, reaches, _allowed(found), least), centres)

    form = about(0.0, found.coefficients, min(_LEAST_DIGITS + degree - 1, _MOST_DIGITS))
    if intercept and max(form.digits) > _MOST_DIGITS:
        centre = round_middle(low, high)
        conversion = Basis(basis.centre - centre, basis.scale).conversion(degree, intercept)
        form = _shorter(form, about(centre, fit(found.problem, conversion).coefficients, _LEAST_DIGITS))
    _add(outcome, found, form)


def _allowed(found: LinearFit) -> float:
    return tolerance(
        found.problem.response_sd, math.sqrt(found.variance * found.problem.n / found.problem.total_weight)
    )


def _shorter(plain: _Form, centred: _Form) -> _Form:
    return centred if sum(centred.digits) < sum(plain.digits) else plain


def _add(outcome: Outcome, found: LinearFit, form: _Form) -> None:
    terms = [INTERCEPT] * found.problem.intercept + list(found.problem.predictors.names)
    outcome.add("equation", {"term": terms, "centre": form.centres, "estimate": form.estimates, "digits": form.digits})
