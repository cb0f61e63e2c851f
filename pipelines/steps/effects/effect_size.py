"""The `effect_size` step."""

from collections.abc import Callable
from typing import Annotated, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Floats, Ints, divide, floats
from ....stats.effects.effect_size import confidence_belt
from ....stats.errors import AnalysisError
from ...conclusions import Conclusion, Row, Tables
from ...errors import refuse_if
from ...figure import Axis, Band, Figure, Intervals, Rule, word
from ...spec.options import NumberOrInfinity, Text
from ..base.outcome import GROUPS_DRAWN, Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataOrReportedStep, Lead
from .shared.effect_tables import EFFECT_LEAD, EFFECT_TABLES, EffectOptions, Ratios

NumberOrColumn: TypeAlias = Annotated[NumberOrInfinity | str | None, Field(union_mode="left_to_right")]
_INPUTS = ("f", "t", "r_squared", "df1", "df2", "n", "group_size")


class EffectSizeStep(EffectOptions, DataOrReportedStep):
    """How large an effect is, from a reported F, t or R².

    Give one of `f`, `t` and `r_squared`, with its degrees of freedom. With `data`, each of these options is a column
    or one number for all rows, and the figure is a forest plot.

    In the fixed model the limits invert the noncentral F distribution, and η² = λ/(λ + N) with N the number of
    observations (Fleishman 1980). In the random model they come from the central F, and η² is the variance-component
    estimate (F - 1)/(F + group size - 1).

    | Interval against `trivial` | Verdict |
    |---|---|
    | wholly above it | `important` |
    | above zero and wholly below it | `real_but_trivial` |
    | from zero and wholly below it | `negligible` |
    | above zero and across it | `real` |
    | from zero and across it | `inconclusive` |

    An interval of [0, 0] is judged by the upper limit that F = 1 would give.
    """

    tables: ClassVar[dict[str, str]] = EFFECT_TABLES
    lead: ClassVar[Lead | None] = EFFECT_LEAD

    f: NumberOrColumn = None
    """The F ratio."""
    t: NumberOrColumn = None
    """A t statistic, on `df2` degrees of freedom."""
    r_squared: NumberOrColumn = None
    """R², with `df1` predictors."""
    df1: NumberOrColumn = None
    """The effect's degrees of freedom."""
    df2: NumberOrColumn = None
    """The error degrees of freedom."""
    n: NumberOrColumn = None
    """The number of observations. The default, df1 + df2 + 1, is wrong for one factor among several."""
    group_size: NumberOrColumn = None
    """Observations per level of a random factor. The default is n/(df1 + 1)."""
    label: Text | None = None
    """The effect's name; with `data`, the column of names."""
    belt: bool = False
    """Draw the confidence belt of the first statistic, with its F and limits marked."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = [name for name in _INPUTS[:3] if getattr(self, name) is not None]
        refuse_if(len(given) != 1, (given or ["f"])[-1], "give exactly one of `f`, `t` and `r_squared`.")
        self.require_present("the degrees of freedom are needed.", *(["df2"] if given == ["t"] else ["df1", "df2"]))
        refuse_if(given == ["t"] and self.df1 not in (None, 1), "df1", "t has one df, `df2`. Remove `df1`.")
        self.check_effect_options()
        if self.model == "fixed":
            self.require_absent("`group_size` belongs to `model: random`.", "group_size")
        else:
            self.require_absent("the belt is drawn for the fixed model.", "belt")
        for each in self.uses() if self.data is None else ():
            refuse_if(each.option != "label", each.option, f"'{each.column}' is no number. For a column, add `data:`.")
        numbers = {name: floats([value]) for name in _INPUTS if isinstance(value := getattr(self, name), float)}
        for option, wrong, message in _faults(numbers):
            refuse_if(wrong.any(), option, message)
        return self

    def uses(self) -> list[Use]:
        columns = {name: value for name in _INPUTS if isinstance(value := getattr(self, name), str)}
        return [*use("number", **columns), *use("category", label=self.label)]

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return self.conclude_effect(row)

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        values = {name: floats([value]) for name in _INPUTS if (value := getattr(self, name)) is not None}
        self._add(values, [self.label or "effect"], np.zeros(1, np.int64), outcome, context)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        values = {
            name: sample.numbers(value) if isinstance(value, str) else np.full(sample.size, value)
            for name in _INPUTS
            if (value := getattr(self, name)) is not None
        }
        groups = np.zeros(sample.size, np.int64) if sample.group is None else sample.group.astype(np.int64)
        kept = np.ones(sample.size, dtype=bool)
        for option, wrong, message in _faults(values):
            for row in np.flatnonzero(wrong)[::-1]:
                outcome.leave_out(int(groups[row]), f"{sample.place(row)}: `{option}` {message}")
            kept &= ~np.isin(groups, groups[wrong])
        if self.label is None:
            rows = np.arange(sample.size) if sample.rows is None else sample.rows
            terms = np.array([f"row {row}" for row in (rows + 1).tolist()], dtype=object)
        else:
            label = sample.categorical[self.label]
            terms = np.array(label.levels, dtype=object)[label.codes]
        if kept.any():
            self._add({name: each[kept] for name, each in values.items()}, terms[kept], groups[kept], outcome, context)

    def _add(
        self,
        values: dict[str, Floats],
        terms: ArrayLike,
        groups: Ints,
        outcome: Outcome,
        context: Context,
    ) -> None:
        df2 = values["df2"]
        df1 = values.get("df1", np.ones_like(df2))
        if "r_squared" in values:
            f = divide(values["r_squared"] / df1, (1 - values["r_squared"]) / df2)
        else:
            f = values["f"] if "f" in values else values["t"] ** 2
        n = values.get("n", df1 + df2 + 1)
        size, partial = values.get("group_size", n / (df1 + 1)), n > (df1 + df2 + 1) * (1 + 1e-12)
        ratios = Ratios(np.array(terms, dtype=object), f, df1, df2, n, size, groups, partial)
        columns = self.add_effects(outcome, ratios)
        if not context.figures:
            return
        for group in np.unique(groups)[:GROUPS_DRAWN]:
            outcome.figures.append(self.effects_figure(ratios, columns, int(group)))
        if self.belt and np.isfinite(f[0]):
            limits = [columns[f"noncentrality_{part}"][0] for part in ("median", "lower", "upper")]
            outcome.figures.append(self._belt(f[0], df1[0], df2[0], limits))

    def _belt(self, f: float, df1: float, df2: float, limits: list[float]) -> Figure:
        noncentrality = np.linspace(0, max(1.25 * limits[2], 10), 60)
        try:
            belt = confidence_belt(noncentrality, df1, df2, self.confidence)
        except AnalysisError:
            raise AnalysisError("the belt cannot be drawn for these degrees of freedom. Remove `belt`.") from None
        estimate, lower, upper = ([limit] for limit in limits)
        return Figure(
            name="belt",
            x=Axis(label=word("noncentrality"), limits=(0, noncentrality[-1])),
            y=Axis(label=word("f_ratio"), limits=(0, max(2.2 * f, 1.5 * belt.lower[-1]))),
            layers=[
                Band(x=noncentrality, lower=belt.lower, upper=belt.upper, label=word("belt")),
                Rule(y=f, label=word("observed_f"), colour=1),
                Intervals(at=[f], estimate=estimate, lower=lower, upper=upper, horizontal=True, label=word("limits")),
            ],
        )


def _faults(values: dict[str, Floats]) -> list[tuple[str, Bools, str]]:
    """For each option that is known: the rows where it is impossible, and what it should be."""
    df1 = values.get("df1", 1.0 if "t" in values else 0.0)
    least_n = (df1 + values.get("df2", 0.0) + 1) * (1 - 1e-12)
    rules: dict[str, tuple[Callable[[Floats], Bools], str]] = {
        "f": (lambda f: f >= 0, "should be zero or more. For a signed statistic, use `t`."),
        "t": (lambda t: ~np.isnan(t), "should be a number."),
        "r_squared": (lambda r: (r >= 0) & (r <= 1), "should lie between 0 and 1. Write 65% as 0.65."),
        "df1": (lambda df: (df >= 0.5) & (df <= 1e12), "should lie between 0.5 and 1e12."),
        "df2": (lambda df: (df >= 0.5) & (df <= 1e12), "should lie between 0.5 and 1e12."),
        "n": (lambda n: (n >= least_n) & np.isfinite(n), "counts all observations, so is at least df1 + df2 + 1."),
        "group_size": (lambda size: (size > 1) & np.isfinite(size), "is the observations per level, more than 1."),
    }
    return [(name, ~holds(values[name]), message) for name, (holds, message) in rules.items() if name in values]
