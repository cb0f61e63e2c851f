"""The flow chart for comparing lines (Zar, figure 18.1): slopes, then elevations, then one line for all."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ....conclusions import Conclusion, Row, Tables

Conclude: TypeAlias = Callable[[str, Row], Conclusion]
# `differ`: by the overall F. `directed`: by the one-sided test of the only pair, but not by F.
# `doubtful`: by some other comparison of a pair, but not by F.
Status: TypeAlias = Literal["differ", "directed", "doubtful", "open"]


@dataclass(frozen=True)
class Quantity:
    """What the overall test and the pairs say together of the slopes, the elevations or the whole lines."""

    status: Status
    test: Row
    pairs: Sequence[Row]
    # The pair that speaks most against equality, if any does.
    witness: Row | None


@dataclass(frozen=True)
class Reading:
    slopes: Quantity
    elevations: Quantity
    # The test of coincidence, with the heights at the points of `at` as its pairs.
    whole: Quantity
    # Significant digits that let a printed equation reproduce the fit.
    digits: int
    # The trivial difference of slopes on each predictor.
    slope_bounds: Mapping[str, float | None]

    @property
    def compares_elevations(self) -> bool:
        return self.slopes.status in ("open", "doubtful")

    @property
    def is_one_line(self) -> bool:
        return all(each.status == "open" for each in (self.slopes, self.elevations, self.whole))


def read_lines(tables: Tables, conclude: Conclude, slope_bounds: Mapping[str, float | None]) -> Reading:
    tests = {row["name"]: row for row in tables["tests"]}
    slopes, elevations, whole = (
        read_quantity(tests[test], [row for row in tables["pairs"] if row["quantity"] == quantity], conclude)
        for test, quantity in (("slopes", "slope"), ("elevations", "elevation"), ("coincidence", "point"))
    )
    return Reading(slopes, elevations, whole, _digits(tables["lines"]), slope_bounds)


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


def _digits(rows: Sequence[Row]) -> int:
    """Far from x = 0, as with calendar years, the terms of an equation are large and nearly cancel."""
    scatter = max(row["residual_sd"] or 0 for row in rows)
    largest = max(abs(row["parallel_intercept"]) + abs(row["elevation"]) for row in rows)
    return min(max(math.ceil(math.log10(largest / scatter)) + 2, 4), 12) if scatter and largest else 4
