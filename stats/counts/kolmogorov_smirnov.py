"""Kolmogorov-Smirnov tests: continuous, delta-corrected and discrete (Zar 22.8).

One exact calculation serves all three: the chance that a running count leaves a band.
"""

from collections.abc import Callable

import numpy as np
import scipy

from ..arrays import Floats, blocks, floats
from ..distributions.tails import Alternative, Test, simulated_test

MAX_CORRECTED = 25
_MOST_TRANSITIONS = 30_000_000
_DRAWS = 20_000
# With estimated parameters a larger sample is simulated at this size, where the scaled distance has settled.
_SIMULATED_SIZE = 500
_TIE = 1e-9


def leaves_band(n: int, points: Floats, lowest: Floats, highest: Floats) -> float | None:
    """The chance that, of n uniform values, the number up to some point is outside its bounds; None if too slow.

    The paths that leave are summed as they do, so a tiny chance keeps its digits.
    """
    lowest = np.maximum.accumulate(np.clip(lowest, 0, None))
    highest = np.minimum.accumulate(np.clip(highest, None, n)[::-1])[::-1]
    if (lowest > highest).any():
        return 1.0
    if ((highest - lowest + 50) ** 2).sum() > _MOST_TRANSITIONS:
        return None
    counts, chances, reached, left = np.zeros(1), np.ones(1), 0.0, 0.0
    for point, low, high in zip(points, lowest, highest, strict=True):
        chance = min((point - reached) / (1 - reached), 1.0) if reached < 1 else 1.0
        remaining, allowed = n - counts, np.arange(low, high + 1)
        too_few, too_many = low - 1 - counts, high - counts
        below = np.where(too_few < 0, 0, scipy.special.betaincc(too_few + 1, remaining - too_few, chance))
        above = np.where(too_many >= remaining, 0, scipy.special.betainc(too_many + 1, remaining - too_many, chance))
        left += chances @ (below + above)
        added = (allowed - counts[:, None]).clip(-1)
        log_ways = (
            scipy.special.gammaln(remaining + 1)[:, None]
            - scipy.special.gammaln(added + 1)
            - scipy.special.gammaln(n - allowed + 1)
        )
        log_chance = scipy.special.xlogy(added.clip(0), chance) + scipy.special.xlog1py(n - allowed, -chance)
        counts, chances, reached = allowed, chances @ np.exp(log_ways + log_chance), point
    return float(min(left, 1.0))


def gaps(u: Floats) -> tuple[Floats, Floats]:
    """How far the empirical distribution rises above, and falls below, the hypothesised one, from sorted F(x)."""
    n = u.shape[-1]
    return np.arange(1, n + 1) / n - u, u - np.arange(n) / n


def continuous_test(u: Floats, alternative: Alternative) -> Test:
    """From the sorted hypothesised probabilities. `greater` looks for an empirical distribution function above it."""
    n, (above, below) = len(u), (float(each.max()) for each in gaps(u))
    if alternative != "two_sided":
        distance = above if alternative == "greater" else below
        if n > 100_000:
            return Test(distance, float(np.exp(-((6 * n * distance + 1) ** 2) / (18 * n))), method="approximate")
        return Test(distance, float(scipy.special.smirnov(n, distance)))
    distance = max(above, below)
    if (
        n <= 2000
        and (exact := _order_statistics_leave(np.arange(1, n + 1) / n - distance, np.arange(n) / n + distance))
        is not None
    ):
        return Test(distance, exact)
    if n > 20_000:
        return Test(
            distance,
            float(scipy.special.kolmogorov(np.sqrt(n) * distance + 1 / (6 * np.sqrt(n)))),
            method="approximate",
        )
    return Test(distance, float(scipy.stats.kstwo.sf(distance, n)), method="approximate")


def corrected_test(u: Floats, delta: int) -> Test:
    """Harter, Khamis and Lamb's statistic (eq. 22.12 to 22.15)."""
    places = (np.arange(1, len(u) + 1) - delta) / (len(u) + 1 - 2 * delta)
    distance = float(np.abs(places - u).max())
    return Test(distance, _order_statistics_leave(places - distance, places + distance) or 0.0)


def estimated_test(u: Floats, refitted: Callable[[Floats], Floats], generator: np.random.Generator) -> Test:
    """When the parameters came from the data. `refitted` takes rows of sorted uniforms to their own fitted F(x)."""

    def scaled(u: Floats) -> Floats:
        root = np.sqrt(u.shape[-1])
        return floats(root * np.maximum(*gaps(u)).max(axis=-1) + 1 / (6 * root))

    size, seen = min(len(u), _SIMULATED_SIZE), scaled(u) - _TIE
    samples = (np.sort(generator.random((piece.stop - piece.start, size))) for piece in blocks(_DRAWS, 500))
    reached = sum(int((scaled(refitted(sample)) >= seen).sum()) for sample in samples)
    return simulated_test(float(np.maximum(*gaps(u)).max()), reached, _DRAWS)


def discrete_test(observed: Floats, expected: Floats, generator: np.random.Generator) -> Test:
    """The largest gap between cumulative counts (eq. 22.18)."""
    n, centre = int(observed.sum()), np.cumsum(expected)[:-1]
    distance = float(np.abs(np.cumsum(observed)[:-1] - centre).max())
    inside = distance - _TIE * max(1, n * 1e-5)
    if (exact := leaves_band(n, centre / n, np.floor(centre - inside) + 1, np.ceil(centre + inside) - 1)) is not None:
        return Test(distance, exact)
    draws, reached = min(5 * _DRAWS, max(2000, 20_000_000 // len(expected))), 0
    for piece in blocks(draws, 1 + 500_000 // len(expected)):
        counts = generator.multinomial(n, expected / expected.sum(), piece.stop - piece.start)
        reached += int((np.abs(np.cumsum(counts, axis=1)[:, :-1] - centre).max(axis=1) >= inside).sum())
    return simulated_test(distance, reached, draws)


def _order_statistics_leave(lower: Floats, upper: Floats) -> float | None:
    """The chance that some sorted uniform value is outside its own interval."""
    points = np.unique(np.r_[lower, upper].clip(0, 1))
    if (lower >= upper).any():
        return 1.0
    points = points[(points > 0) & (points < 1)]
    at_least, at_most = np.searchsorted(upper, points, "right"), np.searchsorted(lower, points, "left")
    return leaves_band(len(lower), points, floats(at_least), floats(at_most))
