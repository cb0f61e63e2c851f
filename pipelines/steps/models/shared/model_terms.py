"""A model's terms, from the options `predictors` and `factors` to its columns: numbers, dummies and their products."""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from pydantic import Field

from .....stats.arrays import Floats
from .....stats.errors import AnalysisError, require
from .....stats.factors import Codes, cross
from .....stats.means.anova import refuse_nested
from .....stats.models.least_squares import MAX_MODEL_COLUMNS
from .....stats.models.linear_model import Predictors, Wide
from .....stats.models.selection import Term
from ....data.column import find_level
from ....errors import refuse_if, suggestion
from ....spec.options import Distinct, Text
from ...base.sample import Sample, Use
from .stacks import Stack

# The option `predictors`: columns, where a nested list is an interaction.
WrittenTerms: TypeAlias = Distinct[Text | Annotated[Distinct[Text], Field(min_length=1)]]
# A product of variables, each a number (None) or the indicator of the level with that code.
Product: TypeAlias = Sequence[tuple[str, int | None]]


class Part(NamedTuple):
    """A variable in a column's name, with its level if it is a factor."""

    name: str
    level: str | None = None


@dataclass(frozen=True)
class ModelTerms:
    """What the spec asks for. Each term is the variables whose product it is."""

    terms: Sequence[Sequence[str]]
    factors: Sequence[str]

    @classmethod
    def of(cls, predictors: Sequence[str | Sequence[str]], factors: Sequence[str]) -> "ModelTerms":
        """A factor that is in no term becomes one."""
        terms = [[term] if isinstance(term, str) else term for term in predictors]
        terms += [[name] for name in factors if not any(name in term for term in terms)]
        refuse_if(len(set(map(frozenset, terms))) < len(terms), "predictors", "a term is listed twice. Remove one.")
        return cls(terms, factors)

    @property
    def names(self) -> list[str]:
        return [":".join(term) for term in self.terms]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for term in self.terms for name in term))

    @property
    def plain(self) -> set[str]:
        """The variables that are in no interaction."""
        return {term[0] for term in self.terms} - {name for term in self.terms if len(term) > 1 for name in term}

    def parts_of(self, column: str) -> list[Part]:
        """What a column such as `x:g=b` is the product of. Empty if no term could have it, as for the intercept."""
        # Names and levels may hold `:` and `=` themselves, so the terms are tried: the plainest reading first.
        possible = (term for term in self.terms if column.startswith(term[0]))
        for term in sorted(possible, key=lambda term: (":".join(term) != column, -len(term))):
            if found := re.fullmatch(":".join(f"{re.escape(name)}(?:=(.*))?" for name in term), column, re.DOTALL):
                return list(map(Part, term, found.groups()))
        return []

    def uses(self) -> list[Use]:
        return [Use("predictors", name, "category" if name in self.factors else "predictor") for name in self.variables]

    def most_columns(self, levels: Mapping[str, int]) -> int:
        """Given how many levels each factor has."""
        return 1 + sum(math.prod(levels.get(name, 1) for name in term) for term in self.terms)

    def matrix(self, sample: Sample | Stack, intercept: bool, grouped: bool = False) -> "ModelMatrix":
        """`grouped` rows each sum up many cases, so a factor may have a level for every row."""
        factors = {name: sample.factor(name) for name in self.variables if name in sample.categorical}
        levels = {name: list(factor.levels) for name, factor in factors.items()}
        values = {name: factors[name].codes if name in factors else sample.numbers(name) for name in self.variables}
        return ModelMatrix(values, levels, *_expanded(self.terms, levels, intercept, sample.size + grouped))


@dataclass(frozen=True)
class ModelMatrix:
    """The terms' columns on some rows, made a block at a time. `values` holds numbers, and for a factor its codes."""

    values: Mapping[str, Floats | Codes]
    levels: Mapping[str, list[str]]
    products: Sequence[Product]
    terms: Sequence[Term]

    @property
    def predictors(self) -> Predictors:
        return Predictors([column_name(product, self.levels) for product in self.products], self._block)

    def _block(self, rows: slice, dtype: type[np.floating[Any]]) -> list[Wide]:
        some = {name: column[..., rows] for name, column in self.values.items()}
        return [column_values(product, some, dtype) for product in self.products]

    def refuse_nested(self) -> None:
        """The likeliest reason that dummies depend on each other."""
        if len(self.levels) > 1:
            _, cells = cross([np.asarray(self.values[name], dtype=np.int64) for name in self.levels])
            refuse_nested(list(self.levels), cells, "predictors")

    def nesting(self, member: int) -> str | None:
        """Why `refuse_nested` would refuse one member of a stack."""
        try:
            replace(self, values={name: each[member] for name, each in self.values.items()}).refuse_nested()
        except AnalysisError as error:
            return str(error)
        return None

    def terms_among(self, kept: Sequence[int]) -> list[Term]:
        """The terms, with their columns counted among those that are kept."""
        places = {column: place for place, column in enumerate(kept)}
        return [Term([places[each] for each in term.columns if each in places], term.needs) for term in self.terms]

    def columns_of(self, terms: Collection[int]) -> list[int]:
        return [column for term in sorted(terms) for column in self.terms[term].columns]

    def domain(self, columns: Sequence[int]) -> tuple[dict[str, tuple[Any, Any]], dict[str, list[str]]]:
        """The range of each number in these columns (in a stack, each member's), and the levels of each factor."""
        used = {name for column in columns for name, _ in self.products[column]}
        numbers = {name: each for name, each in self.values.items() if name in used and name not in self.levels}
        ranges = {name: (each.min(axis=-1), each.max(axis=-1)) for name, each in numbers.items()}
        return ranges, {name: each for name, each in self.levels.items() if name in used}


def _expanded(
    terms: Sequence[Sequence[str]], levels: Mapping[str, Sequence[str]], intercept: bool, rows: int
) -> tuple[list[Product], list[Term]]:
    """The columns, and which belong to each term. `levels` has the factors.

    A factor's first level is the reference, unless (as in R) the model lacks the term that would stand for it.
    """
    for name, names in levels.items():
        require(len(names) > 1, f"'{name}' has only one level ('{names[0]}'), so it explains nothing. Take it out.")
        require(
            len(names) < rows, f"'{name}' has a different level in every row, like an ID. Take it out of the model."
        )
    present = {frozenset(term) for term in terms} | ({frozenset[str]()} if intercept else set())
    columns: list[Product] = []
    found = []
    for term in terms:
        codes = [
            range(frozenset(term) - {name} in present, len(levels[name])) if name in levels else [None] for name in term
        ]
        if len(term) == 1 and term[0] in levels:
            present.add(frozenset())
        width = math.prod(map(len, codes))
        require(
            len(columns) + width <= MAX_MODEL_COLUMNS,
            f"'{':'.join(term)}' needs {width:,} columns, taking the model past the limit of {MAX_MODEL_COLUMNS:,}. "
            "If it is an ID, take it out.",
        )
        needs = [position for position, other in enumerate(terms) if set(other) < set(term)]
        found.append(Term(range(len(columns), len(columns) + width), needs))
        columns += (list(zip(term, each[::-1], strict=True)) for each in itertools.product(*codes[::-1]))
    return columns, found


def term_position(written: str, names: Sequence[str], option: str) -> int:
    name = find_level(written, names) or find_level(f"({written})", names)
    if name is None:
        raise AnalysisError(
            f"`{option}` names '{written}', which is not in the model. {suggestion(written, names, 'terms')}"
        )
    return list(names).index(name)


def column_name(product: Product, levels: Mapping[str, Sequence[str]]) -> str:
    return ":".join(name if code is None else f"{name}={levels[name][code]}" for name, code in product)


def column_values(product: Product, values: Mapping[str, Any], dtype: type[np.floating[Any]] = np.float64) -> Wide:
    """`values` holds numbers, and for a factor its codes."""
    parts = [
        (values[name] if code is None else values[name] == code).astype(dtype, copy=False) for name, code in product
    ]
    result: Wide = math.prod(parts[1:], start=parts[0])
    return result
