"""A stack of linear fits, each in the stored form of a `Fitted`."""

from collections.abc import Mapping
from itertools import repeat
from typing import Any

import numpy as np

from .....stats.arrays import Floats
from .....stats.models.linear_model import LinearFit
from .....stats.models.polynomial import Bases
from .....stats.models.stacked import dot


def stored_fits(
    found: LinearFit,
    response: str,
    ranges: Mapping[str, tuple[Floats, Floats]],
    largest_leverage: Floats | None = None,
    bases: Bases | None = None,
    **common: Any,
) -> list[dict[str, Any]]:
    """`common` are further fields, the same for every member."""
    problem, size = found.problem, len(found.scaled)
    fields = {
        "variance": found.variance, "coefficients": found.scaled, "root": found.scaled_root, "centre": problem.centre,
        "scale": problem.scale, "offset": problem.response_centre if problem.intercept else None,
        "largest_leverage": largest_leverage,
    }  # fmt: skip
    own = {name: each.tolist() for name, each in fields.items() if each is not None}
    own["ranges"] = _records({name: np.column_stack(ends).tolist() for name, ends in ranges.items()}, size)
    if bases:
        own["basis"] = _records({name: each.tolist() for name, each in vars(bases).items()}, size)
    if len(ranges) == 1 == found.df1 and not common.get("levels"):
        own["line"] = _records(_straight_lines(found, bases), size, df=found.df2)
    records = _records(own, size, response=response, df=found.df2, equal_scatter=problem.weights is None, **common)
    if found.sandwich is not None:
        for record, root in zip(records, (found.scaled_root @ found.sandwich).tolist(), strict=True):
            # A perfect fit has no scatter, equal or not.
            if record["variance"]:
                record |= {"robust_root": root, "equal_scatter": False}
    return records


def _straight_lines(found: LinearFit, bases: Bases | None) -> dict[str, list[float]]:
    problem, centre = found.problem, found.problem.centre[:, 0]
    fields = {
        "x": bases.centre + bases.scale * centre if bases else centre,
        "y": problem.response_centre + found.scaled[:, 0] * problem.intercept,
        "slope": found.coefficients[:, -1],
        "sxx": 1 / dot(found.root[:, -1], found.root[:, -1]),
        "height_variance": problem.intercept / (problem.total_weight if problem.weights is not None else problem.n),
        "residual_ss": found.residual_ss,
    }
    return {name: np.broadcast_to(each, len(centre)).tolist() for name, each in fields.items()}


def _records(columns: Mapping[str, list[Any]], size: int, **common: Any) -> list[dict[str, Any]]:
    rows = zip(*columns.values(), strict=True) if columns else repeat((), size)
    return [dict(zip(columns, row, strict=True), **common) for row in rows]
