"""The choice among a regression's predictors, and the `selection` table that records it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Bools
from .....stats.models.selection import Candidates
from ...base.outcome import columns_of
from .sheets import Sheet


def best_subset(candidates: Candidates, names: Sequence[str], sheet: Sheet) -> Bools:
    """[members, terms]"""
    subsets = candidates.all_subsets()
    found, press = candidates.press(subsets), np.full(subsets.order.shape, None)
    press[:, : found.shape[1]] = found
    if found.shape != press.shape:
        sheet.warn(f"With so many rows and models, PRESS is given for the best {found.shape[1]:,} only.")
    measures = ["residual_ms", *(("r_squared", "adjusted_r_squared") if candidates.problem.intercept else ()), "cp"]
    written = np.array([" + ".join(names[term] for term in model) for model in subsets.models], dtype=object)
    columns: dict[str, Any] = {
        "terms": written[subsets.order],
        **{measure: getattr(subsets, measure) for measure in measures},
        "press": press,
        "chosen": np.arange(len(written))[None] == 0,
    }
    sheet.add("selection", columns)
    return np.array([[term in subsets.models[best] for term in range(len(names))] for best in subsets.order[:, 0]])


def stepwise(
    candidates: Candidates, names: Sequence[str], enter: float | None, remove: float | None, sheet: Sheet
) -> Bools:
    """[members, terms]"""
    chosen, moves = candidates.stepwise(enter, remove)
    for each in moves:
        terms = np.array(names, dtype=object)[each.term]
        move = {"step": each.step, "action": "enter" if each.enters else "remove", "term": terms}
        sheet.of(each.members).add("selection", move | columns_of(each.test))
    # The table is there even if no term moved.
    sheet.add("selection", {name: [] for name in ("step", "action", "term", "statistic", "df1", "df2", "p_value")})
    sheet.warn("Selection kept no predictor, so the model is the mean alone.", ~chosen.any(axis=1))
    return chosen
