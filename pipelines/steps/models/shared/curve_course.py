"""Whether a built-in curve rises or falls, from the table of its parameters."""

from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import Literal, TypeAlias

from ....conclusions import Conclusion, Row

# "open" means that the data do not establish any change.
Course: TypeAlias = Literal["rises", "falls", "open"]
# The slope has the sign of the product of these parameters. The last is zero in a flat line.
_SIGNED = {
    "exponential_growth": ("a", "rate"),
    "exponential_decay": ("a", "rate"),
    "power": ("a", "b"),
    "asymptotic": ("b", "rate"),
    "logistic": ("a", "rate"),
    "dose_response": ("hill",),
    "michaelis_menten": ("vmax",),
}
# These also near a sloping line as their rate nears zero, so such a rate does not speak for a flat one.
_LEVELLING = ("asymptotic", "logistic")


def fitted_course(curve: str, rows: Sequence[Row], fixed: Mapping[str, float]) -> Course | None:
    """That of the fitted curve, however uncertain."""
    values = {row["term"]: _value(row) for row in rows} | dict(fixed)
    slope = prod(values[name] for name in _SIGNED[curve]) * (-1 if curve == "exponential_decay" else 1)
    has_pole = curve == "logistic" and values["b"] <= 0
    return None if has_pole or not slope else "rises" if slope > 0 else "falls"


def growth_course(
    curve: str, rows: Sequence[Row], fixed: Mapping[str, float], conclude: Callable[[Row], Conclusion]
) -> Course | None:
    """The course is stated only if the interval of the rate or exponent leaves out zero, and its test agrees."""
    rate = next((row for row in rows if row["term"] == _SIGNED[curve][-1]), None)
    if rate is None or (found := conclude(rate)).null:
        return None
    if found.is_open:
        return None if curve in _LEVELLING or fixed else "open"
    return fitted_course(curve, rows, fixed) if found.excludes_null and found.finding != "disputed" else None


def _value(row: Row) -> float:
    """A parameter without an estimate is infinite, on the side of its open limit. Only its sign is needed."""
    return float(row["estimate"]) if row["estimate"] is not None else -1.0 if row["lower"] is None else 1.0
