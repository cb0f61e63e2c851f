"""The `check` step."""

from typing import ClassVar

import numpy as np
import polars as pl
from pydantic import Field

from ....stats.factors import Codes
from ...data.dataset import Dataset
from ...errors import counted
from ...expressions import Calculator, Condition, columns_in
from ...spec.options import Many
from ..base.outcome import Outcome
from ..base.sample import Use, draw_sample
from ..base.step import Context
from .shared.calculating import CalculatingStep, Faults, Written, written

ROWS_KEPT = 1000
_OWN_COLUMNS = ("expectation", "problem", "line")


class CheckStep(CalculatingStep):
    """Expectations about a data set or a result table. One that is not met ends the run with exit code 1.

    A check that matches no row fails, and so does one that meets an undefined value; to allow missing values, write
    `x IS NULL OR x > 0`. With `by`, every group must have a matching row, and aggregates are taken within groups.
    """

    tables: ClassVar[dict[str, str]] = {
        "checks": "For each expectation: the rows checked, how many fail or are undefined, and whether it passed.",
        "offending": f"The first {ROWS_KEPT:,} rows that break each expectation, with their line in the file.",
    }

    where: Condition | None = None
    """Check only the rows for which this is true."""
    expect: Many[Condition] = Field(min_length=1)
    """What must be true of every row."""

    def uses(self) -> list[Use]:
        return []

    def expressions(self) -> list[Written]:
        return [*written("where", self.where), *written("expect", self.expect)]

    def run(self, context: Context) -> Outcome:
        assert context.data is not None
        data, outcome = context.data, Outcome()
        group: Codes = np.zeros(data.height, np.int64)
        calculator, faults, failures = Calculator(data, self.by), Faults(), []
        if self.by and data.height:
            sample = draw_sample(data, [], self.by, False, outcome)
            assert sample.group is not None
            if sample.rows is not None:
                failures.append(f"{counted(data.height - sample.size, 'row')} without a `by` value cannot be checked")
                data = data.take(pl.Series(sample.rows))
            group = sample.group
        for where in written("where", self.where):
            with faults.of(where):
                matches = calculator.condition(where.text, data)
                if undefined := matches.null_count():
                    outcome.warn(f"`where` is undefined in {counted(undefined, 'row')}, which went unchecked.")
                rows = matches.fill_null(False).arg_true()
                data, group = data.take(rows), group[rows.to_numpy()]
        checked = np.bincount(group, minlength=len(outcome.groups))
        if not checked.all():
            scope = f" in {outcome.group_name(int(checked.argmin()))}" if outcome.by else ""
            failures.append(f"no row matches `{self.where}`{scope}" if self.where else f"'{data.name}' has no rows")
        for each in written("expect", self.expect):
            with faults.of(each):
                holds = calculator.condition(each.text, data, expects_absence=True)
                failures += self._check(each.text, holds, data, group, checked, outcome)
        faults.raise_any()
        for warning in calculator.warnings:
            outcome.warn(warning)
        outcome.failure = "; ".join(failures) + "." if failures else None
        return outcome

    def _check(
        self, text: str, holds: pl.Series, data: Dataset, group: Codes, checked: Codes, outcome: Outcome
    ) -> list[str]:
        undefined, false = holds.is_null().to_numpy(), ~holds.fill_null(True).to_numpy()
        failed, unknown = (np.bincount(group[rows], minlength=len(checked)) for rows in (false, undefined))
        passed = (checked > 0) & (failed + unknown == 0)
        columns = {"expectation": text, "n": checked, "failed": failed, "undefined": unknown, "passed": passed}
        outcome.add("checks", columns, np.arange(len(checked)))
        rows = np.flatnonzero(false | undefined)[:ROWS_KEPT]
        if not len(rows):
            return []
        shown, named = data.take(pl.Series(rows)), [data.resolve(name) for name in columns_in(text)]
        groups = {data.resolve(name) for name in self.by}
        names = [name for name in dict.fromkeys([*data.names[:1], *named, *data.names]) if name not in groups]
        values = {f"data_{name}" if name in _OWN_COLUMNS else name: _cells(shown, name) for name in names}
        problem = np.where(undefined[rows], "undefined", "false")
        places = {**({} if shown.files is None else {"path": shown.files.cast(pl.String)}), "line": shown.lines}
        values = {f"data_{name}" if name in places else name: cells for name, cells in values.items()}
        outcome.add("offending", {"expectation": text, "problem": problem, **places, **values}, group[rows])
        counts = {"is false": int(false.sum()), "is undefined": int(undefined.sum())}
        how = " and ".join(f"{problem} in {count:,}" for problem, count in counts.items() if count)
        first = "".join(f", {name} = {_shown(values, name)}" for name in named[:3] if name in values)
        return [f"`{text}` {how} of {counted(data.height, 'row')} (first at {shown.place(0)}{first})"]


def _cells(data: Dataset, name: str) -> pl.Series:
    values = data.column(name).values
    plain = values.dtype == pl.Boolean or (values.dtype.is_numeric() and values.is_finite().all())
    return values if plain else data.column(name).as_text()


def _shown(values: dict[str, pl.Series], name: str) -> str:
    value = values[name][0]
    return "missing" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
