"""How far the coefficients of a printed equation may be rounded before it stops giving the fit."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Floats, floats

# No double needs more significant digits.
ALL_DIGITS = 17


def tolerance(response_sd: float, residual_sd: float) -> float:
    """An error in a fitted value that is small beside both the response's spread and the scatter about the fit."""
    if not residual_sd:
        return response_sd / 10_000
    return min(response_sd / 200, max(residual_sd / 20, response_sd / 1e6))


def rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits - 1}e}")


def linear_digits(coefficients: Floats, reaches: Floats, allowed: float, least: int) -> list[int]:
    """Each coefficient's significant digits. `reaches` holds the largest size of what each one multiplies."""
    each = allowed / len(coefficients)
    return [
        next((d for d in range(least, ALL_DIGITS) if abs(rounded(b, d) - b) * reach <= each), ALL_DIGITS)
        for b, reach in zip(coefficients.tolist(), reaches.tolist(), strict=True)
    ]


def curve_digits(values: Callable[[Floats], Floats], parameters: Floats, allowed: float, least: int) -> int:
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
