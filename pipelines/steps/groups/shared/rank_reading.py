"""What the tables of a `rank_test` step allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .....stats.arrays import floats
from .....stats.effects.verdicts import Band
from ....conclusions import Conclusion, Evidence, Row, Tables, conclude

# With fewer values in a level, or subjects, chi-square is a rough guide to H and to Friedman's statistic.
_FEWEST_FOR_CHI_SQUARE = {"kruskal_wallis": 5, "friedman": 10}


@dataclass(frozen=True)
class TwoLevels:
    # What the test alone says, where ties put a limit of the shift just on the null value and the test rejects it.
    despite_ties: Conclusion | None
    is_equivalent: bool
    # Whether signed ranks are significant one way while the superiority, which counts only signs, lies the other.
    is_opposed: bool
    # Whether a verdict is left open only because ties put a limit just on the trivial bound.
    ends_on_bound: bool


@dataclass(frozen=True)
class ManyLevels:
    is_rough: bool
    # Whether the sample's ε² or W lies above its own interval, as it does when there are few values for each level.
    overstates: bool
    # The pair whose estimate lies furthest from no difference.
    widest: Row | None
    # For each level that the tests put above others, those others.
    above: dict[str, list[str]]
    told_apart: int
    # The pairs whose adjusted test and simultaneous interval disagree, other than through ties.
    disputed: int
    # The pairs that are told apart although ties put a limit just on the null value.
    touching: int


def by_ranks(evidence: Evidence, lean: float) -> Conclusion:
    """A test of ranks points the way of their `lean`, which a shift held at its null value by ties does not show."""
    return conclude(replace(evidence, estimate=evidence.null + lean * (1 + abs(evidence.null))))


def two_levels(evidence: Evidence, lean: float, band: Band | None) -> TwoLevels:
    test = by_ranks(replace(evidence, lower=None, upper=None), lean)
    touches = evidence.null in (evidence.lower, evidence.upper)
    p_value = evidence.p_below_trivial
    return TwoLevels(
        despite_ties=test if touches and not test.is_open else None,
        is_equivalent=p_value is not None and p_value < evidence.alpha,
        is_opposed=_is_opposed(test, evidence.estimate),
        ends_on_bound=band is not None and _ends_on_bound(evidence, band),
    )


def _ends_on_bound(evidence: Evidence, band: Band) -> bool:
    if evidence.verdict not in ("real", "inconclusive") or evidence.lower is None or evidence.upper is None:
        return False
    lower, upper, low, high = map(floats, (evidence.lower, evidence.upper, band.low, band.high))
    return bool(low <= lower <= upper <= high or lower == high or upper == low)


def _is_opposed(test: Conclusion, estimate: float | None) -> bool:
    if not test.significant or estimate is None:
        return False
    return estimate < test.null if test.side == "above" else estimate > test.null


def many_levels(tables: Tables, conclusions: Sequence[Conclusion]) -> ManyLevels:
    above: dict[str, list[str]] = {}
    pairs = list(zip(tables["pairs"], conclusions, strict=True))
    for row, conclusion in pairs:
        if conclusion.significant:
            higher, lower = (row["first"], row["second"])[:: 1 if conclusion.side == "above" else -1]
            above.setdefault(higher, []).append(lower)
    widest = max(pairs, key=lambda pair: abs(pair[0]["estimate"] - pair[1].null), default=None)
    disputed = [
        (row, each)
        for row, each in pairs
        if bool(each.significant) != bool(each.excludes_null) or _is_opposed(each, row["estimate"])
    ]
    touching = sum(each.null in (row["lower"], row["upper"]) for row, each in disputed)
    return ManyLevels(
        is_rough=min(row["n"] for row in tables["groups"]) < _FEWEST_FOR_CHI_SQUARE[tables["tests"][0]["name"]],
        overstates=tables["summary"][0]["estimate"] > tables["summary"][0]["upper"],
        widest=widest[0] if widest else None,
        above=dict(sorted(above.items(), key=lambda entry: -len(entry[1]))),
        told_apart=sum(map(len, above.values())),
        disputed=len(disputed) - touching,
        touching=touching,
    )
