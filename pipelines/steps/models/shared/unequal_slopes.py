"""Finds an effect that differs between groups, in a model that gives them all the same one."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.factors import Codes
from .....stats.means.cells import summarise
from .....stats.means.parallel_slopes import MAX_COVARIATES, parallel_slopes
from .....stats.models.residual_checks import LackOfFit, omitted, span
from ....spec.yaml_writer import to_yaml
from .fitted_rows import FittedRows, Probe

_MOST_PAIRS_TRIED = 20
_MOST_PRODUCTS = 60


def unequal_slopes(rows: FittedRows, probe: Probe, level: float) -> dict[tuple[str, str], float]:
    """The p of each variable and grouping whose interaction is clear and large enough to matter, the clearest first."""
    pairs, found = list(islice(_pairs(rows, probe), _MOST_PAIRS_TRIED)), {}
    for pair, columns, codes in pairs:
        if not rows.model.equal_scatter:
            if (p_value := _p_of_products(probe, columns, codes)) < level / len(pairs):
                found[pair] = p_value
            continue
        cells, index = summarise(probe.residuals, [codes], columns)
        test = parallel_slopes(cells, index, probe.residuals, columns)
        f, df1, df2, p_value = test.statistic[0], test.df1[0], test.df2[0], test.p_value[0]
        if p_value < level / len(pairs) and (np.isinf(f) or LackOfFit(f * df1, df1, df2, df2).matters):
            found[pair] = float(p_value)
    return dict(sorted(found.items(), key=lambda each: each[1]))


def _p_of_products(probe: Probe, columns: list[Floats], codes: Codes) -> float:
    """Cell sums know nothing of weights or robust errors, so the products are added as columns. 1 if too slight."""
    if not 0 < len(columns) * (last := int(codes.max())) <= _MOST_PRODUCTS:
        return 1
    standard = [(column - column.mean()) / (column.std() or 1) for column in columns]
    products = np.column_stack([column * (codes == code) for column in standard for code in range(1, last + 1)])
    found = omitted(span(probe.basis), probe.residuals, products, probe.scatter)
    return found.p_value if found and found.matters else 1


def _pairs(rows: FittedRows, probe: Probe) -> Iterator[tuple[tuple[str, str], list[Floats], Codes]]:
    """A number with two values is a grouping too. The slopes of a factor are those of its dummies."""
    model, sample = rows.model, rows.sample
    if rows.slopes or len(model.products) < 2:
        return
    numbers = {name: sample.numbers(name)[probe.rows] for name in model.ranges}
    groupings = {name: sample.factor(name).codes[probe.rows] for name in model.levels}
    for name, (low, high) in model.ranges.items():
        if np.isin(numbers[name], (low, high)).all():
            groupings[name] = (numbers.pop(name) == high).astype(np.int8)
    terms = {frozenset(name for name, _ in product) for product in model.products if len(product) > 1}
    for position, (group, codes) in enumerate(groupings.items()):
        for name in (*numbers, *list(groupings)[:position]):
            if any({name, group} <= term for term in terms):
                continue
            if name in numbers:
                yield (name, group), [numbers[name]], codes
            elif 0 < (last := int(groupings[name].max())) <= MAX_COVARIATES:
                yield (name, group), [floats(groupings[name] == code) for code in range(1, last + 1)], codes


def slopes_warning(rows: FittedRows, name: str, group: str) -> str:
    is_number = name in rows.model.ranges
    return (
        f"The {'slopes on' if is_number else 'effects of'} '{name}' differ between the levels of '{group}', and the "
        "model assumes that they do not, so the coefficients of both are only averages. Add the interaction "
        f"`{to_yaml([name, group])}` to `predictors`{', or use `compare_regressions`' * is_number}."
    )
