"""Pearson's correlation and its relatives, with limits and tests by Fisher's z (Zar 19.1 to 19.3, 19.13, 20.7).

Observations run along the last axis. Any axes before it make a stack of samples.
"""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, divide, floats
from ..distributions.tails import Alternative, f_above, f_below, f_quantile, t_p_value, tail_area, z_p_value
from ..effects.verdicts import Band
from ..equal_groups import deviations, squares
from ..errors import require
from ..models.least_squares import DEPENDENT, triangular_factor

OneOrMany = TypeVar("OneOrMany", float, Floats)
IntervalMethod: TypeAlias = Literal["fisher", "muddapur"]
# The variance of z times n - 3. Spearman's is from Fieller, Hartley and Pearson, as Zar gives it.
Z_VARIANCE = {"pearson": 1.0, "spearman": 1.06}


@dataclass(frozen=True)
class Coefficients:
    """Estimates, the variances of their Fisher z, and their tests of independence. NaN where there is none."""

    estimate: Floats
    z_variance: ArrayLike = np.nan
    statistic: ArrayLike = np.nan
    df: ArrayLike = np.nan
    p_value: ArrayLike = np.nan
    is_exact: ArrayLike = False


def fisher_z(r: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return floats(np.arctanh(floats(r)))


def z_limits(r: OneOrMany, margin: OneOrMany) -> tuple[OneOrMany, OneOrMany]:
    with np.errstate(invalid="ignore"):
        lower, upper = (np.where(np.isinf(margin), side, np.tanh(fisher_z(r) + side * margin)) for side in (-1, 1))
    return cast(OneOrMany, lower[()]), cast(OneOrMany, upper[()])


def muddapur_limits(r: OneOrMany, df: OneOrMany, confidence: float) -> tuple[OneOrMany, OneOrMany]:
    """Eq. 19.12 and 19.13, which shift z by half the log of a critical F."""
    margin: Any = np.log(f_quantile(1 - tail_area(confidence), df, df)) / 2
    return z_limits(r, margin)


def z_against(r: Floats, z_variance: Floats, null_value: float) -> Floats:
    """The normal deviate for a test of any value. NaN without a standard error."""
    z = divide(fisher_z(r) - fisher_z(null_value), np.sqrt(z_variance))
    return np.where(np.isinf(z_variance), np.nan, z)


def z_equivalence_p(r: Floats, z_variance: Floats, band: Band) -> Floats:
    """The larger p of two one-sided tests against the edges of the band, which match `z_limits`."""
    from_low, from_high = divide(_from_edges(r, band), np.sqrt(z_variance))
    return _larger(z_p_value(from_low, "greater"), z_p_value(from_high, "less"))


def muddapur_equivalence_p(r: Floats, df: Floats, band: Band) -> Floats:
    """The same to match `muddapur_limits`."""
    from_low, from_high = np.exp(2 * _from_edges(r, band))
    return _larger(f_above(from_low, df, df), f_below(from_high, df, df))


def _from_edges(r: Floats, band: Band) -> Floats:
    """On the z scale. No coefficient can cross an edge that lies beyond ±1."""
    edges = (floats(band.low), np.inf), (floats(band.high), -np.inf)
    with np.errstate(invalid="ignore"):
        return np.stack([np.where(np.abs(edge) > 1, beyond, fisher_z(r) - fisher_z(edge)) for edge, beyond in edges])


def _larger(first: Floats, second: Floats) -> Floats:
    """A test without a standard error rejects nothing."""
    return floats(np.nan_to_num(np.maximum(first, second), nan=1))


def unit_length(values: Floats) -> Floats:
    """Centred and scaled so that a dot product is a correlation; NaN for a constant."""
    scaled = deviations(values)
    scaled = divide(scaled, np.abs(scaled).max(axis=-1, keepdims=True))
    scaled /= np.sqrt(np.vecdot(scaled, scaled))[..., None]
    return scaled


def cosine(x: Floats, y: Floats) -> Floats:
    """The correlation of two `unit_length` variables. Rounding error does not hide a perfect one."""
    r = floats(np.vecdot(x, y))
    if (close := np.abs(r) > 0.999).any():
        gap = x - np.sign(r)[..., None] * y
        return np.where(close, np.sign(r) * (1 - np.vecdot(gap, gap) / 2), r)
    return r


def pearson(r: Floats, n: int, alternative: Alternative, held: int = 0, kind: str = "pearson") -> Coefficients:
    """From r in n pairs, with `held` other variables held constant."""
    df = n - 2 - held
    require(df > 0, f"a correlation needs at least {3 + held} complete rows, not {n}.")
    t = divide(r * np.sqrt(df), np.sqrt((1 - r) * (1 + r)))
    z_variance = Z_VARIANCE[kind] / (df - 1) if df > 1 else np.inf
    return Coefficients(r, z_variance, t, df, t_p_value(t, df, alternative), kind == "pearson")


def concordance(x: Floats, y: Floats) -> Coefficients:
    """Lin's coefficient of agreement with the line of identity (eq. 19.76 to 19.78, with his corrected variance)."""
    n, r = x.shape[-1], cosine(unit_length(x), unit_length(y))
    spread_x, spread_y = np.sqrt(squares(deviations(x))), np.sqrt(squares(deviations(y)))
    shift = n * np.mean(x - y, axis=-1) ** 2 / (spread_x * spread_y)
    accuracy = 2 / (spread_x / spread_y + spread_y / spread_x + shift)
    rc = np.clip(r * accuracy, -1, 1)
    rest = np.where(np.abs(rc) == 1, np.inf, 1 - rc**2)
    parts = (1 - r**2) / rest + (2 * rc * r * (1 - rc) * shift - rc**2 * shift**2 / 2) / rest**2
    return Coefficients(rc, np.maximum(parts, 0) * accuracy**2 / (n - 2))


@dataclass(frozen=True)
class Partials:
    """[samples, columns, columns]; NaN for a sample in which some column is constant or dependent."""

    partial: Floats
    # [i, j] has the rest removed from j alone.
    semipartial: Floats
    # [samples, columns]. A dependent column is a linear combination of those before it.
    is_constant: Bools
    is_dependent: Bools


def partial_correlations(values: Floats) -> Partials:
    """Of [samples, columns, rows], with more rows than columns."""
    scaled = unit_length(values)
    is_constant = ~np.isfinite(scaled[..., 0])
    scaled[is_constant] = 0
    factor = triangular_factor(scaled.mT)
    is_dependent = np.abs(np.linalg.diagonal(factor)) <= DEPENDENT
    is_singular = is_dependent.any(axis=-1)[:, None, None]
    root = np.linalg.inv(np.where(is_singular, np.eye(values.shape[1]), factor))
    precision = np.where(is_singular, np.nan, root @ root.mT)
    diagonal = np.linalg.diagonal(precision)[..., None]
    partial = np.clip(-precision / np.sqrt(diagonal * diagonal.mT), -1, 1)
    return Partials(partial, divide(partial, np.sqrt(diagonal * (1 - partial**2))), is_constant, is_dependent)


def possible_range(xz: float, yz: float) -> tuple[float, float]:
    """Where the correlation of x and y can lie, given that of each with z."""
    reach = float(np.sqrt((1 - xz**2) * (1 - yz**2)))
    return xz * yz - reach, xz * yz + reach


def partial_of_three(xy: float, xz: float, yz: float) -> tuple[float, float, float]:
    """The correlation of x and y with z removed from both (eq. 20.31), from y alone, and from x alone."""
    left_of_x, left_of_y = np.sqrt(1 - xz**2), np.sqrt(1 - yz**2)
    partial = float((xy - xz * yz) / (left_of_x * left_of_y))
    partial = float(np.sign(partial)) if abs(partial) > 1 - 1e-12 else partial
    return partial, float(partial * left_of_x), float(partial * left_of_y)
