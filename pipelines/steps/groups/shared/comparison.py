"""The options that `t_test` and `rank_test` share, and how they arrange the rows."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import ClassVar

import numpy as np
import polars as pl
from pydantic import Field

from .....stats.arrays import Ints
from .....stats.errors import AnalysisError, require
from .....stats.factors import Codes, cross, renumber
from ....data.column import level_position
from ....data.dataset import Dataset
from ....errors import InputError, OptionError, counted, listing, refuse_if
from ....spec.options import Alternative, Distinct, Text
from ....spec.yaml_writer import to_yaml
from ...base.outcome import Outcome
from ...base.sample import Role, Sample, Use, draw_sample, use
from ...base.step import DataOrReportedStep
from .layouts import Independent, Layout, Matched


class ComparisonStep(DataOrReportedStep):
    """A step that compares independent groups, or matched conditions, or one sample with a value."""

    # How the measured columns are read.
    role: ClassVar[Role]

    response: Text | None = None
    """The measured column. Without `group`, it is compared with `null_value`."""
    group: Text | None = None
    """The column whose levels are compared."""
    subject: Text | None = None
    """The column that matches rows across the levels of `group`. Subjects that lack a level are left out."""
    columns: Distinct[Text] = Field(default=[])
    """Matched data with a row for each subject: a column for each condition, in place of `response` and `group`."""
    compare: Distinct[Text] = Field(default=[])
    """Two levels, first and second. The difference is first minus second; by default they are in the levels' order."""
    alternative: Alternative = "two_sided"
    """`greater` looks for a first level above the second, or for one sample above `null_value`."""

    @property
    def is_one_sample(self) -> bool:
        return self.group is None and not self.columns

    def check_layout(self) -> None:
        if self.columns:
            reason = "`columns` holds the matched values of one subject in each row, in the order to be compared."
            self.require_absent(reason, "response", "group", "subject", "compare")
            refuse_if(len(self.columns) < 2, "columns", "list two conditions or more. For one sample, use `response`.")
            if len(self.columns) > 2:
                self.check_several(self.columns)
            return
        self.require_present("Name the measured column, or list matched ones under `columns`.", "response")
        if self.subject or self.compare:
            purpose = "`subject` matches rows across" if self.subject else "`compare` picks two of"
            self.require_present(f"{purpose} the levels of a column.", "group")
        refuse_if(len(self.compare) not in (0, 2), "compare", "name two levels: `compare: [first, second]`.")

    def check_several(self, levels: Sequence[str]) -> None:
        """Raise an OptionError unless the step can compare these three or more levels."""
        raise NotImplementedError

    def uses(self) -> list[Use]:
        return [
            *use(self.role, response=self.response, columns=self.columns),
            *use("category", group=self.group, subject=self.subject),
        ]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        if faults := list(super().faults(dataset)):
            yield from faults
        elif self.group and self._may_not_arrange(dataset, self.group):
            try:
                # Data that are too few fail the step when it runs.
                with suppress(AnalysisError):
                    scratch = Outcome()
                    self.arrange(draw_sample(dataset, self.uses(), self.by, True, scratch), scratch)
            except OptionError as error:
                yield error

    def _may_not_arrange(self, dataset: Dataset, group: str) -> bool:
        """A quick look, which spares plain data being arranged twice."""
        if self.compare or dataset.column(group).values.n_unique() > 2:
            return True
        if self.subject is None:
            return False
        keys = [dataset.column(name).values for name in (*self.by, self.subject, group)]
        return pl.DataFrame({str(place): key for place, key in enumerate(keys)}).is_duplicated().any()

    def arrange(self, sample: Sample, outcome: Outcome) -> Layout:
        by_group = np.zeros(sample.size, np.int8) if sample.group is None else sample.group
        if self.group is None or self.response is None:
            names = [self.response] if self.response else self.columns
            return Matched(sample, names, sample.matrix(names), by_group)
        factor = sample.categorical[self.group]
        chosen = self._chosen(factor.codes, factor.levels, self.group)
        place = np.full(len(factor.levels), -1, np.int32)
        place[chosen] = np.arange(len(chosen))
        levels, level = [factor.levels[code] for code in chosen], place[factor.codes]
        rows = Independent(sample, levels, sample.numbers(self.response), level, by_group)
        if (level < 0).any():
            rows = rows.take(np.flatnonzero(level >= 0))
            if sample.size < sample.dataset.height:
                # The note on missing values counts the rows of all levels.
                given = int(np.isin(sample.dataset.column(self.group).categories()[0], chosen).sum())
                outcome.note(
                    f"The compared levels, {listing(levels)}, have {counted(given, 'row')}, and "
                    f"{len(rows.values):,} of those have all the values that the step uses."
                )
        require(len(rows.values), f"no row of {listing(levels)} has all the values that the step uses.")
        return rows if self.subject is None else self._matched(rows, self.subject, outcome)

    def _chosen(self, codes: Codes, levels: Sequence[str], column: str) -> list[int]:
        if self.compare:
            try:
                chosen = [level_position(level, levels, column) for level in self.compare]
            except AnalysisError as error:
                raise OptionError("compare", str(error)) from None
            refuse_if(chosen[0] == chosen[1], "compare", f"both are the level '{levels[chosen[0]]}'. Name two levels.")
            return chosen
        chosen = [int(code) for code in renumber(codes, len(levels))[1]]
        names = [levels[code] for code in chosen]
        require(
            len(names) > 1,
            f"'{column}' has only the level {listing(names)} in the rows with values, so there is nothing to compare "
            "it with. To test it against a value, remove `group` and set `null_value`.",
        )
        if len(names) > 2:
            self.check_several(names)
        return chosen

    def _matched(self, rows: Independent, subject: str, outcome: Outcome) -> Matched:
        index, keys = cross([rows.group, rows.sample.categorical[subject].codes])
        width, has = len(rows.levels), np.bincount(index)
        cell = index.astype(np.int64) * width + rows.level
        order = np.argsort(cell, kind="stable")
        if len(repeats := np.flatnonzero(np.diff(cell[order]) == 0)):
            raise OptionError("subject", self._repeat_message(rows, subject, order[repeats[0] : repeats[0] + 2]))
        lacking, groups = has < width, len(outcome.groups)
        if lacking.any():
            names = rows.sample.categorical[subject].levels
            lost = listing(dict.fromkeys(names[code] for code in keys[lacking, 1]), 5)
            require(
                not lacking.all(),
                f"no '{subject}' has a value in {'both' if width == 2 else 'all'} of {listing(rows.levels)}, so "
                "nothing can be matched. If the groups hold different subjects, remove `subject`.",
            )
            outcome.warn(
                f"{lacking.sum():,} of {counted(len(has), 'subject')} left out for lacking a value in "
                f"{'one' if width == 2 else 'some'} of {listing(rows.levels)}: '{subject}' {lost}. "
                "A `mixed_model` step can use their other rows.",
                np.flatnonzero(np.bincount(keys[lacking, 0], minlength=groups)),
            )
        table = order[~lacking[index[order]]].reshape(-1, width)
        return Matched(rows.sample.take(table[:, 0]), rows.levels, rows.values[table], rows.group[table[:, 0]])

    def _repeat_message(self, rows: Independent, subject: str, twins: Ints) -> str:
        assert self.response and self.group
        factor, places = rows.sample.categorical[subject], " and ".join(map(rows.sample.place, twins))
        return (
            f"'{subject}' {factor.levels[factor.codes[twins[0]]]} has more than one row where '{self.group}' is "
            f"'{rows.levels[rows.level[twins[0]]]}' ({places}), and matching needs one. "
            f"{_reducing(rows.sample.dataset, self.response, [*self.by, subject, self.group])} If the rows are of "
            "different subjects, give each its own label."
        )

    def usable_groups(self, layout: Layout, outcome: Outcome) -> Ints:
        """The `by` groups that have enough values. The others are left out."""
        counts = layout.counts(len(outcome.groups))
        if isinstance(layout, Independent) and len(layout.levels) > 2:
            enough = ((counts > 0).sum(axis=1) > 1) & (counts.max(axis=1) > 1)
        else:
            enough = counts.min(axis=1) > 1
        for group in np.flatnonzero(~enough):
            outcome.leave_out(int(group), self._too_few(layout, counts[group]))
        return np.flatnonzero(enough)

    def _too_few(self, layout: Layout, counts: Ints) -> str:
        if isinstance(layout, Matched):
            what = "value" if self.is_one_sample else "subject with a value in each condition"
            return f"there is {'only one' if counts[0] else 'no'} {what}, and it takes two to see how much they vary."
        if len(layout.levels) > 2 and (counts > 0).sum() > 1:
            return (
                f"each level of '{self.group}' has only one row, so there are no groups to compare. If it is a "
                "measurement, use a `correlation` step."
            )
        level = layout.levels[int(counts.argmin())]
        if not counts.min():
            return f"'{self.group}' has no values at the level '{level}', so there is nothing to compare."
        return (
            f"'{self.group}' has only one value at the level '{level}', and it takes two to see how much a group "
            "varies. If that value is a fixed standard, filter it out, remove `group` and give it as `null_value`."
        )


def _reducing(dataset: Dataset, response: str, by: Sequence[str]) -> str:
    """How to get one row for each combination of the columns `by`."""
    written = response if response.isidentifier() else '"' + response.replace('"', '""') + '"'
    if dataset.has_numbers(response):
        summary = to_yaml({"by": by, "columns": {response: f"mean({written})"}})
        return f"Average them first, in a transform step with `summarise: {summary}`."
    summary = to_yaml({"by": by, "columns": {response: f"max({written})"}})
    levels = to_yaml({response: dataset.column(response).levels})
    return f"Keep one, such as the highest, in a transform step with `summarise: {summary}` and `levels: {levels}`."
