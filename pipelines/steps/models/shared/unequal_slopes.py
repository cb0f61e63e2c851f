"""Finds an effect that differs between groups, in a model that gives them all the same one."""

from collections.abc import Collection, Iterator
from itertools import islice

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.equal_groups import alike, is_two_valued
from .....stats.factors import Codes
from .....stats.means.cells import summarise
from .....stats.means.parallel_slopes import MAX_COVARIATES, parallel_slopes
from .....stats.models.residual_checks import misfit_matters, omitted
from ....spec.yaml_writer import to_yaml
from .fitted_rows import FittedRows, Probe

_MOST_PAIRS_TRIED = 20
_MOST_PRODUCTS = 60


def unequal_slopes(rows: FittedRows, probe: Probe, level: float) -> dict[int, dict[tuple[str, str], float]]:
    """By place in the probe, the p of each variable and grouping whose interaction is clear and large enough to
    matter, the clearest first."""
    model, found = rows.model, dict[int, dict[tuple[str, str], float]]()
    if rows.slopes or len(model.products) < 2:
        return found
    binary = [_has_two_values(rows.stack.numbers(name), probe) for name in model.ranges]
    kinds = np.column_stack([np.ones(len(probe.members), dtype=bool), *binary])
    for places in alike(kinds):
        some = probe.only(np.isin(np.arange(len(kinds)), places))
        groupings = [name for name, has_two in zip(model.ranges, kinds[places[0], 1:], strict=True) if has_two]
        pairs = list(islice(_pairs(rows, some, groupings), _MOST_PAIRS_TRIED))
        for pair, columns, codes in pairs:
            p_value = (_p_of_cells if probe.scatter.is_equal else _p_of_products)(some, columns, codes)
            for place in np.flatnonzero(p_value < level / len(pairs)):
                found.setdefault(int(places[place]), {})[pair] = float(p_value[place])
    return {place: dict(sorted(pairs.items(), key=lambda each: each[1])) for place, pairs in found.items()}


def _has_two_values(values: Floats, probe: Probe) -> Bools:
    probed = probe.of(values)
    if (found := is_two_valued(probed)).any():
        # Rows that were not probed may hold a third.
        whole = values[probe.members]
        low, high = whole.min(axis=1, keepdims=True), whole.max(axis=1, keepdims=True)
        found = ((probed == low) | (probed == high)).all(axis=1)
    return np.asarray(found)


def _p_of_cells(probe: Probe, columns: list[Floats], codes: Codes) -> Floats:
    """1 if too slight."""
    residuals, columns = probe.residuals.ravel(), [column.ravel() for column in columns]
    member = np.arange(len(codes)).repeat(codes.shape[1])
    test = parallel_slopes(*summarise(residuals, [codes.ravel()], columns, member), residuals, columns)
    return np.where(misfit_matters(test.statistic, test.df1, test.df2), test.p_value, 1)


def _p_of_products(probe: Probe, columns: list[Floats], codes: Codes) -> Floats:
    """Cell sums know nothing of weights or robust errors, so the products are added as columns. 1 if too slight."""
    if not 0 < len(columns) * (last := int(codes.max())) <= _MOST_PRODUCTS:
        return np.ones(len(codes))
    standard = []
    for column in columns:
        sd = column.std(axis=1, keepdims=True)
        standard.append((column - column.mean(axis=1, keepdims=True)) / np.where(sd > 0, sd, 1))
    products = np.stack([column * (codes == code) for column in standard for code in range(1, last + 1)], axis=-1)
    found = omitted(probe.span, probe.residuals, products, probe.scatter)
    return np.where(found.matters, found.p_value, 1)


def _pairs(
    rows: FittedRows, probe: Probe, binary: Collection[str]
) -> Iterator[tuple[tuple[str, str], list[Floats], Codes]]:
    """A `binary` number is a grouping too. The slopes of a factor are those of its dummies."""
    model, stack = rows.model, rows.stack
    numbers = {name: probe.of(stack.numbers(name)) for name in model.ranges}
    groupings = {name: probe.of(stack.factor(name).codes) for name in model.levels}
    for name in binary:
        groupings[name] = (numbers.pop(name) == stack.numbers(name).max(axis=1)[probe.members, None]).astype(np.int8)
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
