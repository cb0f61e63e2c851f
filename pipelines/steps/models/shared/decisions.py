"""What the report of a fit may say, where that takes more than one row."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....conclusions import Conclusion, Evidence, Row, Tables
from ...effects.shared.size_conclusion import SizeConclusion, size_conclusion
from .model_terms import ModelTerms, Part

# A longer equation is left to the tables.
_TERMS_PRINTED = 24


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
class Dependence:
    """A coefficient that holds only where its `partners` are 0 or at their first level."""

    coefficient: Row
    at_means: Row
    partners: Sequence[Row]


@dataclass(frozen=True)
class LinearDecisions:
    # Empty when it is too long to print.
    equation: Sequence[Summand]
    # The coefficients whose tests need a sentence of their own.
    remarkable: Sequence[Row]
    # The column along which the scatter was tested; None for the fitted value.
    along: str | None


@dataclass(frozen=True)
class RegressionDecisions(LinearDecisions):
    slopes: Sequence[Row]
    # The slopes whose interval excludes zero.
    clear: Sequence[Row]
    has_interaction: bool
    dependences: Sequence[Dependence]


@dataclass(frozen=True)
class CurveDecisions:
    remarkable: Sequence[Row]
    along: str | None
    beats_flat_line: bool
    # The usual rounding of the parameters would give quite another curve.
    sensitive: bool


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
    tables: Tables, model: ModelTerms, slopes: Sequence[Row], clear: Sequence[Row], remarkable: Sequence[Row]
) -> RegressionDecisions:
    coefficients = {row["term"]: row for row in slopes}
    parts = {term: model.parts_of(term) for term in coefficients}
    partners: dict[str, list[Row]] = {}
    for row in tables["partners"]:
        partners.setdefault(row["term"], []).append(row)
    variables = [part for each in parts.values() for part in each]
    printed = tables["equation"] if len(tables["equation"]) <= _TERMS_PRINTED else []
    return RegressionDecisions(
        equation=[Summand.of(row, parts.get(row["term"], [])) for row in printed],
        remarkable=remarkable,
        along=variables[0].name if len(variables) == 1 and variables[0].level is None else None,
        slopes=slopes,
        clear=clear,
        has_interaction=len(variables) > len(slopes),
        dependences=[Dependence(coefficients[row["term"]], row, partners[row["term"]]) for row in tables["at_means"]],
    )
