"""Finds a row on which a fit hangs, and says what changes without it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, divide, floats
from .....stats.distributions.tails import t_estimate
from .....stats.errors import AnalysisError
from .....stats.models.influence import Deletion, likeliest_culprits
from .....stats.models.linear_model import ALONE, LinearFit
from .....stats.models.nonlinear import fit_curve
from ....numerals import number
from ...base.traps import GROSS_SHARE, LEAST_SHARE, one_row_warning
from .fitted_rows import FittedRows, Probe


@dataclass(frozen=True)
class DecidingRow:
    message: str
    # The other rows with their residuals from a fit without it; None if they have none.
    rest: Probe | None = None
    # Whether it stands out enough to be named even when the other rows are faulty too.
    is_gross: bool = True


def deciding_row(rows: FittedRows, probe: Probe, level: float, confidence: float) -> DecidingRow | None:
    """An outlier that moves the fit or widens its intervals, or a remote row that alone makes a slope clear."""
    if not rows.is_determined:
        return None
    model, suspects = rows.model, probe if len(probe.rows) == rows.sample.size else _extremes(rows)
    leverage = (suspects.basis**2).sum(axis=1)
    if model.line and leverage.max() > ALONE and model.residual_df > 2:
        change = f"'{rows.predictor}' has only one value, and no slope can be fitted"
        return DecidingRow(one_row_warning(rows.sample.place(suspects.rows[leverage.argmax()]), change))
    ss = model.variance * model.residual_df
    for deletion in likeliest_culprits(suspects.rows, suspects.basis, suspects.residuals, ss, model.residual_df):
        share = 1 - deletion.residual_ss / ss
        # DFFITS: how far the row moves its own fitted value, in standard errors. The bound is a Cook's D of a half.
        pull = abs(deletion.t) * np.sqrt(deletion.leverage / (1 - deletion.leverage))
        is_outlier = deletion.outlier_p() < level and (share > LEAST_SHARE or pull**2 > rows.parameters / 2)
        if is_outlier or (_is_remote(rows, deletion, level) and _alone_makes_a_slope(rows, deletion)):
            if rows.linear:
                change = _new_coefficient(rows.linear, deletion, confidence, rows.slopes)
            else:
                change = _new_curve(rows, deletion)
            message = one_row_warning(rows.sample.place(deletion.row), change)
            rest = _without(probe, deletion) if deletion.residual_ss else None
            return DecidingRow(message, rest, share > GROSS_SHARE)
    return None


def _extremes(rows: FittedRows) -> Probe:
    """Among very many rows, only one with an extreme residual or predictor can decide anything."""
    columns = [rows.residuals]
    if rows.scatter.roots is not None:
        columns.append(rows.scatter.roots)
    if rows.scatter.roots is not None or (rows.model.largest_leverage or 1) > 0.01:
        columns += map(rows.sample.numbers, rows.model.ranges)
    return rows.probe(np.unique([[values.argmin(), values.argmax()] for values in columns]))


def _without(probe: Probe, deletion: Deletion) -> Probe:
    kept = np.flatnonzero(probe.rows != deletion.row)
    residuals = probe.residuals + probe.basis @ deletion.basis * deletion.error
    return Probe(probe.rows[kept], probe.basis[kept], residuals[kept], probe.scatter.of(kept))


def _is_remote(rows: FittedRows, deletion: Deletion, level: float) -> bool:
    """Only rows far from the others count: the last of a series of doubling doses is meant to weigh much."""
    n, count, lines = rows.sample.size, rows.parameters, 1
    if rows.slopes:
        codes = rows.sample.factor(*rows.model.levels).codes
        n, count, lines = int((codes == codes[deletion.row]).sum()), len(rows.model.ranges) + 1, int(codes.max()) + 1
    # Among five or six rows no distance is very unlikely, so one that takes nearly all of a line needs less proof.
    allowed = level * 5 if count == 2 and deletion.leverage > 0.95 else level / 10
    return deletion.leverage >= 0.5 and deletion.remote_p(n, count) * lines <= allowed


def _alone_makes_a_slope(rows: FittedRows, deletion: Deletion) -> bool:
    """Or, where lines are compared, a difference of slopes."""
    if not (found := rows.linear):
        return False
    first = int(found.problem.intercept)

    def t_values(estimates: Floats, errors: Floats) -> Floats:
        if not rows.slopes:
            return divide(estimates, errors)[first:]
        # The slopes come last, predictor by predictor, and those of different groups are independent.
        shape = len(rows.model.ranges), -1, 1
        slopes, errors = (each[-len(rows.slopes) :].reshape(shape) for each in (estimates, errors))
        return divide(slopes - slopes.mT, np.hypot(errors, errors.mT))

    before, after = t_values(found.coefficients, found.std_errors), t_values(*deletion.coefficients(found))
    return bool(((np.abs(before) > (2.5 if rows.slopes else 3)) & (after * np.sign(before) < 1)).any())


def _new_coefficient(found: LinearFit, deletion: Deletion, confidence: float, slopes: Mapping[str, str] | None) -> str:
    """Of the coefficient that moves most."""
    estimates, std_errors = deletion.coefficients(found)
    sds = _new_sd(deletion.residual_ss / deletion.df, found.variance)
    if not found.df1:
        return sds
    first = int(found.problem.intercept)
    names = found.problem.predictors.names
    called = slopes or {name: f"the coefficient of '{name}'" for name in names}
    moves = (np.abs(estimates - found.coefficients) / found.std_errors)[first:]
    term = first + int(np.where([name in called for name in names], moves, -1).argmax())

    def shown(values: Floats, errors: Floats, df: int) -> str:
        if found.sandwich is not None:
            # The errors without the row are classical ones.
            return number(float(values[term]))
        each = t_estimate(values[term], errors[term], df, confidence)
        return f"{number(float(each.estimate))} [{number(float(each.lower))}, {number(float(each.upper))}]"

    return (
        f"{called[names[term - first]]} is "
        f"{shown(estimates, std_errors, deletion.df)} instead of "
        f"{shown(found.coefficients, found.std_errors, found.df2)}, and {sds}"
    )


def _new_curve(rows: FittedRows, deletion: Deletion) -> str:
    """A nonlinear model is fitted again, since the formulas for leaving out a row are only approximate for it."""
    y, others = rows.sample.numbers(rows.model.response), np.delete(np.arange(rows.sample.size), deletion.row)
    try:
        again = fit_curve(rows.curve(others), y[others], [floats(rows.model.coefficients)])
    except AnalysisError:
        return "the fit does not converge from the same estimates"
    there = float(rows.curve(np.array([deletion.row])).values(again.estimates)[0])
    return (
        f"the curve there is at {number(there)} instead of {number(rows.fitted[deletion.row])}, "
        f"and {_new_sd(again.residual_ss / again.df, rows.model.variance)}"
    )


def _new_sd(variance: float, before: float) -> str:
    return f"the residual SD is {number(variance**0.5)} instead of {number(before**0.5)}"
