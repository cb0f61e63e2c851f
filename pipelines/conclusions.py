"""What may be concluded from an estimate, its interval, its test and the trivial bound.

It is decided here, once. The templates only put a `Conclusion` into words.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

Side: TypeAlias = Literal["above", "below"]
# `reversed`: the interval lies wholly on the side that a one-sided test did not look at.
# `disputed`: the test and the interval disagree, so the evidence is borderline.
Finding: TypeAlias = Literal["established", "reversed", "disputed", "open", "undefined"]
# Why they disagree: the test has one tail; α is not 1 - confidence; only p is adjusted; they are found in two ways.
Gap: TypeAlias = Literal["one_sided", "levels", "adjusted", "methods"]
Direction: TypeAlias = Literal["two_sided", "greater", "less", "unsigned"]
Row: TypeAlias = Mapping[str, Any]

_SIDES: dict[Direction, Side] = {"greater": "above", "less": "below", "unsigned": "above"}


class Tables(Protocol):
    """One group's tables. A table that is absent is empty, and a column that is absent reads as None."""

    def __getitem__(self, name: str, /) -> Sequence[Row]: ...


@dataclass(frozen=True)
class Evidence:
    """None is undefined; but beside another limit, a limit of None is unbounded.

    An `unsigned` size, such as η², cannot fall below its null value, and its test has one tail.
    """

    estimate: float | None
    lower: float | None
    upper: float | None
    p_value: float | None
    alpha: float
    confidence: float
    null: float = 0.0
    direction: Direction = "two_sided"
    # Whether p is adjusted for other tests, and the interval is not.
    adjusted: bool = False
    verdict: str | None = None
    p_below_trivial: float | None = None


@dataclass(frozen=True)
class Conclusion:
    finding: Finding
    # Where the effect lies from the null value, unless that is open.
    side: Side | None
    null: float
    direction: Direction
    # Whether p is below α; None without a test.
    significant: bool | None
    # Whether the interval leaves out the null value; None without an interval.
    excludes_null: bool | None
    gap: Gap | None
    verdict: str | None
    # Whether the test against the trivial band holds although the interval reaches its edge, as a stricter one can.
    equivalent_by_test: bool

    @property
    def is_established(self) -> bool:
        return self.finding == "established"

    @property
    def is_open(self) -> bool:
        """Neither the test nor the interval speaks against the null value."""
        return self.finding == "open"


def conclude(evidence: Evidence) -> Conclusion:
    significant = None if evidence.p_value is None else evidence.p_value < evidence.alpha
    has_interval = evidence.lower is not None or evidence.upper is not None
    by_interval = _side_of_interval(evidence)
    finding, side, gap = _finding(evidence, significant, has_interval, by_interval)
    equivalent = evidence.p_below_trivial is not None and evidence.p_below_trivial < evidence.alpha
    return Conclusion(
        finding=finding,
        side=side,
        null=evidence.null,
        direction=evidence.direction,
        significant=significant,
        excludes_null=by_interval is not None if has_interval else None,
        gap=gap,
        verdict=evidence.verdict,
        equivalent_by_test=equivalent and evidence.verdict in ("real", "inconclusive"),
    )


def _finding(
    evidence: Evidence, significant: bool | None, has_interval: bool, by_interval: Side | None
) -> tuple[Finding, Side | None, Gap | None]:
    tested = _SIDES.get(evidence.direction)
    if evidence.p_value is None:
        return "established" if by_interval else "open" if has_interval else "undefined", by_interval, None
    # Without an interval, the test of the other side stands in for it.
    far_off = evidence.direction in ("greater", "less") and 1 - evidence.p_value < (1 - evidence.confidence) / 2
    if not has_interval and far_off and _side_of_estimate(evidence) not in (None, tested):
        return "reversed", _side_of_estimate(evidence), None
    if not significant:
        if by_interval is None:
            return "open", None, None
        if tested not in (None, by_interval):
            return "reversed", by_interval, None
        return "disputed", by_interval, "adjusted" if evidence.adjusted else _gap(evidence, evidence.p_value)
    side = tested or _side_of_estimate(evidence) or by_interval
    if not has_interval or by_interval == side is not None:
        return "established", side, None
    gap = _gap(evidence, evidence.p_value)
    return "disputed" if gap == "methods" else "established", side, gap


def _gap(evidence: Evidence, p_value: float) -> Gap:
    """Found by one method, the interval would exclude the null value just when p is below `matching`."""
    tails = 1 if evidence.direction == "two_sided" else 2
    matching = (1 - evidence.confidence) / tails
    if (p_value < matching) == (p_value < evidence.alpha):
        return "methods"
    return "one_sided" if tails == 2 and math.isclose(evidence.alpha, 1 - evidence.confidence) else "levels"


def _side_of_interval(evidence: Evidence) -> Side | None:
    if evidence.lower is not None and evidence.lower > evidence.null:
        return "above"
    if evidence.upper is not None and evidence.upper < evidence.null and evidence.direction != "unsigned":
        return "below"
    return None


def _side_of_estimate(evidence: Evidence) -> Side | None:
    if evidence.estimate is None or evidence.estimate == evidence.null:
        return None
    return "above" if evidence.estimate > evidence.null else "below"
