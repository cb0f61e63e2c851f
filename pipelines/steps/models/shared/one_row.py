"""Finds a row on which a fit hangs, and says what changes without it."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, divide, floats
from .....stats.distributions.tails import t_critical
from .....stats.errors import AnalysisError
from .....stats.models.influence import Deletions, likeliest_culprits
from .....stats.models.linear_model import ALONE, row_squares
from .....stats.models.nonlinear import fit_curve
from ....numerals import number
from ...base.traps import GROSS_SHARE, LEAST_SHARE, one_row_warning
from .fitted_rows import FittedRows, Probe


@dataclass(frozen=True)
class DecidingRows:
    """`messages` are by member. `probe` and `deletions` have those members that can be fitted without their row."""

    messages: dict[int, str]
    # The members whose row stands out enough to be named even when the other rows are faulty too.
    gross: Collection[int]
    probe: Probe
    deletions: Deletions

    def rest(self, members: Collection[int]) -> Probe | None:
        """The other rows of these members, with their residuals from a fit without the row, where they have any."""
        wanted = np.isin(self.probe.members, list(members)) & (self.deletions.residual_ss[:, 0] > 0)
        if not wanted.any():
            return None
        probe, deletions = self.probe.only(wanted), self.deletions.one_of(wanted, np.zeros(len(wanted), np.int64))
        residuals = probe.residuals + np.matvec(probe.basis, deletions.basis[:, 0]) * deletions.error
        kept, size = probe.rows != deletions.row, len(probe.members)
        others, residuals = probe.rows[kept].reshape(size, -1), residuals[kept].reshape(size, -1)
        return Probe(probe.members, others, probe.basis[kept].reshape(*others.shape, -1), residuals, probe.assumed)


def deciding_rows(rows: FittedRows, probe: Probe, level: float, confidence: float) -> DecidingRows | None:
    """Outliers that move a fit or widen its intervals, and remote rows that alone make a slope clear."""
    if not rows.is_determined or not len(probe.members):
        return None
    model, stack, members = rows.model, rows.stack, probe.members
    suspects = probe if probe.rows.shape[1] == stack.size else _extremes(rows)
    leverage, messages = row_squares(suspects.basis), {}
    is_alone = (leverage.max(axis=1) > ALONE) & bool(model.line and model.residual_df > 2)
    for place in np.flatnonzero(is_alone):
        member, change = int(members[place]), f"'{rows.predictor}' has only one value, and no slope can be fitted"
        messages[member] = one_row_warning(stack.place(member, suspects.rows[place, leverage[place].argmax()]), change)
    gross, ss = set(messages), rows.variance[members] * model.residual_df

    tried = likeliest_culprits(suspects.rows, suspects.basis, suspects.residuals, ss, model.residual_df)
    decides = _is_outlier(rows, tried, ss, level)
    if (is_remote := _is_remote(rows, members, tried, level)).any():
        decides |= is_remote & _alone_makes_a_slope(rows, members, tried)
    has_one = decides.any(axis=1) & ~is_alone
    deletions, members = tried.one_of(has_one, decides.argmax(axis=1)), members[has_one]
    if len(members):
        changes = (
            _new_coefficients(rows, members, deletions, confidence) if rows.linear else [_new_curve(rows, deletions)]
        )
        for member, row, change in zip(members.tolist(), deletions.row[:, 0], changes, strict=True):
            messages[member] = one_row_warning(stack.place(member, row), change)
        gross.update(members[1 - deletions.residual_ss[:, 0] / ss[has_one] > GROSS_SHARE].tolist())
    return DecidingRows(messages, gross, probe.only(has_one), deletions) if messages else None


def _extremes(rows: FittedRows) -> Probe:
    """Among very many rows, only one with an extreme residual or predictor can decide anything."""
    columns = [rows.residuals]
    if rows.scatter.roots is not None:
        columns.append(rows.scatter.roots)
    if rows.scatter.roots is not None or (rows.model.largest_leverage or 1) > 0.01:
        columns += map(rows.stack.numbers, rows.model.ranges)
    return rows.probe(np.unique([[values.argmin(), values.argmax()] for values in columns]))


def _is_outlier(rows: FittedRows, tried: Deletions, ss: Floats, level: float) -> Bools:
    share = 1 - tried.residual_ss / ss[:, None]
    # DFFITS: how far the row moves its own fitted value, in standard errors. The bound is a Cook's D of a half.
    pull = np.abs(tried.t) * np.sqrt(tried.leverage / (1 - tried.leverage))
    return np.asarray((tried.outlier_p() < level) & ((share > LEAST_SHARE) | (pull**2 > rows.parameters / 2)))


def _is_remote(rows: FittedRows, members: Ints, tried: Deletions, level: float) -> Bools:
    """Only rows far from the others count: the last of a series of doubling doses is meant to weigh much."""
    if not (is_far := tried.leverage >= 0.5).any():
        return is_far
    n: Ints | int = rows.stack.size
    count, lines = rows.parameters, 1
    if rows.slopes:
        (name,), at = rows.model.levels, members[:, None]
        n = rows.stack.counts(name)[at, rows.stack.factor(name).codes[at, tried.row]]
        count, lines = len(rows.model.ranges) + 1, len(rows.model.levels[name])
    # Among five or six rows no distance is very unlikely, so one that takes nearly all of a line needs less proof.
    allowed = np.where((count == 2) & (tried.leverage > 0.95), level * 5, level / 10)
    return is_far & (tried.remote_p(n, count) * lines <= allowed)


def _alone_makes_a_slope(rows: FittedRows, members: Ints, tried: Deletions) -> Bools:
    """Or, where lines are compared, a difference of slopes."""
    if not (found := rows.linear):
        return np.zeros(tried.row.shape, dtype=bool)
    first = int(found.problem.intercept)

    def t_values(estimates: Floats, errors: Floats) -> Floats:
        if not rows.slopes:
            return divide(estimates, errors)[..., first:]
        # The slopes come last, predictor by predictor, and those of different groups are independent.
        shape = *estimates.shape[:2], len(rows.model.ranges), -1, 1
        slopes, errors = (each[..., -len(rows.slopes) :].reshape(shape) for each in (estimates, errors))
        return divide(slopes - slopes.mT, np.hypot(errors, errors.mT)).reshape(*shape[:2], -1)

    before = t_values(found.coefficients[members, None], found.std_errors[members, None])
    after = t_values(*tried.coefficients(found, members))
    return np.asarray(((np.abs(before) > (2.5 if rows.slopes else 3)) & (after * np.sign(before) < 1)).any(axis=-1))


def _new_coefficients(rows: FittedRows, members: Ints, deletions: Deletions, confidence: float) -> list[str]:
    """For each member, of the coefficient that moves most."""
    found = rows.linear
    assert found
    sds = list(map(_new_sd, deletions.residual_ss[:, 0] / deletions.df, found.variance[members]))
    if not found.df1:
        return sds
    first, names = int(found.problem.intercept), found.problem.predictors.names
    called = rows.slopes or {name: f"the coefficient of '{name}'" for name in names}
    estimates, std_errors = (each[:, 0] for each in deletions.coefficients(found, members))
    moves = (np.abs(estimates - found.coefficients[members]) / found.std_errors[members])[:, first:]
    terms = np.where([name in called for name in names], moves, -1).argmax(axis=1)

    def shown(values: Floats, errors: Floats, df: int) -> list[str]:
        at = np.arange(len(members)), first + terms
        pairs = zip(values[at].tolist(), (t_critical(confidence, df) * errors[at]).tolist(), strict=True)
        # With robust errors there are no limits, since the errors without the row are classical ones.
        return [
            number(b) + (f" [{number(b - margin)}, {number(b + margin)}]" if found.sandwich is None else "")
            for b, margin in pairs
        ]

    after = shown(estimates, std_errors, deletions.df)
    before = shown(found.coefficients[members], found.std_errors[members], found.df2)
    return [
        f"{called[names[term]]} is {new} instead of {old}, and {sd}"
        for term, new, old, sd in zip(terms, after, before, sds, strict=True)
    ]


def _new_curve(rows: FittedRows, deletions: Deletions) -> str:
    """A nonlinear model is fitted again, since the formulas for leaving out a row are only approximate for it."""
    row, y = deletions.row.item(), rows.stack.numbers(rows.model.response)[0]
    others = np.delete(np.arange(len(y)), row)
    try:
        again = fit_curve(rows.curve(others), y[others], [floats(rows.model.coefficients)])
    except AnalysisError:
        return "the fit does not converge from the same estimates"
    there = float(rows.curve(np.array([row])).values(again.estimates)[0])
    return (
        f"the curve there is at {number(there)} instead of {number(rows.fitted[0, row])}, "
        f"and {_new_sd(again.residual_ss / again.df, rows.model.variance)}"
    )


def _new_sd(variance: float, before: float) -> str:
    return f"the residual SD is {number(variance**0.5)} instead of {number(before**0.5)}"
