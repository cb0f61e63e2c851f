"""The choice among a regression's predictors, and the `selection` table that records it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .....stats.models.selection import Candidates
from ...base.outcome import Outcome


def best_subset(candidates: Candidates, names: Sequence[str], outcome: Outcome) -> Collection[int]:
    subsets = candidates.all_subsets()
    press = candidates.press(subsets).tolist()
    if len(press) < len(subsets):
        outcome.warn(f"With so many rows and models, PRESS is given for the best {len(press):,} only.")
    measures = ["residual_ms", *(("r_squared", "adjusted_r_squared") if candidates.problem.intercept else ()), "cp"]
    columns: Mapping[str, Sequence[Any]] = {
        "terms": [" + ".join(names[term] for term in subset.terms) for subset in subsets],
        **{measure: [getattr(subset, measure) for subset in subsets] for measure in measures},
        "press": press + [None] * (len(subsets) - len(press)),
        "chosen": [subset is subsets[0] for subset in subsets],
    }
    outcome.add("selection", columns)
    return subsets[0].terms


def stepwise(
    candidates: Candidates, names: Sequence[str], enter: float | None, remove: float | None, outcome: Outcome
) -> Collection[int]:
    chosen, moves = candidates.stepwise(enter, remove)
    rows = {"step": list(range(1, len(moves) + 1)), "action": [move.action for move in moves]}
    tests = {key: [getattr(move.test, key) for move in moves] for key in ("statistic", "df1", "df2", "p_value")}
    outcome.add("selection", {**rows, "term": [names[move.term] for move in moves], **tests})
    if not chosen:
        outcome.warn("Selection kept no predictor, so the model is the mean alone.")
    return chosen
