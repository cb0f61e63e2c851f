"""The coefficients that an interaction makes conditional, and their effects at the means of their partners.

Beside `x:g`, the coefficient of `x` is its slope at g's first level, and that of `g=b` a difference where x is 0.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.distributions.tails import t_estimate
from .....stats.models.linear_model import LinearFit
from ...base.outcome import Outcome
from .bounds import bound_columns
from .fit_tables import LinearStep
from .model_terms import ModelMatrix, column_name
from .sheets import Sheet


@dataclass(frozen=True)
class Conditional:
    """`column` counts among the kept columns. `weights` turn their coefficients into its effect at the means.

    For a stack, each member has a row of them.
    """

    column: int
    partners: list[str]
    weights: Floats


def add_at_means(
    sheet: Sheet,
    step: LinearStep,
    found: LinearFit,
    matrix: ModelMatrix,
    kept: Sequence[int],
    bounds: Floats | None,
) -> None:
    """Fill `at_means` and `partners`. Each effect keeps the null value and the bound of its coefficient."""
    if not (conditional := list(conditional_columns(matrix, kept))):
        return
    first, names = int(step.intercept), step.coefficient_names(found)
    rows, weights = (
        [first + each.column for each in conditional],
        np.stack([each.weights for each in conditional], axis=1),
    )
    terms, nulls = [names[row] for row in rows], step.nulls(names)[rows]
    estimates = np.matvec(weights, found.coefficients[:, first:])
    std_errors = found.errors_of(weights @ found.root[:, first:])
    effects = t_estimate(estimates, std_errors, found.df2, step.confidence, nulls, step.alternative)
    judged = bound_columns(effects, found.df2, nulls, None if bounds is None else bounds[rows])
    sheet.add("at_means", {"term": terms, **vars(effects), "df": found.df2, "null_value": nulls[None], **judged})
    for term, each in zip(terms, conditional, strict=True):
        for name in each.partners:
            levels = matrix.levels.get(name)
            place = {"mean": None if levels else matrix.values[name].mean(axis=1), "first_level": levels and levels[0]}
            sheet.add("partners", {"term": term, "partner": name, **place})


def add_references(outcome: Outcome | Sheet, matrix: ModelMatrix, kept: Sequence[int]) -> None:
    products = [dict(matrix.products[column]) for column in kept]
    uncompared = _uncompared(products)
    for column, product in zip(kept, products, strict=True):
        for name in product:
            if name in matrix.levels and (frozenset(product), name) not in uncompared:
                term = column_name(matrix.products[column], matrix.levels)
                outcome.add("references", {"term": term, "factor": name, "first_level": matrix.levels[name][0]})


def _uncompared(products: Sequence[Mapping[str, int | None]]) -> set[tuple[frozenset[str], str]]:
    """A factor that keeps its first level in a term is not compared with it there."""
    return {(frozenset(product), name) for product in products for name, code in product.items() if code == 0}


def conditional_columns(matrix: ModelMatrix, kept: Sequence[int]) -> Iterator[Conditional]:
    """A factor's mean is its levels' shares of the rows, so that each level counts by its size."""
    products = [dict(matrix.products[column]) for column in kept]
    interactions = [(position, product) for position, product in enumerate(products) if len(product) > 1]
    parts = {part for product in products for part in product.items()} if interactions else ()
    means = {
        (name, code): np.mean(matrix.values[name] if code is None else matrix.values[name] == code, axis=-1)
        for name, code in parts
    }
    uncompared = _uncompared(products)
    for position, product in enumerate(products if interactions else ()):
        changed = {name for name in product if (frozenset(product), name) not in uncompared}
        weights, partners = np.zeros((*np.shape(next(iter(means.values()))), len(products))), dict[str, None]()
        weights[..., position] = 1
        # Without an intercept a level's coefficient is a height, to which every other term adds.
        is_height = not changed and any(product.keys() < wider.keys() for _, wider in interactions)
        for other, wider in interactions if changed else enumerate(products) if is_height else ():
            others = {name: code for name, code in wider.items() if name not in product}
            if others and changed <= wider.keys() and (change := _change(product, changed, wider)):
                weights[..., other] = change * math.prod(means[part] for part in others.items())
                partners |= dict.fromkeys(others)
        if partners:
            yield Conditional(position, list(partners), weights)


def _change(product: Mapping[str, int | None], changed: set[str], wider: Mapping[str, int | None]) -> int:
    """How a wider column moves when each number of `product` rises by 1 and each factor leaves its first level."""
    return math.prod(
        (wider[name] == code) - (name in changed and wider[name] == 0)
        for name, code in product.items()
        if name in wider
    )
