"""The `equation` table: a fit's coefficients in a form that can be printed and still give the fit."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.models.linear_model import INTERCEPT, LinearFit, fit
from .....stats.models.polynomial import Bases
from .....stats.models.rounding import linear_digits, round_middle, tolerance
from .model_terms import Product
from .sheets import Sheet

EQUATION_TABLE = {
    "equation": "As printed: each coefficient, the `digits` it needs, and the `centre` taken off its predictor."
}
_LEAST_DIGITS = 4
# An equation that needs more digits than this is centred, if that shortens it.
_MOST_DIGITS = 7


@dataclass(frozen=True)
class _Form:
    """One way to write the equations of a stack. Arrays are [members, coefficients]."""

    estimates: Floats
    digits: Ints
    centres: Floats

    @property
    def is_long(self) -> Bools:
        return np.asarray(self.digits.max(axis=1) > _MOST_DIGITS)


def add_linear_equation(
    sheet: Sheet,
    found: LinearFit,
    products: Sequence[Product],
    ranges: Mapping[str, tuple[Floats, Floats]],
    plain: Collection[str],
) -> None:
    """Only `plain` predictors, which are in no interaction, can be centred without changing other slopes."""
    first, allowed = int(found.problem.intercept), _allowed(found)

    def about(centres: Mapping[str, Floats]) -> _Form:
        reach = {name: np.abs(np.array(ends) - centres.get(name, 0)).max(axis=0) for name, ends in ranges.items()}
        reaches, shifts = np.ones_like(found.coefficients), np.zeros_like(found.coefficients)
        for column, product in enumerate(products, first):
            reaches[:, column] = math.prod(reach.get(name, 1) for name, _ in product)
            shifts[:, column] = centres.get(product[0][0], 0)
        estimates = found.coefficients.copy()
        estimates[:, 0] += np.vecdot(estimates, shifts)
        return _Form(estimates, linear_digits(estimates, reaches, allowed, _LEAST_DIGITS), shifts)

    form = about({})
    if first and form.is_long.any():
        centres = {
            name: _middles(low, high, form.is_long & (np.maximum(low, -high) > high - low))
            for name, (low, high) in ranges.items()
            if name in plain
        }
        form = _shorter(form, about(centres))
    _add(sheet, found, form)


def add_polynomial_equation(sheet: Sheet, found: LinearFit, bases: Bases, low: Floats, high: Floats) -> None:
    degree, intercept, allowed = found.df1, found.problem.intercept, _allowed(found)
    powers = np.arange(0 if intercept else 1, degree + 1)

    def about(centre: Floats, estimates: Floats, least: int) -> _Form:
        reaches = floats(np.maximum(high - centre, centre - low)[:, None] ** powers)
        return _Form(estimates, linear_digits(estimates, reaches, allowed, least), np.where(powers, centre[:, None], 0))

    form = about(np.zeros_like(low), found.coefficients, min(_LEAST_DIGITS + degree - 1, _MOST_DIGITS))
    if intercept and form.is_long.any():
        centre = _middles(low, high, form.is_long)
        conversion = Bases(bases.centre - centre, bases.scale).conversion(degree, intercept)
        form = _shorter(form, about(centre, fit(found.problem, conversion).coefficients, _LEAST_DIGITS))
    _add(sheet, found, form)


def _middles(low: Floats, high: Floats, wanted: Bools) -> Floats:
    middles = np.zeros(len(low))
    middles[wanted] = list(map(round_middle, low[wanted], high[wanted]))
    return middles


def _allowed(found: LinearFit) -> Floats:
    return tolerance(found.problem.response_sd, np.sqrt(found.variance * found.problem.n / found.problem.total_weight))


def _shorter(plain: _Form, centred: _Form) -> _Form:
    gains = plain.is_long & (centred.digits.sum(axis=1) < plain.digits.sum(axis=1))
    return _Form(**{name: np.where(gains[:, None], getattr(centred, name), each) for name, each in vars(plain).items()})


def _add(sheet: Sheet, found: LinearFit, form: _Form) -> None:
    terms = [INTERCEPT] * found.problem.intercept + list(found.problem.predictors.names)
    sheet.add("equation", {"term": terms, "centre": form.centres, "estimate": form.estimates, "digits": form.digits})
