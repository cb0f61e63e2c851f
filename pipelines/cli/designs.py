"""The design that a table's columns suggest, as analyses for `init` to try."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...stats.factors import Codes, cross
from ..data.dataset import Dataset
from ..data.row_labels import has_word, names_subjects

_TRIED, _MOST_LEVELS = 6, 12
_OUTCOMES = """outcome response result event status died dead death survived alive success correct cured relapse
    admitted case disease passed low y"""
_CAUSES = "sex gender male female group arm treat treated treatment condition exposed smoke smoker"
_YES_NO = ({"0", "1"}, {"false", "true"}, {"no", "yes"}, {"n", "y"})
_OCCASIONS = (("post", "pre"), ("after", "before"), ("followup", "baseline"), ("t2", "t1"))


class Suggestion(NamedTuple):
    """Of those with one `name`, the first that runs is kept."""

    name: str
    options: dict[str, Any]


@dataclass(frozen=True)
class Design:
    dataset: Dataset
    # The columns that are sound, and mostly filled.
    names: Sequence[str]

    @cached_property
    def _codes(self) -> dict[str, Codes]:
        return {name: self.dataset.column(name).categories()[0].astype(np.int64) + 1 for name in self.names}

    @cached_property
    def _levels(self) -> dict[str, int]:
        return {name: int(codes.max()) for name, codes in self._codes.items()}

    def _cells(self, *names: str) -> int:
        return len(cross([self._codes[name] for name in names])[1])

    @cached_property
    def identifiers(self) -> list[str]:
        return [name for name in self.names if self._identifies(name)]

    def _identifies(self, name: str) -> bool:
        column, levels, height = self.dataset.column(name), self._levels[name], self.dataset.height
        values = column.values.drop_nulls()
        if column.is_number and (values.cast(float) % 1 != 0).any():
            return False
        # `judge_2` holds that judge's scores, and `animals` a count.
        is_unit = names_subjects(name) and levels > 4 and not re.search(r"[\ds]$", name)
        if is_unit or re.search(r"(^|[\W_])(id|no|number)$", name, re.IGNORECASE):
            return True
        if column.is_number and (values.diff().drop_nulls() == 1).all():
            return True
        # Whatever its name: runs of equal length, in each of which another column takes every value once.
        runs = np.count_nonzero(np.diff(self._codes[name])) + 1
        occasions = (other for other in self.names if 1 < self._levels[other] == height / levels < levels)
        if runs == levels >= 8 and any(self._cells(name, other) == height for other in occasions):
            return not has_word(name, "dose level conc concentration temperature temp age year day time week")
        return column.is_text and levels > _MOST_LEVELS

    @cached_property
    def subject(self) -> str | None:
        """The finest identifier that has several rows."""
        repeated = [name for name in self.identifiers if 3 <= self._levels[name] <= 0.5 * self.dataset.height]
        return max(repeated, key=lambda name: (names_subjects(name), self._levels[name]), default=None)

    @cached_property
    def measures(self) -> list[str]:
        """Likely responses first: an outcome tends to come last, and to take values that nobody set."""
        few = min(5, self.dataset.height / 2)
        found = [name for name in self._others if self.dataset.column(name).is_number and self._levels[name] > few]
        return sorted(found, key=lambda name: (self._is_set(name), -self.names.index(name)))

    def _is_set(self, name: str) -> bool:
        return len(counts := np.bincount(self._codes[name])[1:]) > 1 and 1 < counts.min() >= 0.7 * counts.max()

    @cached_property
    def factors(self) -> list[str]:
        most = min(_MOST_LEVELS, self.dataset.height / 2)
        found = [name for name in self._others if name not in self.measures and 2 <= self._levels[name] <= most]
        return sorted(found, key=lambda name: self.dataset.column(name).is_number)

    @cached_property
    def _others(self) -> list[str]:
        return [name for name in self.names if name not in self.identifiers]

    def suggestions(self) -> Iterator[Suggestion]:
        """The likeliest first. Rows that share a subject are never taken as independent."""
        if self.subject:
            yield from self._repeated(self.subject)
        elif found := [*self._counted(), *self._timed()]:
            yield from found
        else:
            yield from self._independent()

    def _repeated(self, subject: str) -> Iterator[Suggestion]:
        varying = [name for name in self._others if self._cells(subject, name) > self._levels[subject]]
        if not (response := next((name for name in self.measures if name in varying), None)):
            return
        within = [name for name in self.factors if name in varying and not self._is_outcome(name)][:2]
        between = [name for name in self.factors if name not in varying][:1]
        trends = [
            name for name in self.measures if name in varying and name != response and not has_word(name, "trial")
        ]
        common = {"response": response, "subject": subject}
        cells = self._cells(subject, *within)
        if within and cells == self._levels[subject] * self._cells(*within):
            if self._cells(*within) == 2 and cells == self.dataset.height and not between:
                yield Suggestion("repeated", {"type": "t_test", **common, "group": within[0]})
            yield Suggestion("repeated", {"type": "repeated_anova", **common, "within": within, "between": between})
        mixed = {"type": "mixed_model", "response": response}
        trends = [] if within else trends[:1]
        terms = {"predictors": [*within, *trends, *between], "factors": self._coded([*within, *between])}
        if trends:
            yield Suggestion("repeated", mixed | terms | {"random": [{"group": subject, "slopes": trends}]})
        yield Suggestion("repeated", mixed | terms | {"random": [subject]})

    def _coded(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if self.dataset.column(name).is_number]

    def _counted(self) -> Iterator[Suggestion]:
        """A row for each cell of a table, with its count."""
        numbers = [name for name in self.names if self.dataset.column(name).is_number]
        named = [name for name in numbers if re.fullmatch(r"counts?|freq(uency)?|n", name, re.IGNORECASE)]
        if len(counts := named or numbers) != 1 or not self.dataset.column(counts[0]).values.dtype.is_integer():
            return
        others = [name for name in self.names if name not in counts]
        if 1 < len(others) < 5 and {*others} <= {*self.factors} and self._cells(*others) == self.dataset.height:
            yield Suggestion("association", {"type": "contingency", "factors": others[:3], "count": counts[0]})

    def _timed(self) -> Iterator[Suggestion]:
        time = next((name for name in self.measures if has_word(name, "time futime days months followup")), None)
        status = next((name for name in self.factors if has_word(name, "status event died dead death")), None)
        if time and status and self._levels[status] == 2 and self._labels(status) in (*_YES_NO, {"1", "2"}):
            column = self.dataset.column(status)
            options = {"time": time, "status": status, "event": column.label(column.categories()[1][-1])}
            groups = sorted((name for name in self.factors if name != status), key=self._levels.__getitem__)
            yield Suggestion("survival", {"type": "survival", **options, **({"group": groups[0]} if groups else {})})

    def _labels(self, name: str) -> set[str]:
        column = self.dataset.column(name)
        return {column.label(value).lower() for value in column.categories()[1]}

    def _is_outcome(self, name: str) -> bool:
        """Yes or no, and named or placed like a response."""
        if self._levels[name] != 2 or has_word(name, _CAUSES):
            return False
        is_last = name == self._others[-1]
        return (has_word(name, _OUTCOMES) or is_last) if self._labels(name) in _YES_NO else has_word(name, _OUTCOMES)

    def _independent(self) -> Iterator[Suggestion]:
        outcomes = sorted(filter(self._is_outcome, self.factors), key=lambda name: has_word(name, _OUTCOMES))
        measures, factors = self.measures, [name for name in self.factors if name not in outcomes]
        for response, predictor in itertools.product(outcomes[-1:], [*measures[::-1], *factors][:_TRIED]):
            terms = {"predictors": [predictor], "factors": self._coded([predictor] * (predictor in factors))}
            yield Suggestion("odds", {"type": "logistic_regression", "response": response, **terms})
        for later, earlier in _OCCASIONS:
            for second in (name for name in measures if later in name.lower()):
                for first in (name for name in measures if name.lower() == second.lower().replace(later, earlier)):
                    yield Suggestion("change", {"type": "t_test", "columns": [second, first]})
        for response, factor in itertools.islice(itertools.product(measures, factors), _TRIED):
            two = self._levels[factor] == 2
            groups = {"type": "t_test", "group": factor} if two else {"type": "anova", "factors": [factor]}
            yield Suggestion("groups", {"type": groups["type"], "response": response} | groups)
        for predictor in measures[1:_TRIED]:
            yield Suggestion("trend", {"type": "regression", "response": measures[0], "predictors": [predictor]})
        for other in () if measures else self.factors[1:_TRIED]:
            yield Suggestion("association", {"type": "contingency", "factors": [self.factors[0], other]})
