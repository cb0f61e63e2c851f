"""The flow chart for comparing lines (Zar, figure 18.1): slopes, then elevations, then one line for all."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ....conclusions import Row, Tables
from ...means.shared.overall_and_pairs import Conclude, Quantity, read_quantity
from .doubts import Doubts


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
    # Whether the residuals show that straight lines do not fit.
    is_bent: bool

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
    return Reading(
        slopes, elevations, whole, _digits(tables["lines"]), slope_bounds, "shape" in Doubts.of(tables).faults
    )


def _digits(rows: Sequence[Row]) -> int:
    """Far from x = 0, as with calendar years, the terms of an equation are large and nearly cancel."""
    scatter = max(row["residual_sd"] or 0 for row in rows)
    largest = max(abs(row["parallel_intercept"]) + abs(row["elevation"]) for row in rows)
    return min(max(math.ceil(math.log10(largest / scatter)) + 2, 4), 12) if scatter and largest else 4
