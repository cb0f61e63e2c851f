"""Profile limits: how far a parameter can move before the fit, with all others refitted, is clearly worse."""

import math
from collections.abc import Callable

from ..errors import AnalysisError

# A criterion that has not risen enough this many standard errors out is taken never to do so.
_REACH = 1e7
_MAX_STEPS = 120


def profile_limits(
    rise: Callable[[float], float],
    estimate: float,
    std_error: float,
    critical: float,
    bounds: tuple[float, float] = (-math.inf, math.inf),
    tolerance: float = 1e-8,
) -> tuple[float, float]:
    """Where `rise`, the deviance above its minimum with the parameter held at a value, reaches `critical` squared.

    `std_error` need only be rough. A limit that is not reached is its bound, which may be infinite. `rise` is infinite
    at impossible values; where it is NaN, as when a refit fails, the search draws back, and gives NaN if it must.
    The lower side is searched first, and each side from the estimate outwards, so refits can start from the last.
    """
    lower, upper = (_limit(rise, estimate, std_error, critical, bound, tolerance) for bound in bounds)
    return lower, upper


def _limit(
    rise: Callable[[float], float], estimate: float, std_error: float, critical: float, bound: float, tolerance: float
) -> float:
    """The root of the rise is nearly linear in the distance from the estimate, so secant steps find it quickly."""
    sign, room = math.copysign(1, bound - estimate), abs(bound - estimate)
    if not room:
        return bound
    inside, outside, failed = 0.0, math.inf, False
    last, last_root = 0.0, 0.0
    distance = min(critical * std_error, room)
    for count in range(_MAX_STEPS):
        risen = rise(bound if distance == room else estimate + sign * distance)
        if risen < -1e-3 * critical**2:
            raise AnalysisError("the search for limits found a better fit, so the first had not reached its optimum.")
        root = math.sqrt(max(risen, 0)) if risen == risen else math.nan
        if abs(root - critical) <= tolerance * critical:
            return estimate + sign * distance
        if root < critical:
            if distance == room or (distance > _REACH * std_error and math.isinf(outside)):
                return bound
            inside = distance
        else:
            outside, failed = distance, math.isnan(root)
        if outside - inside <= 1e-12 * outside < math.inf or (failed and outside - inside <= 1e-3 * outside):
            return math.nan if failed else estimate + sign * outside
        secant = math.nan
        if math.isfinite(root):
            if root != last_root:
                secant = distance + (critical - root) * (distance - last) / (root - last_root)
            last, last_root = distance, root
        if math.isinf(outside):
            distance = min(secant if inside < secant < 4 * inside and count < 12 else 4 * inside, room)
        else:
            # Every third step of a slow search bisects, so that the bracket is sure to close.
            distance = secant if inside < secant < outside and (count < 8 or count % 3) else (inside + outside) / 2
    return math.nan
