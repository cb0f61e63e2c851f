"""The base classes of step types."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, Self, TypeAlias, TypeVar

import numpy as np
import polars as pl
from pydantic import Field, model_validator

from ....stats.effects.verdicts import Band
from ....stats.errors import AnalysisError
from ....stats.factors import members
from ...conclusions import Conclusion, Direction, Evidence, Row, Tables
from ...data.dataset import Dataset, UnknownColumnError
from ...errors import InputError, OptionError, refuse_if, suggestion
from ...results import Arranged, StepResult
from ...spec.options import Confidence, Distinct, Options, Proportion, Text
from .outcome import GROUPS_DRAWN, Outcome
from .sample import Sample, Use, draw_sample, is_number, numbers_for, use

Item = TypeVar("Item")
Value = TypeVar("Value")


class Spread(Protocol):
    """Maps a module-level function over chunks of work, here or on a cluster, and yields the answers in order."""

    def __call__(self, function: Callable[[Item], Value], items: Sequence[Item], /) -> Iterator[Value]: ...


class Share(Protocol):
    """Has `work` done for each number below `count`, here or elsewhere, and yields the answers in order."""

    def __call__(self, work: Callable[[Sequence[int]], list[Value]], count: int, /) -> Iterator[Value]: ...


def _unseen(done: int, total: int) -> None:
    pass


def one_by_one(work: Callable[[Sequence[int]], list[Value]], count: int) -> Iterator[Value]:
    return (work([number])[0] for number in range(count))


@dataclass(frozen=True)
class Context:
    """What the runner hands to a step."""

    seed: int
    # False when no report will be written, or for a group beyond those that are drawn.
    figures: bool
    spread: Spread
    data: Dataset | None = None
    fit: StepResult | None = None
    progress: Callable[[int, int], None] = _unseen
    # The data that a transform joins to its own.
    joined: Dataset | None = None
    share: Share = one_by_one

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)


class Lead(NamedTuple):
    """A step's leading estimate, which is compared across `by` groups. `labels` tell its rows apart."""

    table: str
    labels: tuple[str, ...]
    estimate: str = "estimate"
    lower: str = "lower"
    upper: str = "upper"
    # Whether it is a ratio, to be drawn on a log axis.
    ratio: bool = False
    # Where no column tells a group's rows apart: a name for each, in their order.
    names: tuple[str, ...] = ()


class Step(Options):
    """A step's options, and the work that they ask for. The class's docstring is its entry in the reference."""

    # Every table that the step can give, with what it holds.
    tables: ClassVar[dict[str, str]] = {}
    # The tables that are given only on request, with the option that asks for each.
    requested_by: ClassVar[dict[str, str]] = {}
    lead: ClassVar[Lead | None] = None
    # Whether `data:` can name the step itself.
    makes_rows: ClassVar[bool] = False
    # Whether the step is checked by running it, since the types in an expression follow from the rows that reach it.
    rehearsed: ClassVar[bool] = False

    type: str
    """The step type."""
    title: Text | None = None
    """The step's heading in the report."""
    text: Text | None = None
    """Markdown shown under the heading. It can quote results."""
    confidence: Confidence = 0.95
    """The level of the step's intervals. The default is the spec's."""
    alpha: Proportion = 0.05
    """The significance level. The default is the spec's."""

    def references(self) -> dict[str, str]:
        """The options `data`, `join` and `fit`, where set."""
        return {}

    def check_upstream(self, reference: str, upstream: "Step", table: str) -> None:
        """Raise an OptionError unless the step that a reference names can give what this one needs."""

    def columns_read(self) -> list[str] | None:
        """The columns of `data` that must be read; None for all."""
        return []

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        """What is wrong with the step's use of its data, found without analysing anything."""
        return iter(())

    def run(self, context: Context) -> Outcome:
        raise NotImplementedError

    def selects_terms(self) -> bool:
        """Whether the data decide which terms are tested."""
        return False

    def lead_band(self) -> Band | None:
        """The trivial values of the leading estimate, if one band holds for all its rows."""
        return None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """What a row of that table allows. The step's template sees it as `row.conclusion`."""
        raise NotImplementedError(f"{self.type} draws no conclusion from '{table}'")

    def decide(self, tables: Tables) -> object:
        """What takes several rows to decide, such as which result leads. The template sees it as `t.decisions`."""
        raise NotImplementedError(f"{self.type} makes no decisions")

    def arranged(self, tables: Mapping[str, pl.DataFrame], by: Sequence[str]) -> Arranged:
        """For a view that is `arranged`, rather than a result table row for row."""
        raise NotImplementedError(f"{self.type} arranges no table")

    def evidence(self, row: Row, direction: Direction, null: float = 0.0, size: str | None = None) -> Evidence:
        """From a row in the shared vocabulary. `size` names an estimate other than `estimate`, such as η²."""
        names = (size, f"{size}_lower", f"{size}_upper") if size else ("estimate", "lower", "upper")
        estimate, lower, upper = (row.get(name) for name in names)
        return Evidence(
            estimate, lower, upper, row.get("p_value"), self.alpha, self.confidence, null, direction,
            verdict=row.get("verdict"), p_below_trivial=row.get("p_below_trivial"),
        )  # fmt: skip

    def require_absent(self, reason: str, *options: str) -> None:
        """Refuse options that would otherwise be ignored."""
        for option in options:
            refuse_if(getattr(self, option) != type(self).model_fields[option].default, option, f"{reason} Remove it.")

    def require_present(self, reason: str, *options: str) -> None:
        for option in options:
            refuse_if(getattr(self, option) in (None, []), option, f"{reason} Add `{option}:`.")


class DataOrReportedStep(Step):
    """A step that works from rows, group by group, or without `data` from statistics written in the spec."""

    # Whether rows with a missing value are left out before `analyse` sees them.
    complete_rows: ClassVar[bool] = True

    data: Text | None = None
    """A data set, a `transform` step, or `step.table`."""
    by: Distinct[Text] = Field(default=[])
    """Repeat the step for each group of these columns."""
    adjust_by: Literal["holm", "fdr"] | None = None
    """Adjust each test's p-values across the `by` groups, in a column `p_across_groups`."""

    @classmethod
    def has_tests(cls) -> bool:
        return cls.conclude is not Step.conclude

    @model_validator(mode="after")
    def _roles(self) -> Self:
        if self.data is None:
            self.require_absent("`by` needs `data`.", "by")
        if not self.has_tests():
            self.require_absent(f"a {self.type} step makes no tests.", "adjust_by")
        refuse_if(
            self.adjust_by and not self.by, "adjust_by", "it adjusts across the groups of `by`. Add that, or remove it."
        )
        taken: dict[str, str] = {}
        for each in (*self.uses(), *use("category", by=self.by)) if self.data else ():
            if each.role != "mention" and (first := taken.setdefault(each.column, each.option)) != each.option:
                raise OptionError(each.option, f"'{each.column}' is already used as `{first}`. Name another column.")
        return self

    def uses(self) -> list[Use]:
        """The columns that the options name, `by` aside."""
        raise NotImplementedError

    def analyse(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        """Analyse one group. An AnalysisError leaves that group out."""
        raise NotImplementedError

    def analyse_reported(self, outcome: Outcome, context: Context) -> None:
        raise NotImplementedError

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        """Steps that can treat all groups in one pass override this instead of `analyse`."""
        work = GroupWork(self.analyse, sample, len(outcome.groups), context)
        for group, part in enumerate(context.share(work, len(outcome.groups))):
            _take_in(outcome, group, part)
            context.progress(group + 1, len(outcome.groups))

    def references(self) -> dict[str, str]:
        return {} if self.data is None else {"data": self.data}

    def check_upstream(self, reference: str, upstream: Step, table: str) -> None:
        if table not in upstream.tables and (table or not upstream.makes_rows):
            owner = reference.partition(".")[0]
            hint = suggestion(reference if table else "", [f"{owner}.{name}" for name in upstream.tables], "tables")
            raise OptionError("data", f"'{reference}' is not one of the tables of '{owner}'. {hint}")
        if (option := upstream.requested_by.get(table)) and not getattr(upstream, option):
            raise OptionError("data", f"'{reference}' is given only on request. Add `{option}: true` to that step.")

    def columns_read(self) -> list[str] | None:
        return [*(each.column for each in self.uses()), *self.by]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        for each in (*self.uses(), *use("category", by=self.by)):
            try:
                dataset.resolve(each.column)
                if is_number(each, dataset):
                    numbers_for(each, dataset)
            except UnknownColumnError as error:
                from ...hints.column_names import not_a_column

                hint = not_a_column(each.column, each.option, self.model_dump(), dataset.has)
                yield OptionError(
                    each.option, f"no column '{each.column}' in '{dataset.name}'. {hint}" if hint else str(error)
                )
            except InputError as error:
                yield error

    def run(self, context: Context) -> Outcome:
        outcome = Outcome()
        if context.data is None:
            self.analyse_reported(outcome, context)
        else:
            sample = draw_sample(context.data, self.uses(), self.by, self.complete_rows, outcome)
            self.analyse_groups(sample, outcome, context)
        return outcome


class DataStep(DataOrReportedStep):
    """A step that always works from rows."""

    data: Text
    """A data set, a `transform` step, or `step.table`."""


Work: TypeAlias = Callable[[Any, Outcome, Context], None]


def with_group(outcome: Outcome, group: int, context: Context, work: Work, subject: Any) -> None:
    _take_in(outcome, group, _part(group, context, work, subject))


def _part(group: int, context: Context, work: Work, subject: Any) -> Outcome | str:
    """One group's work in an outcome of its own, so that a failure leaves nothing half written; or why it failed."""
    part = Outcome()
    try:
        work(subject, part, context if group < GROUPS_DRAWN else replace(context, figures=False))
    except AnalysisError as error:
        return str(error)
    return part


def _take_in(outcome: Outcome, group: int, part: Outcome | str) -> None:
    if isinstance(part, str):
        outcome.leave_out(group, part)
    else:
        outcome.absorb(part, group)


class GroupWork:
    """The analysis of any of a sample's groups. It can be pickled, and so be done in another process."""

    def __init__(self, analyse: Work, sample: Sample, groups: int, context: Context) -> None:
        self.analyse, self.sample, self.context = analyse, sample, context
        self.rows = None if sample.group is None else list(members(sample.group, groups))

    def __call__(self, groups: Sequence[int]) -> list[Outcome | str]:
        samples = (self.sample if self.rows is None else self.sample.take(self.rows[group]) for group in groups)
        with np.errstate(all="ignore"):
            return [_part(group, self.context, self.analyse, each) for group, each in zip(groups, samples, strict=True)]

    def __reduce__(self) -> tuple[Any, ...]:
        sample = replace(self.sample, dataset=self.sample.dataset.detached())
        context = Context(self.context.seed, self.context.figures, map, sample.dataset)
        return GroupWork, (self.analyse, sample, len(self.rows or [None]), context)
