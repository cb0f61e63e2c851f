"""Tables of three or more factors: partial and conditional independence (Zar 23.8), and how to read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts.contingency import against_the_rest, independence_tests, layer_tests
from .....stats.counts.fourfold import odds_ratios
from .....stats.counts.goodness_of_fit import cohens_w
from .....stats.counts.stacks import ChiSquares, totals
from .....stats.counts.strata import no_interaction_test
from .....stats.distributions.tails import chi_square_test
from ....conclusions import Row, Tables
from ...base.outcome import columns_of
from ...base.step import Step
from .counting import Labels
from .cross_table import CrossTables
from .pooling import add_pooling
from .replicates import is_significant, named
from .sizes import add_size, cramers_v, note_collapsed
from .stacked import StackOutcome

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


def add_multiway(filled: CrossTables, step: Step, outcome: StackOutcome) -> None:
    tables, three_way = filled.counts, len(filled.names) == 3
    n = totals(tables)
    for axis, name in enumerate(filled.names, start=1):
        two_way = against_the_rest(tables, axis)
        partial = independence_tests(two_way)
        _add_tests(f"partial:{name}", partial, outcome)
        v = cramers_v(cohens_w(partial["chi_square"], n, step.confidence), two_way)
        add_size(outcome, f"cramers_v:{name}", n, v)
        note_collapsed(v, outcome)
    for axis, (name, levels) in enumerate(zip(filled.names, filled.levels, strict=True), start=1):
        layers = np.moveaxis(tables, axis, 1)
        each = layer_tests(layers)
        testable = outcome.of(each["chi_square"].tested.any(axis=1))
        _add_tests(f"conditional:{name}", {kind: tests.summed() for kind, tests in each.items()}, testable)
        if three_way:
            _add_layers(layers, name, levels, each["chi_square"], testable)
            add_pooling(layers, name, each["chi_square"], step, testable)
    if three_way:
        test = no_interaction_test(tables)
        outcome.of(test.tested).add("homogeneity", {"name": "no_interaction", **vars(test)})


def _add_tests(name: str, tests: Mapping[str, ChiSquares], outcome: StackOutcome) -> None:
    outcome.add_test(name, tests["chi_square"])
    outcome.add("g_tests", {"name": name, **vars(tests["g"])})


def _add_layers(layers: Floats, factor: str, levels: Labels, each: ChiSquares, outcome: StackOutcome) -> None:
    row = {"given_factor": factor, "given_level": levels, "n": layers.sum(axis=(2, 3)).astype(np.int64)}
    odds = {"odds_ratio": odds_ratios(layers)} if layers.shape[2:] == (2, 2) else {}
    outcome.add("layers", {**row, **vars(each), **odds}, each.tested)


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
