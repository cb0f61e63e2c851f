"""The options `time`, `status` and `event`, and what can be wrong with their columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from .....stats.arrays import Bools, Floats, Ints, floats
from .....stats.equal_groups import Groups, alike
from .....stats.factors import Codes
from .....stats.outcomes.kaplan_meier import Curves
from .....stats.outcomes.times import with_ties
from ....data.column import find_level
from ....data.dataset import Dataset, UnknownColumnError
from ....data.row_labels import names_subjects
from ....errors import InputError, OptionError, counted, listing, suggestion
from ....numerals import short
from ....spec.options import Text
from ....spec.yaml_writer import to_yaml
from ...base.dependent_rows import Leftovers, alike_subjects, candidates
from ...base.sample import Sample, Use, use
from ...base.step import DataStep
from ...base.traps import check_level

MAX_STATUSES = 5
_YEARS = (1900, 2100)
# A longest time that is one of these, and so many times the next, looks like a code.
_CODES, _CODE_APART = (99, 999, 9999, 99999), 3
# How the end of a period and its start are named, as in `tstop` and `tstart`, or `age_exit` and `age_entry`.
_INTERVALS = (("stop", "start"), ("end", "start"), ("exit", "entry"), ("exit", "enter"))
_NAMES_CENSORING = re.compile(r"cens|cnsr|alive|survived", re.IGNORECASE)


class Remark(NamedTuple):
    message: str
    groups: Ints | int


class FollowUp(NamedTuple):
    """Each row's time, and whether it ended in the event: the `level` of the status."""

    time: Floats
    event: Bools
    level: str


class TimedStep(DataStep):
    """A step on times to an event, some of them censored."""

    time: Text
    """The time from the start of follow-up to the event, or to censoring: a number or a duration, not a date."""
    status: Text
    """The column that says whether the time ended in the event."""
    event: Text | None = None
    """The value of `status` that marks the event; any other is censored. It may be left out for 0/1 or true/false."""

    def time_uses(self) -> list[Use]:
        return [*use("number", time=self.time), *use("category", status=self.status)]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        try:
            kind = dataset.column(self.time).kind
        except UnknownColumnError:
            kind = None
        if kind in ("date", "time of day"):
            yield OptionError(
                "time",
                f"'{self.time}' says when follow-up ended, not how long it lasted. Subtract its start in a transform "
                "step, as in `derive: {days: ended - started}`, and name that column.",
            )
        elif kind and self._is_swapped(dataset):
            yield OptionError(
                "status",
                f"'{self.status}' holds numbers like times, and '{self.time}' only the values of a status, so they "
                f"look swapped. Write `time: {to_yaml(self.status)}` and `status: {to_yaml(self.time)}`.",
            )
        elif faults := list(super().faults(dataset)):
            yield from faults
        elif fault := self._status_fault(dataset):
            yield fault
        elif (negative := (time := dataset.numbers(self.time)) < 0).any():
            first = negative.arg_true()[0]
            yield InputError(
                f"{dataset.place(first)}: column '{self.time}' has the negative time {short(time[first])}"
                f"{f', one of {negative.sum():,}' if negative.sum() > 1 else ''}. Times run from the start of "
                "follow-up. Correct it, list it under `missing` if it is a code, or filter it out in a transform step."
            )

    def _status_fault(self, dataset: Dataset) -> OptionError | None:
        column = dataset.column(self.status)
        if (count := column.values.drop_nulls().n_unique()) > MAX_STATUSES:
            return OptionError(
                "status",
                f"'{self.status}' has {count:,} values, too many for a status, which says whether the event happened. "
                "Name another column, or derive one that is true for the event in a transform step.",
            )
        levels = [column.label(value) for value in column.categories()[1]]
        if not levels or self._event_level(levels) is not None:
            return None
        if self.event is not None:
            hint = suggestion(self.event, levels, "values")
            return OptionError("event", f"no row has '{self.event}' in '{self.status}', so there is no event. {hint}")
        return OptionError(
            "status",
            f"'{self.status}' holds {listing(levels)}, and only 0/1 or true/false say which value is the event. "
            f"Name it with `event`: {' or '.join(f'`event: {_written(level)}`' for level in levels)}.",
        )

    def _is_swapped(self, dataset: Dataset) -> bool:
        """Whether the times are a few words or the usual codes, and the status is numbers with more values."""
        if not dataset.has(self.status) or not dataset.has_numbers(self.status):
            return False
        time, status = dataset.column(self.time), dataset.column(self.status)
        count, statuses = (each.values.drop_nulls().n_unique() for each in (time, status))
        if not 0 < count <= 3 or statuses <= max(count, 2):
            return False
        if not dataset.has_numbers(self.time):
            return statuses > MAX_STATUSES
        is_coded = dataset.numbers(self.time).drop_nulls().is_in([0.0, 1.0, 2.0]).all()
        return is_coded and bool((dataset.numbers(self.status) > 3).any() or statuses > 3)

    def _event_level(self, levels: Sequence[str]) -> str | None:
        if self.event is not None:
            return find_level(self.event, levels)
        for censored, event in (("0", "1"), ("false", "true")):
            found = find_level(censored, levels), find_level(event, levels)
            if set(levels) <= set(found):
                return found[1] or event
        return None

    def follow_up(self, sample: Sample) -> FollowUp:
        status = sample.categorical[self.status]
        level = self._event_level(status.levels)
        assert level is not None
        event = np.array([each == level for each in status.levels])[status.codes]
        return FollowUp(with_ties(sample.numbers(self.time)), event, level)

    def nothing_to_estimate(self, followed: FollowUp, groups: Groups) -> Iterator[Remark]:
        for group in np.flatnonzero(groups.sizes < 2).tolist():
            yield Remark("times to an event need at least two rows.", group)
        for group in np.flatnonzero(groups.tally(followed.event) == 0).tolist():
            yield Remark(
                f"no row has the event ({self.status} = {followed.level}), so all {groups.sizes[group]:,} times are "
                "censored and there is nothing to estimate. Check `status` and `event`.",
                group,
            )
        for group in np.flatnonzero(groups.tally(followed.time > 0) == 0).tolist():
            yield Remark(f"every time in '{self.time}' is 0. Check that column, or record it in a finer unit.", group)

    def doubts(self, sample: Sample, followed: FollowUp, groups: Groups) -> Iterator[Remark]:
        yield from self._doubts_of_time(sample, followed.time, groups)
        yield from self._doubts_of_status(sample, followed, groups)

    def _doubts_of_time(self, sample: Sample, time: Floats, groups: Groups) -> Iterator[Remark]:
        for group in np.flatnonzero(zeros := groups.tally(time == 0)).tolist():
            yield Remark(
                f"'{self.time}' is 0 in {counted(int(zeros[group]), 'row')}, kept as ending at the very start of "
                "follow-up. If 0 means unknown, or never followed, filter those rows out in a transform step.",
                group,
            )
        if (years := groups.tally((time >= _YEARS[0]) & (time <= _YEARS[1])) == groups.sizes).any():
            yield Remark(
                f"'{self.time}' looks like a calendar year, but was taken as the length of follow-up. Subtract each "
                "row's start in a transform step.",
                np.flatnonzero(years),
            )
        for code in (each for each in _CODES if each in time):
            coded, near = np.flatnonzero(time == code), time * _CODE_APART >= code
            is_apart = (groups.tally(near & (time != code)) == 0) & (groups.tally(~near & (time > 0)) > 0)
            owners, firsts = np.unique(groups.of_rows[coded], return_index=True)
            for group, row in zip(owners[is_apart[owners]], coded[firsts][is_apart[owners]], strict=True):
                yield Remark(
                    f"At {sample.place(int(row))}, '{self.time}' is {short(code)}, far beyond its other values. If "
                    "that is a code for missing, list it under `missing`. If it means that the event never came, give "
                    "the length of follow-up in its place.",
                    group,
                )
        starts = {self.time.lower().replace(end, start) for end, start in _INTERVALS if end in self.time.lower()}
        for start in (name for name in sample.dataset.names if name.lower() in starts):
            yield Remark(
                f"'{self.time}' looks like the end of a period that begins at '{start}', but every row was taken as "
                "at risk from 0. With one row for each subject, derive the difference in a transform step if time "
                "runs from its own start. Delayed entry, and several periods for one subject, cannot be analysed.",
                np.arange(groups.count),
            )

    def _doubts_of_status(self, sample: Sample, followed: FollowUp, groups: Groups) -> Iterator[Remark]:
        status, level, every = sample.categorical[self.status], followed.level, np.arange(groups.count)
        occur = np.column_stack([groups.tally(status.codes == code) > 0 for code in range(len(status.levels))])
        for some in alike(occur):
            if len(others := [each for each in compress(status.levels, occur[some[0]]) if each != level]) > 1:
                yield Remark(
                    f"In '{self.status}', {listing(others)} were all taken as censored. If one is another event that "
                    f"rules out '{level}' (a competing risk), survival is that of a world without it, and hazards are "
                    "of this cause alone. To count several values as the event, derive the status in a transform step.",
                    some,
                )
        if self.event is None and _NAMES_CENSORING.search(self.status):
            yield Remark(
                f"{self.status} = {level} was taken as the event, but the name suggests that it marks those without "
                "it. Set `event` to the value that is meant.",
                every,
            )
        elif _NAMES_CENSORING.match(level):
            yield Remark(
                f"`event` is '{level}', which sounds like those without the event. Unless the length of follow-up "
                "itself is wanted, name the value that ends it, such as death or failure.",
                every,
            )
        if followed.event.all() and (blank := self._blank_for_censored(sample.dataset, level)):
            yield Remark(
                f"Every row that was used had the event, and rows with no '{blank}' were left out. If those are the "
                "ones without the event, survival is understated: give each its length of follow-up and a status "
                "for censored, as with `coalesce` in a transform step.",
                every,
            )

    def _blank_for_censored(self, dataset: Dataset, level: str) -> str | None:
        """The column, if any, whose gaps may have taken all the censored rows away."""
        status = dataset.column(self.status)
        codes, values = status.categories()
        is_other = np.array([*(status.label(value) != level for value in values), False])[codes]
        has_time = dataset.numbers(self.time).is_not_null().to_numpy()
        if (is_other & has_time).any():
            return None
        return self.time if is_other.any() else self.status if (codes < 0).any() else None

    def dependent_rows(self, sample: Sample, residuals: Floats, groups: Groups) -> Iterator[Remark]:
        """`residuals` are each row's events less those that the analysis expects of it."""
        used = [*(each.column for each in self.uses()), *self.by]
        names = [name for name in candidates(sample, self.time, used)[0] if names_subjects(name)]
        sizes = floats(groups.sizes)
        level = check_level(sample, self.by, sizes)
        leftovers = Leftovers(sample, self.time, [], self.by, residuals, groups.of_rows, sizes - 1, level, "regression")
        for name, is_alike, _ in alike_subjects(leftovers, names):
            yield Remark(
                f"The rows do not look independent, which the tests and intervals assume: those with the same "
                f"'{name}' fare alike. Keep one row for each, or compare within each by a `cox_regression` step "
                f"with `strata: {to_yaml(name)}`.",
                np.flatnonzero(is_alike),
            )


def unexpected_events(curves: Curves, time: Floats, event: Bools, of: Codes) -> Floats:
    """Martingale residuals, from the Nelson-Aalen cumulative hazard."""
    return event - curves.read(curves.running(np.add, curves.events / curves.at_risk), time, 0.0, of)


def _written(level: str) -> str:
    return level if level.isdecimal() else to_yaml(level)
