"""What the report of a mixed model says of each term, and which verdicts it withholds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ....conclusions import Conclusion, Row, Tables
from ...models.shared.model_terms import ModelTerms, Part
from .mixed_tables import partners_of

_IN_HEADLINE = 4


@dataclass(frozen=True)
class Piece:
    """A variable of a coefficient: a number, a factor's `level` against its `first_level`, or the level alone."""

    name: str
    level: str | None
    first_level: str | None


@dataclass(frozen=True)
class Coefficient:
    """`row` is at the means of the partners, if there are any."""

    row: Row
    pieces: Sequence[Piece]
    # The rows of `variances` for its random slopes that are not zero.
    varies: Sequence[Row]
    # Whether it would be called too small to matter, although it is only an average over an interaction or a bend.
    withheld: bool


@dataclass(frozen=True)
class TermReading:
    name: str
    test: Row
    coefficients: Sequence[Coefficient]
    # The rows of `partners`, and those of their names with which the term interacts significantly.
    partners: Sequence[Row]
    depends_on: Sequence[str]
    # For a factor alone: its rows of `means`.
    means: Sequence[Row]


@dataclass(frozen=True)
class MixedDecisions:
    terms: Sequence[TermReading]
    leading: Sequence[TermReading]


def decide_mixed(tables: Tables, model: ModelTerms, test_of: Callable[[Row], Conclusion]) -> MixedDecisions:
    tests = {row["term"]: row for row in (*tables["terms"], *tables["terms_at_means"])}
    effects = {row["term"]: row for row in (*tables["coefficients"][1:], *tables["at_means"])}
    first_levels = {(row["term"], row["factor"]): row["first_level"] for row in tables["references"]}
    bent = {row["term"] for row in tables["doubts"]}
    significant = [
        term for name, term in zip(model.names, model.terms, strict=True) if test_of(tests[name]).significant
    ]
    parts: dict[str, list[Part]] = {name: model.parts_of(name) for name in effects}
    readings = []
    for name, term in zip(model.names, model.terms, strict=True):
        depends_on = partners_of(ModelTerms(significant, []), term)
        is_average = bool(depends_on or bent & {*term})
        own = [column for column in effects if [part.name for part in parts[column]] == list(term)]
        coefficients = [
            Coefficient(
                effects[column],
                [Piece(*part, first_levels.get((column, part.name))) for part in parts[column]],
                [row for row in tables["variances"] if row["term"] == column and row["sd"]],
                is_average and effects[column]["verdict"] in ("negligible", "real_but_trivial"),
            )
            for column in own
        ]
        partners = [row for row in tables["partners"] if row["term"] in own[:1]]
        means = [row for row in tables["means"] if [row["term"]] == list(term)]
        readings.append(TermReading(name, tests[name], coefficients, partners, depends_on, means))
    # Terms that the user set a bound for come first among those that the headline has room for.
    ranked = sorted(readings, key=lambda each: not any(one.row["verdict"] for one in each.coefficients))
    leading = {each.name for each in ranked[:_IN_HEADLINE]}
    return MixedDecisions(readings, [each for each in readings if each.name in leading])
