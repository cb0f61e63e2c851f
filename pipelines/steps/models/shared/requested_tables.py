"""The tables of a linear fit that come only on request: its rows, and its matrices."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .....stats.models.case_statistics import case_statistics
from .....stats.models.cross_products import cross_products
from .....stats.models.linear_model import LinearFit
from .sheets import Sheet
from .stacks import Stack

RESIDUALS_TABLE = {
    "residuals": "On request, each row: its `line`, the model's columns, `fitted`, `residual`, "
    "`standardized_residual`, `leverage` and `cooks_distance`."
}
MATRIX_TABLES = {
    "sums_of_products": "On request: the corrected sum of squares or products of each `first` and `second` column.",
    "inverse": "On request: the inverse of the predictors' part of that matrix; `with_response`, of all of it.",
}


def add_residuals(sheet: Sheet, stack: Stack, factors: Collection[str], found: LinearFit) -> None:
    cases, sample = case_statistics(found), stack.flat()
    lines = sample.dataset.lines if sample.rows is None else sample.dataset.lines.gather(sample.rows)
    columns: dict[str, Any] = {"line": lines.to_numpy().astype(np.int64).reshape(len(stack), -1)}
    theirs: dict[str, Any] = dict(stack.numeric)
    for name, factor in stack.categorical.items():
        if name in factors:
            theirs[name] = np.array(factor.levels, dtype=object)[factor.codes]
    for name, values in theirs.items():
        heading = name
        while heading in columns or heading in vars(cases):
            heading = f"data_{heading}"
        columns[heading] = values
    sheet.add("residuals", columns | vars(cases))
    sheet.aside(
        "A row with a leverage of 1 is fitted exactly: it has no standardized residual or Cook's distance.",
        (found.residual_ss > 0) & np.isnan(cases.standardized_residual).any(axis=1),
    )


def add_matrices(sheet: Sheet, found: LinearFit, response: str) -> None:
    matrices, names, size = cross_products(found), [*found.problem.predictors.names, response], len(sheet.groups)
    pairs = {"first": [name for name in names for _ in names], "second": names * len(names)}
    sheet.add("sums_of_products", {**pairs, "estimate": matrices.sums.reshape(size, -1)})
    among_predictors = np.full(matrices.inverse.shape, None)
    among_predictors[:, :-1, :-1] = matrices.predictors_inverse
    inverses = {"estimate": among_predictors.reshape(size, -1), "with_response": matrices.inverse.reshape(size, -1)}
    sheet.add("inverse", pairs | inverses)
