"""Which effects of an analysis of variance are only averages, because they depend on another term."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .....stats.means.assumptions import CHECK_LEVEL
from ....conclusions import Tables


@dataclass(frozen=True)
class Dependence:
    factors: Sequence[str]
    # By term: what its effect was shown to depend on. A small average is then no sign that it does not matter.
    depends_on: Mapping[str, Sequence[str]]
    interacts: bool
    slopes_differ: bool
    # The terms for the headline: the first few, and later ones that are significant.
    leading: Sequence[str]
    # Those of them whose tests it quotes: at most three, and of more than three only significant ones if there are any.
    quoted: Sequence[str]
    # The factors that have interactions with a test, none of which is significant.
    not_shown_to_interact: Sequence[str] = ()


def dependence(
    tables: Tables,
    factors: Sequence[str],
    covariates: Sequence[str],
    interactions: bool,
    alpha: float,
    first: Sequence[str] = (),
) -> Dependence:
    """`first` are the terms that lead a long table whatever their tests show; by default, its first three."""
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
    first = first if first and len(terms) > 3 else terms[:3]
    later = [term for term in terms if term in shown and term not in first][:3]
    leading = [term for term in terms if term in first or term in later]
    quoted = leading if len(leading) <= 3 else [term for term in leading if term in shown] or leading
    return Dependence(
        factors=factors,
        depends_on={term: others for term, others in depends_on.items() if others},
        interacts=bool(crossed),
        slopes_differ=any(row["p_value"] < min(alpha, CHECK_LEVEL) for row in tables["slopes"]),
        leading=leading,
        quoted=quoted[:3],
        not_shown_to_interact=[
            name for name in factors if any(name in own for own in tested) and not any(name in own for own in crossed)
        ],
    )
