"""What the report of a fit may say, where that takes more than one row."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ....conclusions import Conclusion, Evidence, Row, Tables
from ...effects.shared.size_conclusion import SizeConclusion, size_conclusion
from .curve_course import Course
from .doubts import Doubts
from .model_terms import ModelTerms, Part

# A longer equation is left to the tables.
_TERMS_PRINTED = 24
_TOO_SMALL = ("negligible", "real_but_trivial")


@dataclass(frozen=True)
class Summand:
    """One term of a printed equation: its size times its parts, each less `centre` and raised to `power`."""

    negative: bool
    size: float
    digits: int
    parts: Sequence[Part]
    centre: float = 0.0
    power: int = 1

    @classmethod
    def of(cls, row: Row, parts: Sequence[Part], power: int = 1) -> "Summand":
        return cls(row["estimate"] < 0, abs(row["estimate"]), row["digits"], parts, row["centre"], power)


@dataclass(frozen=True)
class Withheld:
    """Why an effect is not called too small to matter: it varies with these variables, or if with none, it bends."""

    depends_on: Sequence[str]


@dataclass(frozen=True)
class Dependence:
    """A coefficient that holds only where its `partners` are 0 or at their first level."""

    coefficient: Row
    at_means: Row
    partners: Sequence[Row]
    # A level's own mean, in a fit without an intercept.
    is_height: bool
    withheld: Withheld | None


@dataclass(frozen=True)
class LinearDecisions:
    # Empty when it is too long to print.
    equation: Sequence[Summand]
    # The coefficients whose tests need a sentence of their own.
    remarkable: Sequence[Row]
    # The column along which the scatter was tested; None for the fitted value.
    along: str | None
    doubts: Doubts


@dataclass(frozen=True)
class RegressionDecisions(LinearDecisions):
    slopes: Sequence[Row]
    # The columns behind them.
    columns: Sequence[str]
    # The slopes whose interval excludes zero.
    clear: Sequence[Row]
    has_interaction: bool
    dependences: Sequence[Dependence]
    # By coefficient.
    withheld: Mapping[str, Withheld]
    # Whether R² is too small to matter only for a model that does not fit.
    withholds_share: bool
    # By coefficient, the rows of `references`; and those of judged factors that have pairs which no verdict covers.
    references: Mapping[str, Sequence[Row]]
    partly_judged: Sequence[Row]


@dataclass(frozen=True)
class CurveDecisions:
    remarkable: Sequence[Row]
    along: str | None
    doubts: Doubts
    beats_flat_line: bool
    # The usual rounding of the parameters would give quite another curve.
    sensitive: bool
    # For an assay: the row of its EC50 or Km, and the test against a flat line if that cannot be ruled out.
    midpoint: Row | None = None
    flat: Row | None = None
    # Where a built-in curve goes as x increases; None if its parameters do not settle that.
    course: Course | None = None
    # Whether the doses leave a limit of the midpoint open; and whether the curve is a step between two of them.
    is_loose: bool = False
    is_step: bool = False


def share_conclusion(evidence: Evidence, median: float | None) -> SizeConclusion:
    """R² also overstates when it lies nearer to its upper limit than to its median estimate, by enough to show."""
    found = size_conclusion(evidence, median)
    if found.interval != "range" or evidence.estimate is None or evidence.upper is None or median is None:
        return found
    near_the_top = evidence.estimate - median > max((evidence.upper - median) / 2, 0.02)
    return replace(found, overstates=found.overstates or near_the_top)


def is_remarkable(conclusion: Conclusion) -> bool:
    """Whether a reader who looked only at the interval, and for zero in it, would misjudge the test."""
    return bool(conclusion.null or conclusion.gap or conclusion.finding == "reversed")


def decide_regression(
    tables: Tables,
    model: ModelTerms,
    slopes: Sequence[Row],
    clear: Sequence[Row],
    wholes: Collection[str],
    remarkable: Sequence[Row],
) -> RegressionDecisions:
    """`wholes` names the terms that are significant as wholes."""
    coefficients = {row["term"]: row for row in slopes}
    parts = {term: model.parts_of(term) for term in coefficients}
    partners, references, doubts = _by_term(tables["partners"]), _by_term(tables["references"]), Doubts.of(tables)
    names = {term: [part.name for part in each] for term, each in parts.items()}
    established = {row["term"] for row in clear} | {term for term in names if ":".join(names[term]) in wholes}
    weighty = [names[row["term"]] for row in slopes if row["term"] in established and row["verdict"] not in _TOO_SMALL]

    def dependence(row: Row) -> Dependence:
        term = row["term"]
        is_height = term not in references and all(part.level is not None for part in parts[term])
        withheld = _withheld(row, names[term], doubts, weighty)
        return Dependence(coefficients[term], row, partners[term], is_height, withheld)

    variables = [part for each in parts.values() for part in each]
    printed = tables["equation"] if len(tables["equation"]) <= _TERMS_PRINTED else []
    return RegressionDecisions(
        equation=[Summand.of(row, parts.get(row["term"], [])) for row in printed],
        remarkable=remarkable,
        along=variables[0].name if len(variables) == 1 and variables[0].level is None else None,
        slopes=slopes,
        columns=list(dict.fromkeys(part.name for part in variables)),
        clear=clear,
        has_interaction=len(variables) > len(slopes),
        dependences=[dependence(row) for row in tables["at_means"]],
        doubts=doubts,
        withheld={row["term"]: why for row in slopes if (why := _withheld(row, names[row["term"]], doubts))},
        withholds_share=tables["fit"][0]["verdict"] in _TOO_SMALL and bool({*doubts.faults} - {"spread"}),
        references=references,
        partly_judged=_partly_judged(tables["references"], coefficients, parts),
    )


def _by_term(rows: Sequence[Row]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = {}
    for row in rows:
        found.setdefault(row["term"], []).append(row)
    return found


def _withheld(row: Row, names: Sequence[str], doubts: Doubts, terms: Sequence[Sequence[str]] = ()) -> Withheld | None:
    """`terms` are those of the model that may matter, for an effect that is averaged over them."""
    if row["verdict"] not in _TOO_SMALL:
        return None
    others = [*doubts.partners_of(names), *(name for term in terms if {*names} < {*term} for name in term)]
    depends_on = [name for name in dict.fromkeys(others) if name not in names]
    return Withheld(depends_on) if depends_on or doubts.bends_along(names) else None


def _partly_judged(
    references: Sequence[Row], coefficients: Mapping[str, Row], parts: Mapping[str, Sequence[Part]]
) -> list[Row]:
    compared = {part for each in parts.values() for part in each}
    judged = {row["factor"]: row for row in references if coefficients[row["term"]]["verdict"] in _TOO_SMALL}
    return [
        row
        for factor, row in judged.items()
        if sum(part.name == factor and part.level != row["first_level"] for part in compared) > 1
    ]
