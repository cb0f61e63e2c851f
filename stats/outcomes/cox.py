"""Cox's proportional hazards model with Efron's ties, and the score test of its assumption."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Bools, Floats, blocks, floats
from ..distributions.tails import Test, chi_square_test
from ..errors import AnalysisError, require
from ..factors import Codes
from ..models.least_squares import independent_columns, triangular_factor
from .cox_monotone import limiting_sets
from .cox_risk_sets import EfronSums, RiskSets
from .kaplan_meier import Curves

# A fit that takes longer than the first is examined for infinite coefficients, and then given the second.
_USUAL_ITERATIONS, _MOST_ITERATIONS = 8, 100
# Newton's method has arrived when the next step is this short, in squared standard errors.
_ARRIVED = 1e-16
# With less information than this on a direction of unit variance, the likelihood may only have levelled off.
_FLAT = 1e-2
# A share of a column, or of its information, that is rounding error.
_NEGLIGIBLE = 1e-9
# Information below this share of the sums that it comes from has under four correct digits.
_PRECISE = 1e-12
_NO_CONVERGENCE = "the fit did not converge. Look for wild values, such as codes for missing, or use fewer terms."


@dataclass(frozen=True)
class Design:
    """The columns on the rows of some risk sets, centred within strata and made uncorrelated: x[kept] = root'·z."""

    sets: RiskSets
    z: Floats
    root: Floats
    kept: list[int]
    # For every column: whether it is in no dependency among the columns, so that it has a coefficient of its own.
    is_free: Bools

    @property
    def variance_inflation(self) -> Floats:
        """For each of the columns that are kept, within the strata."""
        return floats((np.linalg.norm(self.root, axis=0) * np.linalg.norm(np.linalg.inv(self.root), axis=1)) ** 2)


@dataclass(frozen=True)
class Maximum:
    """Where Newton's method stopped, in the coordinates of `z`."""

    coefficients: Floats
    information: Floats
    sums: EfronSums
    arrived: bool


@dataclass(frozen=True)
class CoxFit:
    """Coefficients without a finite estimate are NaN. The others are then at their limits."""

    coefficients: Floats
    std_errors: Floats
    log_likelihood: float
    null_log_likelihood: float
    design: Design
    maximum: Maximum

    @property
    def likelihood_ratio(self) -> Test:
        gain = max(self.log_likelihood - self.null_log_likelihood, 0)
        return chi_square_test(2 * gain, len(self.coefficients))

    def wald_test(self, columns: Sequence[int]) -> Test:
        """That these coefficients are all zero."""
        if not self.design.is_free[list(columns)].all():
            return _undefined(len(columns))
        contrasts = np.linalg.inv(self.design.root)[[self.design.kept.index(each) for each in columns]]
        basis = np.linalg.qr(contrasts.T)[0]
        covariance = basis.T @ np.linalg.solve(self.maximum.information, basis)
        return _quadratic_test(basis.T @ self.maximum.coefficients, covariance)

    def residuals(self, n: int) -> Floats:
        """Martingale residuals of the data's rows: the events less those expected."""
        sets, found = self.design.sets, np.zeros(n)
        found[sets.rows] = -self.maximum.sums.expected()
        found[sets.rows[sets.events]] += 1
        return found


@dataclass(frozen=True)
class Proportionality:
    """Grambsch and Therneau's score tests that coefficients change with time."""

    overall: Test
    terms: list[Test]
    # For each column: one step of Newton's method towards the change in its coefficient, from the first quarter of
    # the events to the last, if it alone changed.
    drift: Floats


def fit_cox(x: Sequence[Floats], names: Sequence[str], time: Floats, event: Bools, stratum: Codes) -> CoxFit:
    """`x` holds the columns. Those that are constant or depend on each other within the strata are refused."""
    design = _design(RiskSets.of(np.arange(len(time)), time, event, stratum), x)
    _require_free(design, names, bool(stratum.any()))
    null = EfronSums(design.sets, np.zeros(len(design.sets.rows))).log_likelihood
    while True:
        found = _maximise(design, np.zeros(len(design.kept)), _USUAL_ITERATIONS)
        if found.arrived and np.linalg.eigvalsh(found.information).min(initial=np.inf) > _FLAT:
            break
        if (sets := limiting_sets(design.sets, x)) is None:
            found = _maximise(design, found.coefficients, _MOST_ITERATIONS)
            break
        rank = len(design.kept)
        del design, found
        design = _design(sets, x)
        require(len(design.kept) < rank, _NO_CONVERGENCE)
    require(found.arrived and _is_precise(design, found), _NO_CONVERGENCE)
    coefficients, std_errors = np.full((2, len(x)), np.nan)
    inverse_root = np.linalg.inv(design.root)
    coefficients[design.kept] = inverse_root @ found.coefficients
    spread = np.linalg.solve(np.linalg.cholesky(found.information), inverse_root.T)
    std_errors[design.kept] = np.hypot.reduce(spread, axis=0, initial=0)
    coefficients[~design.is_free] = std_errors[~design.is_free] = np.nan
    return CoxFit(coefficients, std_errors, found.sums.log_likelihood, null, design, found)


def _is_precise(design: Design, found: Maximum) -> bool:
    """The information is a difference of two sums, and a wild value can leave only their rounding error."""
    expected = found.sums.expected()
    largest = max((expected @ column**2 for column in design.z), default=0)
    return bool(np.linalg.eigvalsh(found.information).min(initial=np.inf) > _PRECISE * largest)


def _design(sets: RiskSets, x: Sequence[Floats]) -> Design:
    z = np.empty((len(x), len(sets.rows)))
    for column, centred in zip(x, z, strict=True):
        centred[:] = sets.centre(column[sets.rows])
    scale = floats([np.abs(centred).max() or 1 for centred in z])
    require(np.isfinite(scale).all(), "the values are too large for floating point. Rescale them.")
    z /= scale[:, None]
    factor = triangular_factor(z.T)
    kept = independent_columns(factor, range(len(x)))
    is_free, lengths = np.isin(np.arange(len(x)), kept), np.linalg.norm(factor, axis=0)
    for dependent in np.flatnonzero(~is_free).tolist() if kept else ():
        parts = np.linalg.lstsq(factor[:, kept], factor[:, dependent], rcond=0)[0] * lengths[kept]
        is_free[kept] &= np.abs(parts) <= _NEGLIGIBLE * lengths[dependent]
    root = np.linalg.qr(factor[:, kept], mode="r") / np.sqrt(len(sets.rows))
    whitening = np.linalg.inv(root).T
    for rows in blocks(len(sets.rows), 4096):
        z[: len(kept), rows] = whitening @ z[kept, rows]
    return Design(sets, z[: len(kept)], floats(root * scale[kept]), kept, is_free)


def _require_free(design: Design, names: Sequence[str], stratified: bool) -> None:
    if design.is_free.all():
        return
    bound = [f"'{name}'" for name, free in zip(names, design.is_free, strict=True) if not free]
    among = "among those at risk of an event" + (" in any one stratum" if stratified else "")
    listed = ", ".join(bound[:8]) + (f" and {len(bound) - 8} more" if bound[8:] else "")
    if len(bound) == len(names) - len(design.kept):
        raise AnalysisError(
            f"{listed} {'do' if bound[1:] else 'does'} not vary {among}, so there is no hazard ratio to estimate. "
            "Take it out of the model, or filter out a level or a combination of levels that is never at risk."
        )
    raise AnalysisError(f"{listed} depend on each other {among}, so their effects cannot be told apart. Take one out.")


def _maximise(design: Design, start: Floats, iterations: int) -> Maximum:
    """Newton's method, halving a step that lowers the likelihood."""
    z, coefficients = design.z, start
    sums = EfronSums(design.sets, coefficients @ z)
    for _ in range(iterations):
        means = sums.means(z)
        score, information = sums.score(z, means), sums.information(z, means)
        del means
        if not np.linalg.eigvalsh(information).min(initial=np.inf) > 0:
            break
        step = np.linalg.solve(information, score)
        if step @ score < _ARRIVED:
            return Maximum(coefficients + step, information, sums, True)
        floor = sums.log_likelihood - 1e-12 * (1 + abs(sums.log_likelihood))
        for halving in range(60):
            trial = coefficients + step / 2**halving
            eta = trial @ z
            if np.abs(eta).max() < 1e12 and (reached := EfronSums(design.sets, eta)).log_likelihood >= floor:
                coefficients, sums = trial, reached
                break
        else:
            break
    return Maximum(coefficients, information, sums, False)


def proportionality(fit: CoxFit, terms: Sequence[Sequence[int]], pooled: Curves) -> Proportionality:
    """Each term's columns are multiplied by g(t) = 1 - S(t-), from the Kaplan-Meier curve of all the rows."""
    design, sums = fit.design, fit.maximum.sums
    z, kept = design.z, design.kept
    g = 1 - np.append(1, pooled.survival)[np.searchsorted(pooled.time, design.sets.time[design.sets.events])]
    g = (g - g.min()) / (np.ptp(g) or 1)
    g -= g.mean()
    means = sums.means(z)
    score, mixed, own = sums.score(z, means, g), sums.information(z, means, g), sums.information(z, means, g**2)
    variance = own - mixed @ np.linalg.solve(fit.maximum.information, mixed)

    def test(columns: Sequence[int]) -> Test:
        if not columns or not set(columns) <= set(kept):
            return _undefined(len(columns))
        basis = np.linalg.qr(design.root[:, [kept.index(each) for each in columns]])[0]
        block = basis.T @ variance @ basis
        if scipy.linalg.eigvalsh(block, basis.T @ fit.maximum.information @ basis)[0] <= _NEGLIGIBLE:
            return _undefined(len(columns))
        return _quadratic_test(basis.T @ score, block)

    drift = np.full(len(design.is_free), np.nan)
    with np.errstate(all="ignore"):
        lengths = np.hypot.reduce(design.root, axis=0, initial=0)
        axes = design.root / lengths
        drift[kept] = (score @ axes) / np.einsum("ij,ik,kj->j", axes, variance, axes) / lengths
    quarter = max(len(g) // 4, 1)
    span = np.sort(g)[-quarter:].mean() - np.sort(g)[:quarter].mean()
    tests = [test(columns) if design.is_free[list(columns)].all() else _undefined(len(columns)) for columns in terms]
    return Proportionality(test(kept), tests, floats(drift * span))


def _quadratic_test(values: Floats, covariance: Floats) -> Test:
    return chi_square_test(float(values @ np.linalg.solve(covariance, values)), len(values))


def _undefined(df: int) -> Test:
    return Test(np.nan, np.nan, df, method="approximate")
