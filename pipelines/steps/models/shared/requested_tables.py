"""The tables of a linear fit that come only on request: its rows, and its matrices."""

from typing import Any

import numpy as np
import polars as pl

from .....stats.models.case_statistics import case_statistics
from .....stats.models.cross_products import cross_products
from .....stats.models.linear_model import LinearFit
from ...base.outcome import Outcome, applicable
from ...base.sample import Sample
from .fitted import Fitted

RESIDUALS_TABLE = {
    "residuals": "On request, each row: its `line`, the model's columns, `fitted`, `residual`, "
    "`standardized_residual`, `leverage` and `cooks_distance`."
}
MATRIX_TABLES = {
    "sums_of_products": "On request: the corrected sum of squares or products of each `first` and `second` column.",
    "inverse": "On request: the inverse of the predictors' part of that matrix; `with_response`, of all of it.",
}


def add_residuals(outcome: Outcome, sample: Sample, model: Fitted, found: LinearFit) -> None:
    cases = case_statistics(found)
    lines = sample.dataset.lines if sample.rows is None else sample.dataset.lines.gather(sample.rows)
    columns: dict[str, Any] = {"line": lines.to_numpy().astype(np.int64)}
    theirs: dict[str, Any] = dict(sample.numeric)
    for name, factor in sample.categorical.items():
        if name in model.levels:
            theirs[name] = pl.Series(factor.levels).gather(factor.codes)
    for name, values in theirs.items():
        heading = name
        while heading in columns or heading in vars(cases):
            heading = f"data_{heading}"
        columns[heading] = values
    outcome.add("residuals", columns | vars(cases))
    if found.residual_ss and np.isnan(cases.standardized_residual).any():
        outcome.aside(
            "A row with a leverage of 1 is fitted exactly: it has no standardized residual or Cook's distance."
        )


def add_matrices(outcome: Outcome, found: LinearFit, response: str) -> None:
    matrices, names = cross_products(found), [*found.problem.predictors.names, response]
    pairs = {"first": [name for name in names for _ in names], "second": names * len(names)}
    outcome.add("sums_of_products", {**pairs, "estimate": matrices.sums.ravel()})
    among_predictors = np.pad(np.ones_like(matrices.predictors_inverse, dtype=bool), (0, 1)).ravel()
    inverse = applicable(np.pad(matrices.predictors_inverse, (0, 1)).ravel(), among_predictors)
    outcome.add("inverse", {**pairs, "estimate": inverse, "with_response": matrices.inverse.ravel()})
