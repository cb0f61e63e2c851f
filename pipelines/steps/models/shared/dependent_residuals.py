"""Warnings that the rows of fitted curves are not independent. Each group is judged on its own rows alone."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .....stats.arrays import Bools, Ints
from .....stats.equal_groups import alike
from .....stats.factors import cross
from .....stats.models.dependence import within_classes
from ....data.row_labels import runs_like_time
from ...base.dependent_rows import (
    Leftovers,
    alike_subjects,
    autocorrelated,
    candidates,
    series_warning,
    subject_warning,
)
from ...base.step import DataOrReportedStep
from .faults import MOST_PREDICTORS_TRIED, Fault
from .fitted_rows import FittedRows
from .sheets import Sheet


def warn_of_dependence(
    sheet: Sheet, step: DataOrReportedStep, rows: FittedRows, faults: dict[int, Fault], asked: Bools, level: float
) -> Bools:
    """The members that were warned. Where a fault is the likelier cause, it is told what a series would add to it."""
    stack, model, warned = rows.stack, rows.model, np.zeros_like(asked)
    subjects, times = candidates(stack.sample, model.response, step.columns_read() or [])

    def leftovers(members: Ints) -> Leftovers:
        size = len(members)
        return Leftovers(
            stack.flat(members), model.response, [*model.ranges, *model.levels], step.by,
            (rows.residuals if size == len(stack) else rows.residuals[members]).ravel(),
            np.arange(size, dtype=np.min_scalar_type(-size)).repeat(stack.size),
            np.full(size, float(model.residual_df)), np.full(size, level),
            "curve" if model.basis or model.formula else "lines" if rows.slopes else "regression",
        )  # fmt: skip

    members = np.flatnonzero(asked) if subjects else np.arange(0)
    for member in members[_may_have_subjects(leftovers(members), subjects)] if len(members) > 1 else members:
        own = leftovers(np.array([member]))
        for name, _, classes in alike_subjects(own, subjects):
            sheet.warn(subject_warning(own, name, classes), member)
            warned[member] = True

    names = [
        name for name in list(model.ranges)[:MOST_PREDICTORS_TRIED] if stack.sample.dataset.resolve(name) not in times
    ]
    members = np.flatnonzero(asked & ~warned)
    runs = np.column_stack([asked, *(runs_like_time(stack.numbers(name)) for name in names)])
    for same in (members[part] for part in alike(runs[members])):
        unnamed = [name for name, does in zip(names, runs[same[0], 1:], strict=True) if does]
        if times or unnamed:
            for name, is_series in autocorrelated(leftovers(same), [*times, *unnamed]).items():
                series = same[is_series]
                warned[_warn_of_series(sheet, leftovers(series), series, faults, name, name in unnamed)] = True
    return warned


def _may_have_subjects(rows: Leftovers, names: Sequence[str]) -> Bools:
    """The groups in which some column passes the test, whether or not its labels start afresh in each cell.

    Which of the two holds, and what is then to be said, is settled for each of these by itself.
    """
    found, sample = np.zeros(len(rows.df), dtype=bool), rows.sample
    factors = [sample.categorical[name].codes for name in rows.terms if name in sample.categorical]
    for subjects in map(sample.dataset.row_labels.subjects.__getitem__, names):
        classes = rows.of_sample(subjects.codes)
        if (known := classes >= 0).any():
            codings = [classes[known]]
            if subjects.is_named and factors:
                codings.append(cross([*(codes[known] for codes in factors), classes[known]])[0])
            for codes in codings:
                found |= within_classes(rows.residuals[known], codes, rows.group[known], rows.df).p_value < rows.level
    return found


def _warn_of_series(
    sheet: Sheet, rows: Leftovers, members: Ints, faults: dict[int, Fault], name: str, is_unnamed: bool
) -> list[int]:
    """Of members whose residuals follow each other in the order of `name`. Returns those that were warned."""
    residuals, is_bent = rows.residuals.reshape(len(members), -1).copy(), np.zeros(len(members), dtype=bool)
    for place, fault in enumerate(map(faults.get, members.tolist())):
        if fault and fault.straightened is not None and len(fault.straightened) == residuals.shape[1]:
            residuals[place], is_bent[place] = fault.straightened, True
    # A bend in time also makes neighbours alike. It is the cause if they are no longer so without it.
    straightened = replace(rows, residuals=residuals.ravel(), level=np.full(len(members), 0.2))
    remains = autocorrelated(straightened, [name]).get(name) if is_bent.any() else None
    warned = []
    for place, member in enumerate(members.tolist()):
        fault, warning = faults.get(member), series_warning(name)
        if fault and is_bent[place] and (remains is None or not remains[place]):
            faults[member] = fault.adding("In a series, autocorrelation can look the same.")
        elif fault and is_unnamed and fault.is_of_model:
            # These may as well be doses, along which only a wrong model makes neighbours alike.
            faults[member] = fault.adding(f"If '{name}' counts time, there is another cause. {warning}")
        else:
            warning += " A trend that bends can also cause it: see `polynomial`." * bool(is_bent[place])
            warning += f" If '{name}' does not count time, the curve may have the wrong shape." * is_unnamed
            sheet.warn(warning, member)
            warned.append(member)
    return warned
