"""The `summary_table` step."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Floats
from ....stats.effects import balance
from ....stats.errors import require
from ....stats.factors import Factor
from ....stats.means.description import describe
from ...errors import counted, refuse_if
from ...spec.options import Distinct, Text
from ...spec.yaml_writer import to_yaml
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Arranged, Context, DataStep
from .shared.table_one import table_one

MOST_GROUPS, MOST_LEVELS = 12, 50


class _Part(NamedTuple):
    """A group's rows, or with no name all of them."""

    name: str | None
    rows: Bools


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

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        if self.group and (lacking := sample.missing(self.group)).any():
            require(not lacking.all(), f"'{self.group}' is missing in every row. Name another `group`.")
            outcome.note(f"{lacking.sum():,} of {counted(sample.size, 'row')} left out, as '{self.group}' is missing.")
            sample = sample.take(np.flatnonzero(~lacking))
        parts = [_Part(None, np.ones(sample.size, bool)), *self._groups(sample)]
        for name in self.columns:
            present = ~sample.missing(name)
            if factor := self._as_factor(sample, name, outcome):
                differences = _add_category(factor, present, parts, outcome)
            else:
                differences = _add_number(name, sample.numbers(name), present, parts, outcome)
            pairs = list(itertools.combinations((part.name for part in parts[1:]), 2))
            for (first, second), difference in zip(pairs, differences, strict=True):
                outcome.add("differences", {"name": name, "first": first, "second": second, "estimate": difference})
            if not np.isfinite(differences).all():
                outcome.undefined(
                    f"'{name}' has no standardized difference between some groups: one has too few values, or the "
                    "groups have no value in common and no spread."
                )
        self._warn_of_repeats(sample, outcome)

    def _groups(self, sample: Sample) -> list[_Part]:
        if not self.group:
            return []
        factor = sample.factor(self.group)
        require(
            len(factor.levels) <= MOST_GROUPS,
            f"'{self.group}' has {len(factor.levels):,} levels, and a table has room for {MOST_GROUPS}. Merge some "
            "with `derive` in a transform step, or use `describe` with `by`.",
        )
        return [_Part(level, factor.codes == code) for code, level in enumerate(factor.levels)]

    def _as_factor(self, sample: Sample, name: str, outcome: Outcome) -> Factor | None:
        """Its levels are those of the whole data set, so that `by` groups are shown alike."""
        if name in self.medians:
            return None
        if name in sample.categorical:
            factor = sample.categorical[name]
            require(
                len(factor.levels) <= MOST_LEVELS,
                f"'{name}' has {len(factor.levels):,} levels, over the {MOST_LEVELS} that a table has room for. If it "
                "is an ID, take it out of `columns`; otherwise merge levels with `derive` in a transform step.",
            )
            return factor
        distinct = sample.dataset.numbers(name).drop_nulls().unique().sort().head(6).to_list()
        if distinct and {*distinct} <= {0, 1}:
            return Factor(name, np.nan_to_num(sample.numbers(name), nan=-1).astype(np.int8), ["0", "1"])
        if sample.size >= 20 and 1 < len(distinct) < 6 and distinct[0] in (0, 1) and (np.diff(distinct) == 1).all():
            outcome.warn(
                f"'{name}' has only the values {distinct[0]:g} to {distinct[-1]:g}, and is given as a mean. If they "
                f"are codes, write `factors: {to_yaml([*self.factors, name])}`."
            )
        return None

    def _warn_of_repeats(self, sample: Sample, outcome: Outcome) -> None:
        used = {*map(sample.dataset.resolve, [*self.columns, *self.by, *filter(None, [self.group])])}
        for name, subjects in sample.dataset.row_labels.subjects.items():
            codes = subjects.codes if sample.rows is None else subjects.codes[sample.rows]
            if subjects.is_named and name not in used and self._describes(sample, codes):
                outcome.warn(
                    f"The table counts {counted(sample.size, 'row')}, which belong to {len(np.unique(codes)):,} values "
                    f"of '{name}'. To count each once, `summarise` by '{name}' in a transform step first."
                )
                return

    def _describes(self, sample: Sample, subjects: Any) -> bool:
        """Whether subjects have several rows, over which one of the columns stays the same."""
        count = len(np.unique(subjects))
        values = (sample.numeric[n] if n in sample.numeric else sample.categorical[n].codes for n in self.columns)
        distinct = (pl.DataFrame({"subject": subjects, "value": each}) for each in values)
        return count <= 0.7 * sample.size and any(each.n_unique() == count < each.height for each in distinct)


def _counted(name: str, part: _Part, present: Bools) -> dict[str, Any]:
    n = int((present & part.rows).sum())
    return {"name": name, "group": part.name, "n": n, "missing": int(part.rows.sum()) - n}


def _add_number(name: str, values: Floats, present: Bools, parts: Sequence[_Part], outcome: Outcome) -> list[float]:
    """Returns the standardized differences."""
    moments = []
    for part in parts:
        own = values[present & part.rows]
        found = vars(describe(own, 0.95)) if len(own) else {}
        shown = {key: found.get(key, np.nan) for key in ("mean", "sd", "median", "q1", "q3")}
        outcome.add("summary", _counted(name, part, present) | shown)
        moments.append((shown["mean"], shown["sd"]))
        if len(own) < 2:
            outcome.undefined(f"'{name}' has fewer than two values{' in a group' * bool(part.name)}, so it has no SD.")
    return [balance.of_means((a[0], b[0]), (a[1], b[1])) for a, b in itertools.combinations(moments[1:], 2)]


def _add_category(factor: Factor, present: Bools, parts: Sequence[_Part], outcome: Outcome) -> list[float]:
    """Returns the standardized differences."""
    shares = []
    for part in parts:
        counts = np.bincount(factor.codes[present & part.rows], minlength=len(factor.levels))
        shares.append(counts / counts.sum())
        outcome.add("summary", _counted(factor.name, part, present))
        if factor.levels:
            rows = {"level": list(factor.levels), "n": counts, "share": shares[-1]}
            outcome.add("counts", {"name": factor.name, "group": part.name, **rows})
        if not counts.sum():
            outcome.undefined(f"'{factor.name}' has no values{' in a group' * bool(part.name)}, so it has no shares.")
    pairs = itertools.combinations(shares[1:], 2)
    return [balance.of_shares(a, b) if a.sum() > 0 and b.sum() > 0 else np.nan for a, b in pairs]
