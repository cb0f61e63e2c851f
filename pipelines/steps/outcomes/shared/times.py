"""The options `time`, `status` and `event`, and what can be wrong with their columns."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .....stats.arrays import Bools, Floats, floats
from .....stats.errors import require
from .....stats.models.dependence import within_classes
from .....stats.outcomes.kaplan_meier import Curve
from .....stats.outcomes.times import with_ties
from ....data.column import find_level
from ....data.dataset import Dataset, UnknownColumnError
from ....data.row_labels import names_subjects
from ....errors import InputError, OptionError, counted, listing, suggestion
from ....numerals import short
from ....spec.options import Text
from ....spec.yaml_writer import to_yaml
from ...base.dependent_rows import candidates
from ...base.outcome import Outcome
from ...base.sample import Sample, Use, use
from ...base.step import DataStep
from ...base.traps import check_level

MAX_STATUSES = 5
_LEAST_WITHIN_SUBJECTS = 0.05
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
        if (count := column.values.drop_nulls().n_unique()) > 2 and self._is_swapped(dataset):
            return OptionError(
                "status",
                f"'{self.status}' has {count:,} values and '{self.time}' only those of a status, so they look swapped. "
                f"Write `time: {to_yaml(self.status)}` and `status: {to_yaml(self.time)}`.",
            )
        if count > MAX_STATUSES:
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
        times = dataset.numbers(self.time).drop_nulls()
        if not dataset.has_numbers(self.status) or not len(times) or not times.is_in([0.0, 1.0, 2.0]).all():
            return False
        return dataset.column(self.status).values.drop_nulls().n_unique() > max(times.n_unique(), 3)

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
        if zeros := int((time == 0).sum()):
            outcome.warn(
                f"'{self.time}' is 0 in {counted(zeros, 'row')}, kept as ending at the very start of follow-up. If 0 "
                "means unknown, or never followed, filter those rows out in a transform step."
            )
        if len(others := [each for each in sample.factor(self.status).levels if each != level]) > 1:
            outcome.warn(
                f"In '{self.status}', {listing(others)} were all taken as censored. If one is another event that rules "
                f"out '{level}' (a competing risk), survival is that of a world without it, and hazards are of this "
                "cause alone. To count several values as the event, derive the status in a transform step."
            )
        if self.event is None and _NAMES_CENSORING.search(self.status):
            outcome.warn(
                f"{self.status} = {level} was taken as the event, but the name suggests that it marks those without "
                "it. Set `event` to the value that is meant."
            )
        return FollowUp(time, event, level)

    def warn_of_subjects(self, sample: Sample, outcome: Outcome, residuals: Floats) -> None:
        """`residuals` are each row's events less those that the analysis expects of it."""
        used = [*(each.column for each in self.uses()), *self.by]
        names = [name for name in candidates(sample, self.time, used)[0] if names_subjects(name)]
        for name in names:
            codes = sample.dataset.row_labels.subjects[name].codes
            codes = codes if sample.rows is None else codes[sample.rows]
            if (count := int((known := codes >= 0).sum())) < 6:
                continue
            test = within_classes(residuals[known], codes[known], np.zeros(count, dtype=int), floats([count - 1]))
            level = check_level(sample, self.by, sample.size) / len(names)
            if test.p_value[0] < level and test.correlation[0] > _LEAST_WITHIN_SUBJECTS:
                outcome.warn(
                    f"The rows do not look independent, which the tests and intervals assume: those with the same "
                    f"'{name}' fare alike. Keep one row for each, or compare within each by a `cox_regression` step "
                    f"with `strata: {to_yaml(name)}`."
                )
                return


def unexpected_events(curve: Curve, time: Floats, event: Bools) -> Floats:
    """Martingale residuals, from the Nelson-Aalen cumulative hazard."""
    return event - curve.read(np.cumsum(curve.events / curve.at_risk), time, 0.0)


def _written(level: str) -> str:
    return level if level.isdecimal() else to_yaml(level)
