"""Pearson's correlation and its relatives, with limits and tests by Fisher's z (Zar 19.1 to 19.3, 19.13, 20.7)."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, centred, divide, floats
from ..distributions.tails import (
    Alternative,
    Test,
    f_above,
    f_below,
    f_quantile,
    t_critical,
    t_p_value,
    tail_area,
    z_p_value,
)
from ..effects.verdicts import Band
from ..errors import require
from ..models.least_squares import DEPENDENT, triangular_factor

IntervalMethod: TypeAlias = Literal["fisher", "muddapur"]
# The variance of z times n - 3. Spearman's is from Fieller, Hartley and Pearson, as Zar gives it.
Z_VARIANCE = {"pearson": 1.0, "spearman": 1.06}


@dataclass(frozen=True)
class Coefficient:
    """An estimate, the variance of its Fisher z where it has one, and its test of independence where it has one."""

    estimate: float
    z_variance: float | None
    test: Test | None

    def limits(self, confidence: float) -> tuple[float, float] | None:
        if self.z_variance is None:
            return None
        return z_limits(self.estimate, float(t_critical(confidence) * np.sqrt(self.z_variance)))

    def z_test(self, null_value: float, alternative: Alternative) -> Test | None:
        if self.z_variance is None or np.isinf(self.z_variance):
            return None
        z = float(divide(fisher_z(self.estimate) - fisher_z(null_value), np.sqrt(self.z_variance)))
        return Test(z, float(z_p_value(z, alternative)), method="approximate")


def fisher_z(r: ArrayLike) -> Floats:
    with np.errstate(divide="ignore"):
        return floats(np.arctanh(floats(r)))


def z_limits(r: float, margin: float) -> tuple[float, float]:
    if np.isinf(margin):
        return -1.0, 1.0
    return float(np.tanh(fisher_z(r) - margin)), float(np.tanh(fisher_z(r) + margin))


def muddapur_limits(r: float, df: float, confidence: float) -> tuple[float, float]:
    """Eq. 19.12 and 19.13, which shift z by half the log of a critical F."""
    return z_limits(r, float(np.log(f_quantile(1 - tail_area(confidence), df, df)) / 2))


def z_equivalence_p(r: float, z_variance: float, band: Band) -> float:
    """The larger p of two one-sided tests against the edges of the band, which match `z_limits`."""
    from_low, from_high = divide(_from_edges(r, band), np.sqrt(z_variance))
    return _larger(z_p_value(from_low, "greater"), z_p_value(from_high, "less"))


def muddapur_equivalence_p(r: float, df: float, band: Band) -> float:
    """The same to match `muddapur_limits`."""
    from_low, from_high = np.exp(2 * _from_edges(r, band))
    return _larger(f_above(from_low, df, df), f_below(from_high, df, df))


def _from_edges(r: float, band: Band) -> Floats:
    """On the z scale. No coefficient can cross an edge that lies beyond ±1."""
    edges = np.stack([floats(band.low), floats(band.high)])
    with np.errstate(invalid="ignore"):
        return np.where(np.abs(edges) > 1, [np.inf, -np.inf], fisher_z(r) - fisher_z(edges))


def _larger(first: Floats, second: Floats) -> float:
    """A test without a standard error rejects nothing."""
    return float(np.nan_to_num(np.maximum(first, second), nan=1))


def unit_length(values: Floats) -> Floats:
    """Centred and scaled so that a dot product is a correlation; NaN for a constant."""
    deviations = centred(values)
    deviations = divide(deviations, np.abs(deviations).max(axis=0))
    return floats(deviations / np.linalg.norm(deviations, axis=0))


def cosine(x: Floats, y: Floats) -> float:
    """The correlation of two `unit_length` variables. Rounding error does not hide a perfect one."""
    r = float(x @ y)
    if abs(r) > 0.999:
        gap = x - np.sign(r) * y
        r = float(np.sign(r) * (1 - gap @ gap / 2))
    return r


def pearson(r: float, n: int, alternative: Alternative, held: int = 0, kind: str = "pearson") -> Coefficient:
    """From r in n pairs, with `held` other variables held constant."""
    df = n - 2 - held
    require(df > 0, f"a correlation needs at least {3 + held} complete rows, not {n}.")
    t = float(divide(r * np.sqrt(df), np.sqrt((1 - r) * (1 + r))))
    test = Test(t, float(t_p_value(t, df, alternative)), df, method="exact" if kind == "pearson" else "approximate")
    return Coefficient(r, float(divide(Z_VARIANCE[kind], df - 1)), test)


def concordance(x: Floats, y: Floats) -> Coefficient:
    """Lin's coefficient of agreement with the line of identity (eq. 19.76 to 19.78, with his corrected variance)."""
    n, r = len(x), cosine(unit_length(x), unit_length(y))
    spread_x, spread_y = np.linalg.norm(centred(x)), np.linalg.norm(centred(y))
    shift = n * np.mean(x - y) ** 2 / (spread_x * spread_y)
    accuracy = 2 / (spread_x / spread_y + spread_y / spread_x + shift)
    rc = float(r * accuracy)
    if abs(rc) >= 1:
        return Coefficient(float(np.sign(rc)), 0.0, None)
    rest = 1 - rc**2
    parts = (1 - r**2) / rest + (2 * rc * r * (1 - rc) * shift - rc**2 * shift**2 / 2) / rest**2
    return Coefficient(rc, float(max(parts, 0) * accuracy**2 / (n - 2)), None)


def partial_correlations(values: Floats, names: list[str]) -> tuple[Floats, Floats]:
    """The matrix of partial correlations, and of semipartial ones: [i, j] has the rest removed from j alone."""
    require(
        len(values) > len(names), f"partial correlations of {len(names)} columns need more complete rows than that."
    )
    scaled = unit_length(values)
    for name, column in zip(names, scaled.T, strict=True):
        require(np.isfinite(column[0]), f"all values of '{name}' are equal. Take it out of `columns`.")
    factor = triangular_factor(scaled)
    for name, own in zip(names, np.abs(np.diag(factor)), strict=True):
        require(own > DEPENDENT, f"'{name}' is a linear combination of the columns before it. Take one of them out.")
    root = np.linalg.inv(factor)
    precision = root @ root.T
    diagonal = np.diag(precision)
    partial = np.clip(-precision / np.sqrt(np.outer(diagonal, diagonal)), -1, 1)
    return partial, divide(partial, np.sqrt(diagonal[:, None] * (1 - partial**2)))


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


def adjusted_p(p_values: Floats, method: Literal["holm", "fdr"]) -> Floats:
    """Holm's, or Benjamini and Hochberg's. NaN is passed through and not counted."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    count, adjusted = len(order), np.full(len(p_values), np.nan)
    if method == "holm":
        adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(count, 0, -1))
    else:
        adjusted[order] = np.minimum.accumulate((p_values[order] * count / np.arange(1, count + 1))[::-1])[::-1]
    return floats(np.minimum(adjusted, 1))
