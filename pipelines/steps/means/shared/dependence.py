"""Which effects of an analysis of variance are only averages, because they depend on another term."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .....stats.means.assumptions import CHECK_LEVEL
from ....conclusions import Tables


@dataclass(frozen=True)
class Dependence:
    # By term: what its effect was shown to depend on. A small average is then no sign that it does not matter.
    depends_on: Mapping[str, Sequence[str]]
    interacts: bool
    slopes_differ: bool
    # The terms for the headline: the first three, and later ones that are significant.
    leading: Sequence[str]
    # The factors that have interactions with a test, none of which is significant.
    not_shown_to_interact: Sequence[str] = ()


def dependence(
    tables: Tables, factors: Sequence[str], covariates: Sequence[str], interactions: bool, alpha: float
) -> Dependence:
    orders = range(1, len(factors) + 1 if interactions else 2)
    parts = {":".join(own): own for order in orders for own in itertools.combinations(factors, order)}
    shown = [row["term"] for row in tables["effects"] if row["p_value"] is not None and row["p_value"] < alpha]
    crossed = [parts[term] for term in shown if len(parts.get(term, ())) > 1]
    known = (parts.get(row["term"], ()) for row in tables["effects"] if row["p_value"] is not None)
    tested = [own for own in known if len(own) > 1]
    depends_on = {
        term: list(dict.fromkeys(name for each in crossed if {*own} < {*each} for name in each if name not in own))
        for term, own in parts.items()
    }
    if any(row["p_value"] < alpha for row in tables["omitted_interactions"]):
        depends_on = {name: [other for other in factors if other != name] for name in factors}
    if any(row["p_value"] < alpha for row in tables["slopes"]):
        depends_on = {term: [*others, *covariates] for term, others in depends_on.items()}
        depends_on |= {name: list(factors) for name in covariates}
    terms = [row["term"] for row in tables["effects"] if row["term"] not in covariates]
    return Dependence(
        depends_on={term: others for term, others in depends_on.items() if others},
        interacts=bool(crossed),
        slopes_differ=any(row["p_value"] < min(alpha, CHECK_LEVEL) for row in tables["slopes"]),
        leading=[*terms[:3], *[term for term in terms[3:] if term in shown][:3]],
        not_shown_to_interact=[
            name for name in factors if any(name in own for own in tested) and not any(name in own for own in crossed)
        ],
    )
