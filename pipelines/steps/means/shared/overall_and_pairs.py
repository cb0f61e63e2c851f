"""What an overall test of equality and the comparisons of pairs allow when they are read together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ....conclusions import Conclusion, Row

Conclude: TypeAlias = Callable[[str, Row], Conclusion]
# `differ`: by the overall test. `directed`: by the one-sided test of the only pair, but not overall.
# `doubtful`: by some other comparison of a pair, but not overall.
Status: TypeAlias = Literal["differ", "directed", "doubtful", "open"]


@dataclass(frozen=True)
class Quantity:
    """Something that every group has, such as a slope or a correlation."""

    status: Status
    test: Row
    pairs: Sequence[Row]
    # The pair that speaks most against equality, if any does.
    witness: Row | None


def read_quantity(test: Row, pairs: Sequence[Row], conclude: Conclude) -> Quantity:
    against = [row for row in pairs if _rules_out_zero(row, conclude("pairs", row))]
    witness = max(against, key=lambda row: abs(row["estimate"]) / (row["std_error"] or 1), default=None)
    if conclude("tests", test).significant:
        return Quantity("differ", test, pairs, witness)
    if witness is None:
        return Quantity("open", test, pairs, None)
    found = conclude("pairs", witness)
    directed = len(pairs) == 1 and found.direction != "two_sided" and _test_rules_out_zero(found)
    return Quantity("directed" if directed else "doubtful", test, pairs, witness)


def _rules_out_zero(row: Row, found: Conclusion) -> bool:
    return _test_rules_out_zero(found) or row["lower"] > 0 or row["upper"] < 0


def _test_rules_out_zero(found: Conclusion) -> bool:
    """A test against a stated difference also rules out zero if it points away from it."""
    return bool(found.significant) and (found.null >= 0 if found.side == "above" else found.null <= 0)
