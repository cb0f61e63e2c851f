"""The options `time`, `status` and `event`, and what can be wrong with their columns."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.errors import require
from .....stats.outcomes.kaplan_meier import Curve
from .....stats.outcomes.times import with_ties
from ....data.column import find_level
from ....data.dataset import Dataset, UnknownColumnError
from ....data.row_labels import names_subjects
from ....errors import InputError, OptionError, counted, listing, suggestion
from ....numerals import short
from ....spec.options import Text
from ....spec.yaml_writer import to_yaml
from ...base.dependent_rows import Leftovers, alike_subjects, candidates
from ...base.outcome import Outcome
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

    def follow_up(self, sample: Sample, outcome: Outcome) -> FollowUp:
        status = sample.categorical[self.status]
        level = self._event_level(status.levels)
        assert level is not None
        event = np.array([each == level for each in status.levels])[status.codes]
        require(sample.size > 1, "times to an event need at least two rows.")
        require(
            event.any(),
            f"no row has the event ({self.status} = {level}), so all {sample.size:,} times are censored and there is "
            "nothing to estimate. Check `status` and `event`.",
        )
        time = with_ties(sample.numbers(self.time))
        require(time.any(), f"every time in '{self.time}' is 0. Check that column, or record it in a finer unit.")
        for doubt in (*self._doubts_of_time(sample, time), *self._doubts_of_status(sample, level, event)):
            outcome.warn(doubt)
        return FollowUp(time, event, level)

    def _doubts_of_time(self, sample: Sample, time: Floats) -> Iterator[str]:
        if zeros := int((time == 0).sum()):
            yield (
                f"'{self.time}' is 0 in {counted(zeros, 'row')}, kept as ending at the very start of follow-up. If 0 "
                "means unknown, or never followed, filter those rows out in a transform step."
            )
        longest = time.max()
        if _YEARS[0] <= time.min() and longest <= _YEARS[1]:
            yield (
                f"'{self.time}' looks like a calendar year, but was taken as the length of follow-up. Subtract each "
                "row's start in a transform step."
            )
        if longest in _CODES and longest > _CODE_APART * time[time < longest].max(initial=0) > 0:
            yield (
                f"At {sample.place(int(time.argmax()))}, '{self.time}' is {short(longest)}, far beyond its other "
                "values. If that is a code for missing, list it under `missing`. If it means that the event never "
                "came, give the length of follow-up in its place."
            )
        starts = {self.time.lower().replace(end, start) for end, start in _INTERVALS if end in self.time.lower()}
        for start in (name for name in sample.dataset.names if name.lower() in starts):
            yield (
                f"'{self.time}' looks like the end of a period that begins at '{start}', but every row was taken as "
                "at risk from 0. With one row for each subject, derive the difference in a transform step if time "
                "runs from its own start. Delayed entry, and several periods for one subject, cannot be analysed."
            )

    def _doubts_of_status(self, sample: Sample, level: str, event: Bools) -> Iterator[str]:
        if len(others := [each for each in sample.factor(self.status).levels if each != level]) > 1:
            yield (
                f"In '{self.status}', {listing(others)} were all taken as censored. If one is another event that rules "
                f"out '{level}' (a competing risk), survival is that of a world without it, and hazards are of this "
                "cause alone. To count several values as the event, derive the status in a transform step."
            )
        if self.event is None and _NAMES_CENSORING.search(self.status):
            yield (
                f"{self.status} = {level} was taken as the event, but the name suggests that it marks those without "
                "it. Set `event` to the value that is meant."
            )
        elif _NAMES_CENSORING.match(level):
            yield (
                f"`event` is '{level}', which sounds like those without the event. Unless the length of follow-up "
                "itself is wanted, name the value that ends it, such as death or failure."
            )
        if event.all() and (blank := self._blank_for_censored(sample.dataset, level)):
            yield (
                f"Every row that was used had the event, and rows with no '{blank}' were left out. If those are the "
                "ones without the event, survival is understated: give each its length of follow-up and a status "
                "for censored, as with `coalesce` in a transform step."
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

    def warn_of_subjects(self, sample: Sample, outcome: Outcome, residuals: Floats) -> None:
        """`residuals` are each row's events less those that the analysis expects of it."""
        used = [*(each.column for each in self.uses()), *self.by]
        names = [name for name in candidates(sample, self.time, used)[0] if names_subjects(name)]
        one_group, df = np.zeros(sample.size, np.int8), floats([sample.size - 1])
        level = floats([check_level(sample, self.by, sample.size)])
        leftovers = Leftovers(sample, self.time, [], self.by, residuals, one_group, df, level, "regression")
        for name, _, _ in alike_subjects(leftovers, names):
            outcome.warn(
                f"The rows do not look independent, which the tests and intervals assume: those with the same "
                f"'{name}' fare alike. Keep one row for each, or compare within each by a `cox_regression` step "
                f"with `strata: {to_yaml(name)}`."
            )


def unexpected_events(curve: Curve, time: Floats, event: Bools) -> Floats:
    """Martingale residuals, from the Nelson-Aalen cumulative hazard."""
    return event - curve.read(np.cumsum(curve.events / curve.at_risk), time, 0.0)


def _written(level: str) -> str:
    return level if level.isdecimal() else to_yaml(level)
