"""The `summary_table` step."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from ....stats.arrays import Floats, Ints
from ....stats.equal_groups import Groups, alike
from ....stats.factors import Codes, Factor
from ...errors import counted, refuse_if
from ...results import Arranged
from ...spec.options import Distinct, Text
from ...spec.yaml_writer import to_yaml
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep
from .shared.part_summaries import Parts, PartSummaries
from .shared.table_one import table_one

MOST_GROUPS, MOST_LEVELS = 12, 50


class SummaryTableStep(DataStep):
    """A paper's Table 1: columns by group and overall, with what is missing and standardized differences.

    Numbers are given as mean (SD) or median [quartiles], and categories as n (%) of those that have a value. The table
    describes the sample, so it has no tests.
    """

    tables: ClassVar[dict[str, str]] = {
        "summary": "For each column and group: `n`, `missing`, and of numbers the mean, SD and quartiles. "
        "`group` is empty for all rows together.",
        "counts": "For each category, its count and `share` in each group and overall.",
        "differences": "With `group`: the standardized difference of each column, for each pair of groups.",
    }
    complete_rows: ClassVar[bool] = False

    columns: Distinct[Text] = Field(min_length=1, max_length=200)
    """The rows of the table, in order."""
    group: Text | None = None
    """The column whose levels are the table's columns."""
    factors: Distinct[Text] = Field(default=[])
    """Those of `columns` that are categories although coded as numbers. Text, and 0 or 1, always are."""
    medians: Distinct[Text] = Field(default=[])
    """Those of `columns` to give as median [quartiles], in place of mean (SD)."""

    @model_validator(mode="after")
    def _among_the_columns(self) -> Self:
        for option, names in (("factors", self.factors), ("medians", self.medians)):
            for name in names:
                refuse_if(name not in self.columns, option, f"'{name}' is not under `columns`. Add it there too.")
        for name in self.medians:
            refuse_if(name in self.factors, "medians", f"'{name}' is under `factors`, so it has no median. Choose one.")
        return self

    def uses(self) -> list[Use]:
        def role(name: str) -> Any:
            return "category" if name in self.factors else "number" if name in self.medians else "predictor"

        return [*(Use("columns", name, role(name)) for name in self.columns), *use("category", group=self.group)]

    def arranged(self, tables: Mapping[str, pl.DataFrame], by: Sequence[str]) -> Arranged:
        return table_one(tables, by, self.medians)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        ledger = Ledger(outcome, context)
        sample = self._with_group(sample, ledger)
        groups, levels = ledger.groups_of(sample), None
        if self.group and ledger.sound.any():
            levels = Parts.by_level(groups, sample.categorical[self.group])
            counts = np.bincount(levels.owner)
            for group in np.flatnonzero(counts > MOST_GROUPS).tolist():
                ledger.refuse(
                    f"'{self.group}' has {counts[group]:,} levels, and a table has room for {MOST_GROUPS}. Merge some "
                    "with `derive` in a transform step, or use `describe` with `by`.",
                    group,
                )
        for name in self.columns:
            if name in sample.categorical and (count := len(sample.categorical[name].levels)) > MOST_LEVELS:
                ledger.refuse(
                    f"'{name}' has {count:,} levels, over the {MOST_LEVELS} that a table has room for. If it "
                    "is an ID, take it out of `columns`; otherwise merge levels with `derive` in a transform step.",
                    np.arange(groups.count),
                )
        if not ledger.sound.any():
            return
        summaries = PartSummaries(Parts.whole(groups), levels, ledger)
        for name in self.columns:
            if factor := self._as_factor(sample, name, groups, ledger):
                summaries.add_category(factor)
            else:
                summaries.add_number(name, sample.numbers(name))
        self._warn_of_repeats(sample, groups, ledger)
        ledger.close()

    def _with_group(self, sample: Sample, ledger: Ledger) -> Sample:
        """The rows that have a value of `group`."""
        if not self.group or not (lacking := sample.missing(self.group)).any():
            return sample
        groups = ledger.groups_of(sample)
        tallies = np.column_stack([groups.tally(lacking), groups.sizes])
        for which in alike(tallies):
            gone, size = tallies[which[0]].tolist()
            if gone == size:
                ledger.refuse(f"'{self.group}' is missing in every row. Name another `group`.", which)
            elif gone:
                ledger.note(f"{gone:,} of {counted(size, 'row')} left out, as '{self.group}' is missing.", which)
        return sample.take(np.flatnonzero(~lacking))

    def _as_factor(self, sample: Sample, name: str, groups: Groups, ledger: Ledger) -> Factor | None:
        """Its levels are those of the whole data set, so that `by` groups are shown alike."""
        if name in self.medians:
            return None
        if name in sample.categorical:
            return sample.categorical[name]
        distinct = sample.dataset.numbers(name).drop_nulls().unique().sort().head(6).to_list()
        if distinct and {*distinct} <= {0, 1}:
            return Factor(name, np.nan_to_num(sample.numbers(name), nan=-1).astype(np.int8), ["0", "1"])
        if 1 < len(distinct) < 6 and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all():
            ledger.warn(
                f"'{name}' has only the values {distinct[0]:g} to {distinct[-1]:g}, and is given as a mean. If they "
                f"are codes, write `factors: {to_yaml([*self.factors, name])}`.",
                np.flatnonzero(groups.sizes >= 20),
            )
        return None

    def _warn_of_repeats(self, sample: Sample, groups: Groups, ledger: Ledger) -> None:
        """Of the first kind of subject that has several rows, over which one of the columns stays the same."""
        used = {*map(sample.dataset.resolve, [*self.columns, *self.by, *filter(None, [self.group])])}
        unwarned = ledger.sound.copy()
        for name, subjects in sample.dataset.row_labels.subjects.items():
            if not subjects.is_named or name in used:
                continue
            codes = subjects.codes if sample.rows is None else subjects.codes[sample.rows]
            count, repeats = _distinct(groups, codes), np.zeros(groups.count, dtype=bool)
            for column in self.columns:
                if (suspects := unwarned & ~repeats & (count <= 0.7 * groups.sizes)).any():
                    values = sample.numeric[column] if column in sample.numeric else sample.categorical[column].codes
                    repeats |= suspects & (_distinct(groups, codes, values) == count)
            unwarned &= ~repeats
            found, tallies = np.flatnonzero(repeats), np.column_stack([groups.sizes, count])[repeats]
            for which in alike(tallies):
                size, number = tallies[which[0]].tolist()
                ledger.warn(
                    f"The table counts {counted(size, 'row')}, which belong to {number:,} values "
                    f"of '{name}'. To count each once, `summarise` by '{name}' in a transform step first.",
                    found[which],
                )


def _distinct(groups: Groups, *columns: Codes | Floats) -> Ints:
    """How many different rows of those columns each group has."""
    rows = pl.DataFrame({str(at): each for at, each in enumerate((groups.of_rows, *columns))}).unique()
    return np.bincount(rows["0"].to_numpy(), minlength=groups.count)
