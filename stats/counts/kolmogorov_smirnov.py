"""Kolmogorov-Smirnov tests: continuous, delta-corrected and discrete (Zar 22.8). Each row is a sample."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import scipy
from numpy.typing import NDArray

from ..arrays import Floats, blocks, floats
from ..distributions.tails import Alternative, simulated_test
from .leaving_a_band import leaves_band, order_statistics_leave
from .stacks import totals

MAX_CORRECTED = 25
_DRAWS = 20_000
# With estimated parameters a larger sample is simulated at this size, where the scaled distance has settled.
_SIMULATED_SIZE = 500
_TIE = 1e-9


@dataclass(frozen=True)
class Distances:
    """A test of each sample."""

    statistic: Floats
    p_value: Floats
    method: NDArray[np.str_] | str = "exact"


def gaps(u: Floats) -> tuple[Floats, Floats]:
    """How far the empirical distribution rises above, and falls below, the hypothesised one, from sorted F(x)."""
    n = u.shape[-1]
    return np.arange(1, n + 1) / n - u, u - np.arange(n) / n


def continuous_test(u: Floats, alternative: Alternative) -> Distances:
    """From the sorted hypothesised probabilities. `greater` looks for an empirical distribution function above it."""
    n, (above, below) = u.shape[1], (each.max(axis=1) for each in gaps(u))
    if alternative != "two_sided":
        distance = above if alternative == "greater" else below
        if n > 100_000:
            return Distances(distance, np.exp(-((6 * n * distance + 1) ** 2) / (18 * n)), "approximate")
        return Distances(distance, scipy.special.smirnov(n, distance))
    distance, p_value = np.maximum(above, below), np.full(len(u), np.nan)
    if n <= 2000:
        reach = distance[:, None]
        p_value = order_statistics_leave(np.arange(1, n + 1) / n - reach, np.arange(n) / n + reach)
    too_slow = np.isnan(p_value)
    if n > 20_000:
        p_value = scipy.special.kolmogorov(np.sqrt(n) * distance + 1 / (6 * np.sqrt(n)))
    elif too_slow.any():
        p_value[too_slow] = scipy.stats.kstwo.sf(distance[too_slow], n)
    return Distances(distance, p_value, np.where(too_slow, "approximate", "exact"))


def corrected_test(u: Floats, delta: int) -> Distances:
    """Harter, Khamis and Lamb's statistic (eq. 22.12 to 22.15), for samples of up to `MAX_CORRECTED`."""
    places = (np.arange(1, u.shape[1] + 1) - delta) / (u.shape[1] + 1 - 2 * delta)
    distance = np.abs(places - u).max(axis=1, keepdims=True)
    return Distances(distance[:, 0], order_statistics_leave(places - distance, places + distance))


@dataclass(frozen=True)
class EstimatedTest:
    """For parameters that came from the data. The null distribution depends only on n, so it is simulated once.

    `refitted` takes rows of sorted uniforms to their own fitted F(x). `generator` starts the same draws afresh.
    """

    refitted: Callable[[Floats], Floats]
    generator: Callable[[], np.random.Generator]
    _simulated: dict[int, Floats] = field(default_factory=dict)

    def __call__(self, u: Floats) -> Distances:
        null = self._null(min(u.shape[1], _SIMULATED_SIZE))
        reached = _DRAWS - null.searchsorted(_scaled_distance(u) - _TIE)
        return Distances(np.maximum(*gaps(u)).max(axis=1), (reached + 1) / (_DRAWS + 1), "simulated")

    def _null(self, size: int) -> Floats:
        if size not in self._simulated:
            generator = self.generator()
            samples = (np.sort(generator.random((piece.stop - piece.start, size))) for piece in blocks(_DRAWS, 500))
            self._simulated[size] = np.sort(np.concatenate([_scaled_distance(self.refitted(each)) for each in samples]))
        return self._simulated[size]


def _scaled_distance(u: Floats) -> Floats:
    root = np.sqrt(u.shape[-1])
    return floats(root * np.maximum(*gaps(u)).max(axis=-1) + 1 / (6 * root))


def discrete_test(observed: Floats, expected: Floats, generator: Callable[[], np.random.Generator]) -> Distances:
    """The largest gap between cumulative counts (eq. 22.18). `generator` starts the same draws afresh."""
    n, centre = totals(observed), np.cumsum(expected, axis=1)[:, :-1]
    distance = np.abs(np.cumsum(observed, axis=1)[:, :-1] - centre).max(axis=1)
    inside = (distance - _TIE * np.maximum(1, n * 1e-5))[:, None]
    p_value = leaves_band(n, centre / n[:, None], np.floor(centre - inside) + 1, np.ceil(centre + inside) - 1)
    too_slow = np.isnan(p_value)
    for each in np.flatnonzero(too_slow):
        p_value[each] = _simulated_discrete_p(int(n[each]), expected[each], inside[each, 0], generator())
    return Distances(distance, p_value, np.where(too_slow, "simulated", "exact"))


def _simulated_discrete_p(n: int, expected: Floats, distance: float, generator: np.random.Generator) -> float:
    centre = np.cumsum(expected)[:-1]
    draws, reached = min(5 * _DRAWS, max(2000, 20_000_000 // len(expected))), 0
    for piece in blocks(draws, 1 + 500_000 // len(expected)):
        counts = generator.multinomial(n, expected / expected.sum(), piece.stop - piece.start)
        reached += int((np.abs(np.cumsum(counts, axis=1)[:, :-1] - centre).max(axis=1) >= distance).sum())
    return simulated_test(distance, reached, draws).p_value
