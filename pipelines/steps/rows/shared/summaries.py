"""The option `summarise` of a transform."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from ....data.column import Column
from ....data.dataset import Dataset, UnknownColumnError
from ....data.summarising import Groups
from ....errors import OptionError, StepFaults, counted, loosely
from ....expressions import Calculator, Expression, ExpressionError, check_summary
from ....spec.options import Distinct, Options, Text
from ...base.outcome import Outcome
from .calculating import Faults, Written


class Summarise(Options):
    """Reduce the rows to one for each group."""

    by: Distinct[Text] = Field(default=[])
    columns: dict[str, Expression] = Field(min_length=1)

    def apply(self, data: Dataset, calculator: Calculator, carried: Sequence[str], outcome: Outcome) -> Dataset:
        """The `carried` columns are known to have one value in each group, and are kept."""
        try:
            groups = Groups.of(data, [*calculator.within, *self.by])
        except UnknownColumnError as error:
            raise StepFaults([OptionError("summarise", str(error), "by")]) from None
        calculator, faults, made = replace(calculator, within=groups.by), Faults(), dict[str, Column]()
        for name, text in self.columns.items():
            with faults.of(Written(text, "summarise", ("columns", name))):
                made[name] = _summary(name, text, data, groups, calculator, outcome)
            # In `{rt: mean(rt), spread: sd(rt)}` the second still means the rows' own `rt`.
            if name in made and loosely(name) not in map(loosely, data.names):
                data = data.with_columns({name: made[name]})
        faults.raise_any()
        for name in groups.by:
            if missing := data.column(name).values.null_count():
                outcome.warn(f"'{name}' is missing in {counted(missing, 'row')}, which were summarised together.")
        return groups.summary(made | {name: data.column(name) for name in carried if name not in made})


def _summary(name: str, text: str, data: Dataset, groups: Groups, calculator: Calculator, outcome: Outcome) -> Column:
    if loosely(name) in map(loosely, groups.by):
        raise ExpressionError(f"'{name}' is already one of the columns under `by`. Choose another name.")
    check_summary(text)
    column = calculator.column(text, data)
    if levels := calculator.orders[""]:
        column = replace(column, levels=levels)
    if (mixed := groups.first_mixed(column)) is not None:
        raise ExpressionError(
            f"`{text}` has several values for {groups.name(mixed)}. Reduce them to one, as in `mean({text})`, or add "
            "the column to `by`."
        )
    empty = column.values.gather(groups.first_rows).is_null()
    if empty.any():
        outcome.warn(
            f"'{name}' is missing for {counted(int(empty.sum()), 'group')} (first {groups.name(empty.arg_true()[0])}): "
            f"there are too few values for `{text}`, or it has no answer."
        )
    return column
