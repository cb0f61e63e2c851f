"""The continuous distributions that a sample can be tested against, with R's names for their parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Floats, floats


@dataclass(frozen=True)
class Family:
    """`cdf` takes x, then the parameters. Families with `estimate` (along the last axis) have a `quantile` of their
    standard member; for these the fitted distance has one null distribution whatever the true parameters are."""

    parameters: tuple[str, ...]
    positive: tuple[str, ...]
    cdf: Callable[..., Floats]
    estimate: Callable[[Floats], tuple[Floats, ...]] | None = None
    quantile: Callable[[Floats], Floats] = floats

    def refitted(self, uniforms: Floats) -> Floats:
        assert self.estimate
        sample = self.quantile(uniforms)
        return self.cdf(sample, *self.estimate(sample))


def _log(x: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return floats(np.log(x.clip(0)))


def _mean_and_sd(x: Floats) -> tuple[Floats, ...]:
    return x.mean(axis=-1, keepdims=True), x.std(axis=-1, ddof=1, keepdims=True)


FAMILIES: Mapping[str, Family] = {
    "uniform": Family(
        ("min", "max"),
        (),
        lambda x, low, high: ((x - low) / (high - low)).clip(0, 1),
        lambda x: (x.min(axis=-1, keepdims=True), x.max(axis=-1, keepdims=True)),
    ),
    "normal": Family(
        ("mean", "sd"),
        ("sd",),
        lambda x, mean, sd: scipy.special.ndtr((x - mean) / sd),
        _mean_and_sd,
        scipy.special.ndtri,
    ),
    "lognormal": Family(
        ("meanlog", "sdlog"),
        ("sdlog",),
        lambda x, mean, sd: scipy.special.ndtr((_log(x) - mean) / sd),
        lambda x: _mean_and_sd(_log(x)),
        lambda u: np.exp(scipy.special.ndtri(u)),
    ),
    "exponential": Family(
        ("rate",),
        ("rate",),
        lambda x, rate: -np.expm1(-rate * x.clip(0)),
        lambda x: (1 / x.mean(axis=-1, keepdims=True),),
        lambda u: -np.log1p(-u),
    ),
    "gamma": Family(
        ("shape", "rate"), ("shape", "rate"), lambda x, shape, rate: scipy.special.gammainc(shape, rate * x.clip(0))
    ),
    "weibull": Family(
        ("shape", "scale"), ("shape", "scale"), lambda x, k, scale: -np.expm1(-((x.clip(0) / scale) ** k))
    ),
    "beta": Family(
        ("shape1", "shape2"), ("shape1", "shape2"), lambda x, a, b: scipy.special.betainc(a, b, x.clip(0, 1))
    ),
    "logistic": Family(
        ("location", "scale"), ("scale",), lambda x, location, scale: scipy.special.expit((x - location) / scale)
    ),
    "t": Family(("df",), ("df",), lambda x, df: floats(scipy.special.stdtr(df, x))),
    "chi_square": Family(("df",), ("df",), lambda x, df: scipy.special.chdtr(df, x.clip(0))),
}
