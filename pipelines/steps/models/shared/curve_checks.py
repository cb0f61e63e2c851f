"""The checks of what a least-squares fit assumes. One fault trips several, so only the likeliest cause is named."""

from collections.abc import Mapping

import numpy as np

from .....stats.arrays import Bools, floats
from .....stats.equal_groups import alike, is_two_valued
from .....stats.models.residual_checks import LackOfFit
from .....stats.models.stacked import Tests, dot
from ...base.step import DataOrReportedStep
from ...base.traps import check_level, is_measurement, measurement_warning, two_valued
from .dependent_residuals import warn_of_dependence
from .doubts import Doubt
from .faults import Checks, Fault, faults_in
from .fitted_rows import FittedRows
from .one_row import deciding_rows
from .sheets import Sheet
from .stacks import Stack


def check_curve(sheet: Sheet, step: DataOrReportedStep, rows: FittedRows) -> LackOfFit | None:
    """Fill `tests`, and warn of what the residuals show."""
    yes_or_no = warn_of_two_values(sheet, rows.stack, rows.model.response)
    is_perfect = dot(rows.residuals, rows.residuals) == 0
    sheet.undefined("The fit is perfect: with no residual variance, t and F are unbounded or undefined.", is_perfect)
    if is_perfect.all():
        return None
    checks = Checks.of(rows)
    _add_tests(sheet, rows, checks)
    measured = _warn_of_measurements(sheet, rows, ~is_perfect)
    warn_of_residuals(sheet, step, rows, checks, ~(is_perfect | yes_or_no | measured), np.zeros_like(measured))
    return checks.split


def warn_of_two_values(sheet: Sheet, stack: Stack, response: str) -> Bools:
    """The members that were warned."""
    y, warned = stack.numbers(response), np.zeros(len(stack), dtype=bool)
    if is_two_valued(y[:, :64]).any():
        members = np.flatnonzero(is_two_valued(y))
        for same in (members[part] for part in alike(np.c_[y.min(axis=1), y.max(axis=1)][members])):
            if message := two_valued(stack.flat(same[0]), response):
                sheet.warn(message, same)
                warned[same] = True
    return warned


def _warn_of_measurements(sheet: Sheet, rows: FittedRows, asked: Bools) -> Bools:
    """The members with a factor that looks like a measurement."""
    stack, warned = rows.stack, np.zeros_like(asked)
    for name, levels in rows.model.levels.items():
        if len(levels) > 5 and stack.sample.dataset.column(name).is_number:
            counts, measured = np.sort(stack.counts(name)), np.zeros_like(asked)
            for same in alike(counts):
                measured[same] = is_measurement(stack.sample, name, floats(counts[same[0]]))
            sheet.warn(measurement_warning(name, "For one slope, list it under `predictors` only."), measured & asked)
            warned |= measured
    return warned


def _add_tests(sheet: Sheet, rows: FittedRows, checks: Checks) -> None:
    if split := checks.split:
        sheet.add_test("linearity" if rows.model.line else "lack_of_fit", split.test, split.exists)
        message = "The replicates agree exactly, so the F for lack of fit is unbounded."
        sheet.undefined(message, split.exists & (split.pure_ss == 0))
    sheet.add_test("glejser", checks.spread, ~np.isnan(checks.spread.statistic))
    shape = Tests(checks.shape.statistic, checks.shape.p_value, 2, method="approximate")
    sheet.add_test("normality", shape, np.isfinite(shape.statistic))


def warn_of_residuals(
    sheet: Sheet, step: DataOrReportedStep, rows: FittedRows, checks: Checks, asked: Bools, shape_only: Bools
) -> None:
    """For the members `asked`. Of those that are `shape_only`, nothing is said of the errors' variance or shape."""
    if not asked.any():
        return
    probe, level = rows.probe(), float(check_level(rows.stack.sample, step.by, rows.stack.size))
    # Compared lines also have a check of their own, of the groups' scatter, which shares the false alarms.
    strict = level / 2 if rows.slopes else level
    faults = {
        member: each for member, each in faults_in(rows, probe, checks, strict, shape_only).items() if asked[member]
    }
    is_explained = warn_of_dependence(sheet, step, rows, faults, asked, level)
    if points := deciding_rows(rows, probe.only(asked & ~is_explained), level / 2, step.confidence):
        # What the other rows still show is a fault of its own, of which this row may be only the extreme.
        rest = points.rest(faults)
        faults = {member: each for member, each in faults.items() if member not in points.messages}
        faults |= faults_in(rows, rest, Checks.of(rows, rest), strict, shape_only) if rest else {}
        for member, message in points.messages.items():
            if member in points.gross or member not in faults:
                sheet.warn(message, member)
    _add_faults(sheet, faults, is_explained)


def _add_faults(sheet: Sheet, faults: Mapping[int, Fault], is_explained: Bools) -> None:
    doubted: dict[tuple[Doubt, ...], list[int]] = {}
    warned: dict[str, list[int]] = {}
    for member, fault in sorted(faults.items()):
        doubted.setdefault(tuple(fault.doubts), []).append(member)
        if not is_explained[member] and not fault.is_allowed:
            warned.setdefault(fault.message, []).append(member)
    for doubts, members in doubted.items():
        for doubt in doubts:
            sheet.of(np.array(members)).add("doubts", doubt._asdict())
    for message, members in warned.items():
        sheet.warn(message, np.array(members))
