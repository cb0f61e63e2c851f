"""What the report of a mixed model says of each term, and which verdicts it withholds."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from ....conclusions import Conclusion, Row, Tables
from ...models.shared.model_terms import ModelTerms
from .mixed_tables import partners_of
from .random_options import Grouping, own_column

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
    # The variables of an interaction.
    interacting: Sequence[str]
    # That of its only coefficient, or else of its F test.
    conclusion: Conclusion
    is_bent: bool
    # For a term that is fitted within each level of some factors: the variables that it tests, and those factors.
    tested: Sequence[str]
    within: Sequence[str]


@dataclass(frozen=True)
class GroupReading:
    """The levels of `own` within those of the `others`; or without `own`, the combinations of the `others`."""

    own: str | None
    others: Sequence[str]
    slopes: Sequence[str]


@dataclass(frozen=True)
class MixedDecisions:
    terms: Sequence[TermReading]
    leading: Sequence[TermReading]
    groups: Mapping[str, GroupReading]
    # The numbers that make up a curve, as a predictor and its square do.
    curved: Sequence[str]


def decide_mixed(
    tables: Tables, model: ModelTerms, groupings: Sequence[Grouping], conclude: Callable[[str, Row], Conclusion]
) -> MixedDecisions:
    tests = {row["term"]: row for row in (*tables["terms"], *tables["terms_at_means"])}
    effects = {row["term"]: row for row in (*tables["coefficients"][1:], *tables["at_means"])}
    first_levels = {(row["term"], row["factor"]): row["first_level"] for row in tables["references"]}
    curved = [row["term"] for row in tables["curve_parts"]]
    bent = {*curved, *(row["term"] for row in tables["doubts"])}
    terms, columns = dict(zip(model.names, model.terms, strict=True)), iter(effects)
    columns_of = {name: list(itertools.islice(columns, int(tests[name]["df1"]))) for name in terms}
    # A term that is fitted within each level of a factor does not test whether those levels differ.
    tested = {
        name: {part.name for part in model.parts_of(first) if part.level is None or (first, part.name) in first_levels}
        for name, (first, *_) in columns_of.items()
    }
    significant = [name for name in terms if conclude("terms", tests[name]).significant]
    readings = []
    for name, term in terms.items():
        wider = [terms[other] for other in significant if tested[name] <= tested[other]]
        depends_on, own = partners_of(ModelTerms(wider, []), term), columns_of[name]
        is_bent = bool(bent & {*term})
        is_average = bool(depends_on) or is_bent
        coefficients = [
            Coefficient(
                effects[column],
                [Piece(*part, first_levels.get((column, part.name))) for part in model.parts_of(column)],
                [row for row in tables["variances"] if row["term"] == column and row["sd"]],
                is_average and effects[column]["verdict"] in ("negligible", "real_but_trivial"),
            )
            for column in own
        ]
        partners = [row for row in tables["partners"] if row["term"] in own[:1]]
        means = [row for row in tables["means"] if [row["term"]] == list(term)]
        interacting = list(term) if len(term) == len(tested[name]) > 1 else []
        own_names, within = ([each for each in term if (each in tested[name]) == side] for side in (True, False))
        found = conclude("terms", tests[name]) if own[1:] else conclude("coefficients", effects[own[0]])
        readings.append(
            TermReading(
                name,
                tests[name],
                coefficients,
                partners,
                depends_on,
                means,
                interacting,
                found,
                is_bent,
                own_names,
                within,
            )
        )

    def priority(reading: TermReading) -> tuple[bool, bool]:
        """The headline goes first to terms with a bound, then to interactions that qualify the others."""
        is_judged = any(each.row["verdict"] for each in reading.coefficients)
        return not is_judged, not (reading.interacting and reading.name in significant)

    leading = {each.name for each in sorted(readings, key=priority)[:_IN_HEADLINE]}
    # What the headline calls established must not be left without a size.
    established = [each.name for each in readings if each.conclusion.is_established]
    leading.update(established[:1] if leading.isdisjoint(established) else ())
    groups = {each.name: _group_reading(each, groupings, model) for each in groupings}
    return MixedDecisions(readings, [each for each in readings if each.name in leading], groups, curved)


def _group_reading(grouping: Grouping, groupings: Sequence[Grouping], model: ModelTerms) -> GroupReading:
    own = own_column(grouping, groupings, model.variables)
    return GroupReading(own, [name for name in grouping.group if name != own], grouping.slope_terms.names)
