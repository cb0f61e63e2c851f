"""From the option `random` to the random terms of some rows, with the designs that cannot be fitted refused."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.errors import AnalysisError, require
from .....stats.factors import Factor, cross
from .....stats.models.linear_model import INTERCEPT
from .....stats.repeated.random_terms import RandomTerm, is_within
from ....errors import counted
from ....numerals import short
from ...base.sample import Sample
from ...models.shared.model_terms import ModelMatrix, column_values
from .random_options import Grouping, own_column, random_line, with_slopes

MAX_EFFECTS = 10
MAX_PARAMETERS = 60
MAX_COEFFICIENTS = 500


@dataclass(frozen=True)
class Level:
    """One entry of `random` on these rows. `effects` names the term's columns, and `labels` its levels."""

    grouping: Grouping
    term: RandomTerm
    labels: Sequence[str]
    slopes: ModelMatrix
    # What the figures call one of its levels.
    noun: str

    @property
    def name(self) -> str:
        return self.term.name

    @property
    def effects(self) -> list[str]:
        return [INTERCEPT, *self.slopes.predictors.names]

    @property
    def spreads(self) -> Floats:
        """The SD of each slope's column."""
        return floats(np.hypot.reduce(np.linalg.inv(self.term.conversion[1:, 1:]), axis=0))

    def lies_in(self, other: "Level") -> bool:
        return other is not self and is_within(self.term.codes, other.term.codes)

    def crosses(self, other: "Level") -> bool:
        return not ({*self.grouping.group} & {*other.grouping.group} or self.lies_in(other) or other.lies_in(self))


def random_levels(groupings: Sequence[Grouping], predictors: Sequence[str], sample: Sample) -> list[Level]:
    """In the order of the spec."""
    levels = [_level(each, groupings, predictors, sample) for each in groupings]
    for first, second in itertools.combinations(levels, 2):
        require(
            first.term.levels != second.term.levels or not first.lies_in(second),
            f"'{first.name}' and '{second.name}' group the rows in the same way, so their variances cannot be told "
            "apart. Take one of them out of `random`.",
        )
    parameters = sum(math.comb(each.term.width + 1, 2) for each in levels)
    require(
        parameters <= MAX_PARAMETERS,
        f"`random` asks for {parameters} variances and correlations; the limit is {MAX_PARAMETERS}. Drop some slopes.",
    )
    return levels


def as_factor(sample: Sample, name: str) -> Factor:
    """A numeric predictor can be part of a group too."""
    if name in sample.categorical:
        return sample.factor(name)
    values, codes = np.unique(sample.numbers(name), return_inverse=True)
    return Factor(name, codes, [short(value) for value in values.tolist()])


def _level(grouping: Grouping, groupings: Sequence[Grouping], predictors: Sequence[str], sample: Sample) -> Level:
    name, factors = grouping.name, [as_factor(sample, column) for column in grouping.group]
    codes, cells = cross([factor.codes for factor in factors])
    others = [each for each in groupings if each != grouping]
    without = f"Take it out: {random_line(others)}." if others else "Use a `regression` or `anova` step."
    labels = [":".join(each.levels[code] for each, code in zip(factors, cell, strict=True)) for cell in cells.tolist()]
    require(len(cells) > 1, f"'{name}' has only one level ('{labels[0]}'), so it has no variance. {without}")
    require(
        len(cells) < sample.size,
        f"'{name}' has one row for each of its {len(cells):,} levels, so its variance cannot be told from the "
        f"residual's. {without} If a row holds several measurements, first give each a row of its own, with `to_long` "
        "in a transform step.",
    )
    for column in grouping.slope_terms.variables:
        values = sample.categorical[column].codes if column in sample.categorical else sample.numbers(column)
        kept = [term for term in grouping.slopes if column not in ([term] if isinstance(term, str) else term)]
        require(
            not is_within(codes, values),
            f"'{column}' is constant within each level of '{name}', so no level has a slope of its own on it. Keep it "
            f"under `predictors` only, and write {random_line(with_slopes(groupings, grouping, kept))}.",
        )
    slopes = grouping.slope_terms.matrix(sample, intercept=True)
    width = 1 + len(slopes.products)
    require(
        len(cells) * width < sample.size,
        f"'{name}' has {len(cells) * width:,} random effects ({width} for each of {len(cells):,} levels) and only "
        f"{counted(sample.size, 'row')}, so they cannot be told from the residual. That takes more rows than effects. "
        f"Drop slopes, as in {random_line(with_slopes(groupings, grouping, []))}.",
    )
    if width > MAX_EFFECTS:
        cell_terms = [Grouping(group=[*grouping.group, factor]) for factor in slopes.levels]
        simpler = [*with_slopes(groupings, grouping, []), *cell_terms[:1]]
        raise AnalysisError(
            f"each level of '{name}' would have {width:,} effects; the limit is {MAX_EFFECTS}. Drop slopes"
            + (f", or give a factor one variance for all its levels: {random_line(simpler)}." if cell_terms else ".")
        )
    columns = floats([column_values(product, slopes.values) for product in slopes.products]).T
    noun = own_column(grouping, groupings, predictors) or name
    return Level(grouping, RandomTerm.of(name, codes, columns), labels, slopes, noun)


def check_fixed_part(matrix: ModelMatrix) -> None:
    """The likeliest reasons that the dummies depend on each other, and the limit on their number."""
    codes = {name: np.asarray(matrix.values[name], dtype=np.int64) for name in matrix.levels}
    for inner, outer in itertools.permutations(codes, 2):
        require(
            len(matrix.levels[inner]) <= len(matrix.levels[outer]) or not is_within(codes[inner], codes[outer]),
            f"'{inner}' is nested in '{outer}': each of its levels occurs with only one level of '{outer}', so both "
            f"cannot be fixed factors. Move '{inner}' to `random`.",
        )
    for term in matrix.terms:
        factors = [name for name, code in matrix.products[term.columns[0]] if code is not None]
        wanted = math.prod(len(matrix.levels[name]) for name in factors)
        if len(factors) > 1 and (filled := len(cross([codes[name] for name in factors])[1])) < wanted:
            raise AnalysisError(
                f"only {filled:,} of the {wanted:,} combinations of '{':'.join(factors)}' have rows, so that "
                "interaction cannot be estimated. Take it out, or derive one factor of the combinations that occur."
            )
    require(
        len(matrix.products) < MAX_COEFFICIENTS,
        f"the predictors need {len(matrix.products) + 1:,} coefficients; the limit is {MAX_COEFFICIENTS}. Move a "
        "factor with many levels to `random`.",
    )
