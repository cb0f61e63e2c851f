"""`trivial` as a mapping: a bound for each of some coefficients, about its null value."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .....stats.arrays import Floats
from .....stats.distributions.tails import Estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.models.linear_model import INTERCEPT
from ....data.column import find_level
from ....errors import loosely, refuse_if, suggestion
from ....figure import Figure, word
from ...base.plots import forest
from ...base.trivial import trivial_zone, verdict_columns
from .model_terms import ModelTerms, term_position
from .sheets import by_member, only_where


def check_bounds(bounds: Mapping[str, float], model: ModelTerms, intercept: bool) -> None:
    refuse_if(not bounds, "trivial", f"names no term. Write a bound for one, as in `{{{model.names[0]}: 0.5}}`.")
    terms = [term_named(key, model) for key in bounds]
    for key, term in zip(bounds, terms, strict=True):
        is_intercept = intercept and loosely(key).strip("()") == INTERCEPT.strip("()")
        message = f"'{key}' is not a term of the model. {suggestion(key, model.names, 'terms')}"
        refuse_if(not (term or model.parts_of(key) or is_intercept), "trivial", message)
        refuse_if(term and terms.count(term) > 1, "trivial", f"'{key}' is given twice. Remove one.")


def bound_of_each(bounds: Mapping[str, float], model: ModelTerms, names: Sequence[str]) -> dict[str, float]:
    """By coefficient. A term stands for all its columns, and a column that is named itself overrides that."""
    by_term = {term: bound for key, bound in bounds.items() if (term := term_named(key, model))}
    terms = {name: tuple(part.name for part in model.parts_of(name)) for name in names}
    found = {name: by_term[term] for name, term in terms.items() if term in by_term}
    single = {key: bound for key, bound in bounds.items() if not term_named(key, model)}
    return found | {names[term_position(key, names, "trivial")]: bound for key, bound in single.items()}


def term_named(key: str, model: ModelTerms) -> tuple[str, ...] | None:
    """An interaction may be written in any order."""
    if name := find_level(key, model.names):
        return tuple(model.terms[model.names.index(name)])
    parts = sorted(map(loosely, key.split(":")))
    return next((tuple(term) for term in model.terms if sorted(map(loosely, term)) == parts), None)


def bound_columns(found: Estimate, df: int, nulls: Floats, bounds: Floats | None) -> dict[str, Any]:
    """`trivial`, `p_below_trivial` and `verdict`, for a stack. They are empty where the bound is NaN."""
    if bounds is None:
        return {}
    p_below = equivalence_p(found.estimate, found.std_error, df, Band.about(bounds, nulls))
    band = Band.about(*(np.broadcast_to(each, p_below.shape).ravel() for each in (bounds, nulls)))
    judged = verdict_columns(found.lower.ravel(), found.upper.ravel(), p_below.ravel(), band)
    return {"trivial": only_where(~np.isnan(bounds), bounds)[None], **by_member(judged, len(p_below))}


def bounds_figures(names: Sequence[str], found: Estimate, nulls: Floats, bounds: Floats | None) -> list[Figure]:
    """Coefficients with different bands share an axis in multiples of their bounds."""
    if bounds is None or not (rows := np.flatnonzero(~np.isnan(bounds))).size:
        return []
    labels, null, bound = [names[row] for row in rows.tolist()], nulls[rows], bounds[rows]
    estimate, lower, upper = found.estimate[rows], found.lower[rows], found.upper[rows]
    if np.ptp(null) == np.ptp(bound) == 0:
        zone = trivial_zone(Band.about(bound[0], null[0]))
        return [forest("band", labels, estimate, lower, upper, word("estimate"), not null[0], zone=zone)]
    estimate, lower, upper = ((each - null) / bound for each in (estimate, lower, upper))
    return [forest("bands", labels, estimate, lower, upper, word("in_bounds"), zone=trivial_zone(Band.about(1.0)))]
