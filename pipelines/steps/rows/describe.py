"""The `describe` step."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from ....stats.factors import Factor
from ....stats.means.description import describe
from ...figure import Axis, Figure, word
from ...spec.options import Distinct, Text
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

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        for name in self.columns:
            present = ~sample.missing(name)
            row = {"name": name, "n": int(present.sum()), "missing": int((~present).sum())}
            if name in sample.categorical:
                column, whole = sample.dataset.column(name), sample.categorical[name]
                if (fault := column.open_fault) and fault.censored and not column.levels:
                    outcome.warn(f"Described as text: {sample.dataset.fault(name)}")
                factor = Factor(name, whole.codes[present], whole.levels).compact()
                outcome.add("summary", row | {"levels": len(factor.levels)})
                _add_counts(factor, outcome)
                continue
            values = sample.numbers(name)[present]
            outcome.add("summary", row | (vars(describe(values, self.confidence)) if len(values) else {}))
            if len(values) < 2:
                outcome.undefined(f"'{name}' has fewer than two values, so its spread and interval are undefined.")
            elif context.figures and not self.by and len(outcome.figures) < COLUMNS_DRAWN:
                x, y = Axis(label=name), Axis(label=word("rows"))
                outcome.figures.append(Figure(name="histogram", x=x, y=y, layers=[histogram(values)]))


def _add_counts(factor: Factor, outcome: Outcome) -> None:
    counts = np.bincount(factor.codes, minlength=len(factor.levels))
    shown = np.sort(np.argsort(-counts, kind="stable")[:LEVELS_COUNTED])
    if len(shown) < len(counts):
        outcome.warn(f"'{factor.name}' has more than {LEVELS_COUNTED} levels; only the commonest are counted.")
    if len(shown):
        levels = [factor.levels[code] for code in shown]
        outcome.add(
            "counts", {"name": factor.name, "level": levels, "n": counts[shown], "share": counts[shown] / counts.sum()}
        )
