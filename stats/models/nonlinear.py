"""Nonlinear least squares (Zar 20.14). A fit is returned only where the gradient is shown to vanish."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np
import scipy

from ..arrays import Floats, Ints, floats
from ..errors import AnalysisError, require
from .formula import Formula
from .least_squares import solve, triangular_factor
from .linear_model import row_lengths

_EVALUATIONS = 2000
_SCOUTED = 10_000
_METHODS: tuple[Literal["trf", "lm"], ...] = ("trf", "lm")


@dataclass(frozen=True)
class Curve:
    """A formula with its data, as a function of the parameters. `roots` are those of the rows' weights."""

    formula: Formula
    parameters: Sequence[str]
    columns: Mapping[str, Floats]
    size: int
    constants: Mapping[str, float] = field(default_factory=dict)
    roots: Floats | None = None

    def values(self, at: Floats) -> Floats:
        return np.broadcast_to(self.formula.evaluate(self.named(at))[0], self.size)

    def jacobian(self, at: Floats) -> Floats:
        named = self.named(at)
        return np.column_stack(
            [np.broadcast_to(self.formula.evaluate(named, by)[1], self.size) for by in self.parameters]
        )

    def named(self, at: Floats) -> dict[str, Floats | float]:
        return {**self.columns, **self.constants, **dict(zip(self.parameters, at, strict=True))}

    def weighted(self, values: Floats) -> Floats:
        return values if self.roots is None else values * self.roots

    def residuals(self, at: Floats, y: Floats) -> Floats:
        return self.weighted(y - self.values(at))

    def weighted_jacobian(self, at: Floats) -> Floats:
        return self.jacobian(at) if self.roots is None else self.jacobian(at) * self.roots[:, None]

    def on(self, rows: Ints) -> Self:
        columns = {name: each[rows] for name, each in self.columns.items()}
        return replace(self, columns=columns, size=len(rows), roots=None if self.roots is None else self.roots[rows])


@dataclass(frozen=True)
class NonlinearFit:
    estimates: Floats
    root: Floats  # W of the estimates' unscaled large-sample covariance W W'
    residuals: Floats  # times the roots of the weights

    @property
    def residual_ss(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def df(self) -> int:
        return len(self.residuals) - len(self.estimates)

    @property
    def variance(self) -> float:
        return self.residual_ss / self.df

    @property
    def std_errors(self) -> Floats:
        return floats(np.sqrt(self.variance) * row_lengths(self.root))


def require_fittable(y: Floats, count: int) -> None:
    require(len(y) > count, f"{len(y)} rows are too few for {count} parameters and an error term.")
    require(np.ptp(y) > 0, "all values of the response are equal, so there is no curve to fit.")
    require(1e-100 < np.ptp(y) < 1e100, "the response is too large or small to square. Rescale it with a transform.")


def fit_curve(curve: Curve, y: Floats, starts: Sequence[Floats]) -> NonlinearFit:
    """From the first start that converges. Each is tried with two of SciPy's methods before giving up."""
    require_fittable(y, len(curve.parameters))
    usable = [
        start for start in starts if np.isfinite(curve.values(start)).all() and np.isfinite(curve.jacobian(start)).all()
    ]
    require(
        usable,
        "at the starting values the formula is undefined or overflows in some rows, as with the logarithm of zero. "
        "Check `start` and the data.",
    )
    if len(y) > _SCOUTED:
        # The long search is made on some of the rows, so that all of them need only a few steps.
        rows = np.linspace(0, len(y) - 1, _SCOUTED // 2).astype(np.int64)
        try:
            usable = [fit_curve(curve.on(rows), y[rows], usable).estimates]
        except AnalysisError:
            usable = usable[:1]
    failures = []
    for start in usable:
        for method in _METHODS:
            try:
                return _polished(curve, y, _searched(curve, y, start, method))
            except AnalysisError as error:
                failures.append(error)
    raise failures[0]


def _searched(curve: Curve, y: Floats, start: Floats, method: Literal["trf", "lm"]) -> Floats:
    # Both the parameters and the residuals are brought to order one, so that no tolerance depends on the units.
    size = float(np.ptp(y) * (1 if curve.roots is None else np.sqrt(np.mean(curve.roots**2))))
    reach = np.linalg.norm(curve.weighted_jacobian(start), axis=0) / np.sqrt(len(y))
    unit = np.where(start != 0, np.abs(start), size / np.where(reach > 0, reach, size))

    def misfit(scaled: Floats) -> Floats:
        return floats(np.nan_to_num(-curve.residuals(scaled * unit, y) / size, nan=1e100).clip(-1e100, 1e100))

    def slopes(scaled: Floats) -> Floats:
        return floats(np.nan_to_num(curve.weighted_jacobian(scaled * unit) * unit / size).clip(-1e100, 1e100))

    with np.errstate(all="ignore"):
        found = scipy.optimize.least_squares(
            misfit,
            start / unit,
            slopes,
            method=method,
            max_nfev=_EVALUATIONS if len(y) <= _SCOUTED else 100,
            ftol=1e-14,
            xtol=1e-14,
            gtol=1e-14,
        )
    return floats(found.x * unit)


def _polished(curve: Curve, y: Floats, estimates: Floats) -> NonlinearFit:
    """Take Gauss-Newton steps while they shrink, then demand that the last is a tiny part of a standard error."""
    advice = "Try other values in `start`, or a curve with fewer parameters or another shape."
    rounding = (1e-14 * np.linalg.norm(curve.weighted(y))) ** 2
    best: tuple[float, NonlinearFit] | None = None
    for _ in range(30):
        residuals, jacobian = curve.residuals(estimates, y), curve.weighted_jacobian(estimates)
        if not np.isfinite(residuals).all() or not np.isfinite(jacobian).all():
            break
        lengths = np.linalg.norm(jacobian, axis=0)
        factor = triangular_factor(np.column_stack([jacobian / np.where(lengths > 0, lengths, 1), residuals]))
        if (weak := np.abs(np.diag(factor)[:-1]) < 1e-8).any():
            require(
                best,
                f"the fit did not converge: these data cannot tell '{curve.parameters[int(weak.argmax())]}' "
                f"from the other parameters, or it has no influence. {advice}",
            )
            break
        explained = float((factor[:-1, -1] ** 2).sum())
        if best and explained >= best[0]:
            break
        step, root = solve(factor)
        exact = residuals @ residuals <= rounding
        best = explained, NonlinearFit(estimates, root / lengths[:, None], residuals * (not exact))
        estimates = estimates + step / lengths
    if best is None or best[0] > max(1e-10 * best[1].residual_ss / best[1].df, rounding):
        raise AnalysisError(f"the fit did not converge. {advice}")
    return best[1]
