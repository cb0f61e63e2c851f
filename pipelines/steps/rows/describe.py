"""The `describe` step."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ....stats.arrays import Bools, Floats, Ints
from ....stats.equal_groups import Groups
from ....stats.factors import Factor, cross
from ....stats.means.description import describe
from ...figure import Axis, Figure, word
from ...spec.options import Distinct, Text
from ..base.ledger import Ledger
from ..base.outcome import Outcome
from ..base.plots import histogram
from ..base.sample import Sample, Use, draw_sample, use
from ..base.step import Context, DataStep

LEVELS_COUNTED = 100
COLUMNS_DRAWN = 6


class DescribeStep(DataStep):
    """Summaries of columns: the mean with its interval, spread and quartiles of numbers; counts of categories.

    Each column uses all its own values, whatever is missing in the others.
    """

    tables: ClassVar[dict[str, str]] = {
        "summary": "A row for each column. The limits are the mean's.",
        "counts": f"The count and share of each level of a text column; the {LEVELS_COUNTED} commonest of more.",
    }
    complete_rows: ClassVar[bool] = False

    columns: Distinct[Text] = Field(default=[])
    """The columns to describe. The default is all."""

    def uses(self) -> list[Use]:
        return use("either", columns=self.columns)

    def columns_read(self) -> list[str] | None:
        return super().columns_read() if self.columns else None

    def run(self, context: Context) -> Outcome:
        data = context.data
        if self.columns or data is None:
            return super().run(context)
        outcome, groups = Outcome(), {data.resolve(name) for name in self.by}
        names = [name for name in data.names if name not in groups]
        for name in names:
            if (fault := data.column(name).open_fault) and fault.misread and not data.column(name).is_ordered:
                outcome.warn(f"Described as text: {data.fault(name)}")
        uses = [Use("columns", name, "number" if data.column(name).is_quantity else "category") for name in names]
        step = self.model_copy(update={"columns": names})
        step.analyse_groups(draw_sample(data, uses, self.by, False, outcome), outcome, context)
        return outcome

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        ledger = Ledger(outcome, context)
        groups = ledger.groups_of(sample)
        every = np.arange(groups.count)
        for name in self.columns:
            present = ~sample.missing(name)
            n = groups.tally(present)
            row = {"name": name, "n": n, "missing": groups.sizes - n}
            if name in sample.categorical:
                column = sample.dataset.column(name)
                if (fault := column.open_fault) and fault.censored and not column.levels:
                    ledger.warn(f"Described as text: {sample.dataset.fault(name)}", every)
                levels = _add_counts(sample.categorical[name], present, groups, ledger)
                outcome.add("summary", row | {"levels": levels}, every)
                continue
            values = sample.numbers(name)
            self._add_numbers(name, values, present, groups, outcome)
            ledger.undefined(
                f"'{name}' has fewer than two values, so its spread and interval are undefined.", every[n < 2]
            )
            if context.figures and not self.by and n[0] > 1 and len(outcome.figures) < COLUMNS_DRAWN:
                x, y = Axis(label=name), Axis(label=word("rows"))
                ledger.draw([Figure(name="histogram", x=x, y=y, layers=[histogram(values[present])])], 0)
        ledger.close()

    def _add_numbers(self, name: str, values: Floats, present: Bools, groups: Groups, outcome: Outcome) -> None:
        for stack in groups.stacks(present):
            row = {"name": name, "n": stack.size, "missing": groups.sizes[stack.groups] - stack.size}
            found = vars(describe(stack.of(values), self.confidence)) if stack.size else {}
            outcome.add("summary", row | found, stack.groups)


def _add_counts(factor: Factor, present: Bools, groups: Groups, ledger: Ledger) -> Ints:
    """Returns how many levels each group has."""
    if not present.any():
        return np.zeros(groups.count, np.int64)
    cell, cells = cross([groups.of_rows[present], factor.codes[present]])
    (group, code), counts = cells.T, np.bincount(cell)
    levels = np.bincount(group, minlength=groups.count)
    commonest_first = np.lexsort((-counts, group))
    place = np.arange(len(cells)) - (np.cumsum(levels) - levels)[group]
    shown = np.sort(commonest_first[place < LEVELS_COUNTED])
    ledger.warn(
        f"'{factor.name}' has more than {LEVELS_COUNTED} levels; only the commonest are counted.",
        np.flatnonzero(levels > LEVELS_COUNTED),
    )
    names, share = [factor.levels[each] for each in code[shown].tolist()], counts / np.bincount(group, counts)[group]
    row = {"name": factor.name, "level": names, "n": counts[shown], "share": share[shown]}
    ledger.outcome.add("counts", row, group[shown])
    return levels
