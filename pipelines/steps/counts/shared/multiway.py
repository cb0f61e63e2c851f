"""Tables of three or more factors: partial and conditional independence (Zar 23.8), and how to read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts.contingency import against_the_rest, independence_tests, summed_tests
from .....stats.counts.goodness_of_fit import cohens_w
from .....stats.counts.strata import no_interaction_test, odds_ratios
from .....stats.distributions.tails import Test, chi_square_test
from ....conclusions import Row, Tables
from ...base.outcome import Outcome, columns_of
from ...base.step import Step
from .pooling import add_pooling
from .replicates import is_significant, named
from .sizes import add_size, note_collapsed

# The share of a conditional chi-square that one layer must hold to be named as its source.
_DOMINANT = 0.75


@dataclass(frozen=True)
class Given:
    """The other factors, within the levels of one."""

    factor: str
    test: Row
    # The one row of `layers` that holds the association, if without it none is established.
    source: Row | None
    # Rows of `pooling`, with three factors.
    pooled: Row | None
    within: Row | None
    # Whether `within` finds an association that runs one way through the levels.
    common: bool
    # Whether it would still do so if α were shared among the three such tests.
    firm: bool


def add_multiway(
    table: Floats, names: Sequence[str], levels: Sequence[Sequence[str]], step: Step, outcome: Outcome
) -> None:
    n = table.sum()
    for axis, name in enumerate(names):
        flat = against_the_rest(table, axis)
        partial = independence_tests(flat)
        _add_tests(f"partial:{name}", partial, outcome)
        v = cohens_w(partial["chi_square"], n, step.confidence) / np.sqrt(min(flat.shape) - 1)
        add_size(outcome, f"cramers_v:{name}", n, np.minimum(v, 1))
        note_collapsed(v, outcome)
    for axis, name in enumerate(names):
        layers = np.moveaxis(table, axis, 0)
        each = [independence_tests(layer) for layer in layers]
        if conditional := summed_tests(each):
            _add_tests(f"conditional:{name}", conditional, outcome)
            if table.ndim == 3:
                _add_layers(layers, name, levels[axis], each, outcome)
                add_pooling(layers, name, each, step, outcome)
    if table.ndim == 3 and (test := no_interaction_test(table)):
        outcome.add("homogeneity", {"name": "no_interaction", **columns_of(test)})


def _add_tests(name: str, tests: Mapping[str, Test], outcome: Outcome) -> None:
    outcome.add_test(name, tests["chi_square"], recommended=False)
    outcome.add("g_tests", {"name": name, **columns_of(tests["g"])})


def _add_layers(
    layers: Floats, factor: str, levels: Sequence[str], each: Sequence[Mapping[str, Test]], outcome: Outcome
) -> None:
    for layer, level, tests in zip(layers, levels, each, strict=True):
        if tests:
            row = {"given_factor": factor, "given_level": level, "n": int(layer.sum())}
            odds = {"odds_ratio": float(odds_ratios(layer))} if layer.shape == (2, 2) else {}
            outcome.add("layers", {**row, **columns_of(tests["chi_square"]), **odds})


def read_conditional_tests(step: Step, tables: Tables, factors: Sequence[str]) -> list[Given]:
    found = []
    for factor in factors:
        if test := named(tables["tests"], f"conditional:{factor}"):
            layers = [row for row in tables["layers"] if row["given_factor"] == factor]
            pooled, within = (named(tables["pooling"], name, pooled_over=factor) for name in ("pooled", "within"))
            # In very large tables `within` is the conditional test again.
            common = within is not None and within["df"] < test["df"] and is_significant(step, within)
            firm = within is not None and is_significant(step, {"p_value": len(factors) * within["p_value"]})
            found.append(Given(factor, test, _source(step, test, layers), pooled, within, common, firm))
    return found


def overlooked(step: Step, overall: Row, given: Sequence[Given]) -> list[Given]:
    """The common associations that a test of every pattern misses, because it spreads over many degrees of freedom."""
    return [each for each in given if each.common and not all(is_significant(step, t) for t in (overall, each.test))]


def _source(step: Step, test: Row, layers: Sequence[Row]) -> Row | None:
    if len(layers) < 2 or not is_significant(step, test):
        return None
    largest = max(layers, key=lambda layer: layer["statistic"])
    rest = chi_square_test(max(test["statistic"] - largest["statistic"], 0), test["df"] - largest["df"])
    alone = largest["statistic"] >= _DOMINANT * test["statistic"] and not is_significant(step, columns_of(rest))
    return largest if alone else None
