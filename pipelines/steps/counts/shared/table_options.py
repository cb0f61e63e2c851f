"""The options of `contingency`, and which of them go together."""

from typing import Literal, Self

from pydantic import Field, model_validator

from .....stats.counts.contingency import filled_shapes
from ....errors import listing, refuse_if, suggestion
from ....spec.options import Alternative, Distinct, Positive, Proportion, Text
from ...base.sample import Use, use
from ...base.step import DataOrReportedStep
from .counting import Count, Grouping
from .cross_table import CrossTables

NO_ODDS_RATIO = (
    "a bound above 1 is one on the odds ratio, which only a 2 x 2 table has. "
    "Give one below 1, such as 0.1, on Cramér's V (on Cohen's w with three or more factors)."
)
NO_PAIRED_ODDS_RATIO = (
    "a bound above 1 is one on the odds ratio, which only a 2 x 2 table has. "
    "Give one below 1, such as 0.05, on the differences of the shares."
)
NO_DIFFERENCE = "it bounds the difference of two shares, which only a 2 x 2 table has. Use `trivial`, on Cramér's V."


class TableOptions(DataOrReportedStep):
    factors: Distinct[Text] = Field(default=[], max_length=8)
    """The classifying columns; with `observed`, the names of its rows and columns. For shares, list the groups first
    and the outcome second."""
    count: Text | None = None
    """The column that says how many observations each row stands for."""
    observed: list[list[Count]] | dict[str, dict[str, Count]] | None = None
    """In place of `data`: a table as a list of rows, or as a mapping of rows to mappings of columns."""
    paired: bool = False
    """The two factors classify the same subjects twice, or the members of matched pairs, in the same categories.
    Their shares are compared, first minus second."""
    strata: Text | None = None
    """The column to adjust for: two factors are compared within its levels, and the results combined."""
    fixed_margins: Literal["none", "one", "both"] = "none"
    """Which totals the design fixed in advance."""
    alternative: Alternative = "two_sided"
    """For 2 x 2: `greater` looks for a positive association, or with `paired` for a larger first share."""
    replicates: Text | None = None
    """The column that tells repeated samples apart. They are pooled, with a warning where that misleads."""
    subdivide: dict[str, dict[str, Grouping]] = Field(default={})
    """By name, then by factor: the levels to keep. A nested list is merged, as in `[a, [b, c]]`."""
    trivial: Positive | None = None
    """The largest association that would not matter. Below 1 it bounds Cramér's V, Cohen's w with three or more
    factors, or with `paired` the difference of shares. Above 1, for 2 x 2, it bounds the odds ratio, from 1/`trivial`
    to `trivial`. A 2 x 2 table with `strata` takes only a bound above 1."""
    trivial_difference: Proportion | None = None
    """For 2 x 2 or `paired`: the largest difference of shares that would not matter, such as 0.05 for five percentage
    points."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.data is None:
            self._check_observed()
        else:
            self.require_absent("with `data` the rows are counted.", "observed")
            refuse_if(len(self.factors) < 2, "factors", "list at least two columns.")
        if len(self.factors) > 2:
            refuse_if(self.paired, "factors", "with `paired`, list two columns: the first and the second of each pair.")
            refuse_if(self.strata, "factors", "with `strata`, list two columns: the groups and the outcome.")
            self._refuse_bounds_of_two_by_two()
        if self.paired:
            self.require_absent("this does not go with `paired`.", "strata", "replicates", "subdivide", "fixed_margins")
            twice = self.trivial_difference and self.trivial and not self.odds_bound
            refuse_if(twice, "trivial", "with `paired` it bounds the difference, like `trivial_difference`. Keep one.")
        elif self.strata:
            self.require_absent("this does not go with `strata`.", "replicates", "subdivide", "fixed_margins")
        refuse_if(self.trivial == 1, "trivial", "give a bound below 1, or one above 1 on the odds ratio.")
        for factor in (factor for each in self.subdivide.values() for factor in each):
            refuse_if(
                factor not in self.names,
                "subdivide",
                f"'{factor}' is no factor. {suggestion(factor, self.names, 'factors')}",
            )
        return self

    def _check_observed(self) -> None:
        self.require_present("give `data` with `factors`, or the table.", "observed")
        self.require_absent("this needs `data`.", "count", "replicates", "strata")
        refuse_if(len(self.factors) not in (0, 2), "factors", "name the table's rows and its columns.")
        rows = list(self.observed.values()) if isinstance(self.observed, dict) else self.observed or []
        shapes = {frozenset(row) if isinstance(row, dict) else len(row) for row in rows}
        refuse_if(len(shapes) != 1 or not rows[0], "observed", "every row needs a count for each of the same columns.")
        table = self.written_table()
        if not self.paired:
            # Empty levels are dropped, so they do not count.
            if filled_shapes(table.counts).max() > 2:
                self._refuse_bounds_of_two_by_two()
            return
        down, across = (levels[0].tolist() for levels in table.levels)
        refuse_if(
            len(down) != len(across),
            "observed",
            f"a paired table is square, with the same categories down and across, but this is {len(down)} x "
            f"{len(across)}. Add the missing category with counts of 0; or if the rows are separate groups, remove "
            "`paired`.",
        )
        refuse_if(
            set(down) != set(across),
            "observed",
            f"a paired table has the same categories down and across, but the rows are {listing(down)} and the columns "
            f"{listing(across)}. Name them alike; or if the rows are separate groups, remove `paired`.",
        )

    def _refuse_bounds_of_two_by_two(self) -> None:
        refuse_if(self.odds_bound, "trivial", NO_ODDS_RATIO)
        refuse_if(self.trivial_difference, "trivial_difference", NO_DIFFERENCE)

    @property
    def names(self) -> list[str]:
        return self.factors or ["row", "column"]

    @property
    def odds_bound(self) -> float | None:
        return self.trivial if self.trivial and self.trivial > 1 else None

    @property
    def v_bound(self) -> float | None:
        return None if self.odds_bound or self.paired else self.trivial

    @property
    def difference_bound(self) -> float | None:
        return self.trivial_difference or (self.trivial if self.paired and not self.odds_bound else None)

    def uses(self) -> list[Use]:
        categories = use("category", factors=self.factors, replicates=self.replicates, strata=self.strata)
        return [*categories, *use("number", count=self.count)]

    def written_table(self) -> CrossTables:
        return CrossTables.written(self.observed or [], self.names)
