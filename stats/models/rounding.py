"""How far the coefficients of a printed equation may be rounded before it stops giving the fit."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, floats

# No double needs more significant digits.
ALL_DIGITS = 17


def tolerance(response_sd: ArrayLike, residual_sd: ArrayLike) -> Floats:
    """An error in a fitted value that is small beside both the response's spread and the scatter about the fit."""
    spread, scatter = floats(response_sd), floats(residual_sd)
    return np.where(scatter == 0, spread / 10_000, np.minimum(spread / 200, np.maximum(scatter / 20, spread / 1e6)))


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def linear_digits(coefficients: Floats, reaches: Floats, allowed: Floats, least: int) -> Ints:
    """Each coefficient's significant digits. `reaches` holds the largest size of what each one multiplies."""
    each = np.broadcast_to(allowed[..., None] / coefficients.shape[-1], coefficients.shape)
    found, unsettled = np.full(coefficients.shape, least), np.ones(coefficients.shape, dtype=bool)
    for digits in range(least, ALL_DIGITS):
        exact = coefficients[unsettled]
        errors = np.abs(floats([rounded(value, digits) for value in exact.tolist()]) - exact)
        unsettled[unsettled.copy()] = ~(errors * reaches[unsettled] <= each[unsettled])
        if not unsettled.any():
            break
        found += unsettled
    return found


def curve_digits(values: Callable[[Floats], Floats], parameters: Floats, allowed: Floats | float, least: int) -> int:
    """The significant digits for all of a curve's parameters."""
    exact = values(parameters)
    for digits in range(least, ALL_DIGITS):
        if np.abs(values(floats([rounded(each, digits) for each in parameters])) - exact).max() <= allowed:
            return digits
    return ALL_DIGITS


def round_middle(low: float, high: float) -> float:
    """A number near the middle of a range that is short to write: 1954 for 1947 to 1962."""
    half = high / 2 - low / 2
    return rounded(round(low + half, -math.floor(math.log10(half))), 12)
