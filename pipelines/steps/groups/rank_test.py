"""The `rank_test` step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import floats
from ....stats.errors import AnalysisError
from ....stats.groups.rank_tests import SeveralLevels
from ...conclusions import Conclusion, Evidence, Row, Tables, conclude
from ...data.column import level_position
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, listing, refuse_if
from ...figure import word
from ...numerals import short
from ...spec.options import Number, Positive, Text
from ...spec.yaml_writer import to_yaml
from ..base.outcome import GROUPS_DRAWN, LeadAxis, Outcome
from ..base.sample import Role, Sample
from ..base.step import Context, Lead
from .shared.comparison import ComparisonStep
from .shared.figures import versus
from .shared.layouts import Independent, Layout, only_groups
from .shared.rank_checks import add_rank_checks
from .shared.rank_figures import RankFigures
from .shared.rank_levels import has_order, is_signed, quartiles, ranked
from .shared.rank_pairs import Comparer, Leading, Pairs
from .shared.rank_reading import ManyLevels, TwoLevels, by_ranks, many_levels, two_levels
from .shared.rank_tables import RankTables

# Pairs are given up to so many levels, and while the values times the pairs that each enters stay below the second.
MOST_PAIRED, MOST_PAIRED_VALUES = 100, 20_000_000


class RankTestStep(ComparisonStep):
    """Compare groups by their ranks: the Mann-Whitney, signed-rank, Kruskal-Wallis or Friedman test, by the layout.

    Independent groups take `response` and `group`. Matched data take `subject` as well, or `columns`. `response` alone
    is one sample. Two levels lead with the Hodges-Lehmann shift in the response's units. Text with `levels` is ranked
    in that order, and leads with the probability of superiority. The tests of two levels and of one sample are exact,
    given the ties, up to 100 values or nonzero differences. A warning says when the rows look paired or otherwise
    dependent, the response has two values, or the smaller of two groups is the more spread out.
    """

    tables: ClassVar[dict[str, str]] = {
        "summary": "One row: the leading effect, with the test's p-value and any verdict.",
        "effects": "`shift`, `superiority` and `rank_biserial`; or for three levels or more, `epsilon_squared` or "
        "`kendalls_w` with approximate limits.",
        "tests": "`mann_whitney`, `signed_rank`, `kruskal_wallis` or `friedman`. `zeros` counts dropped differences.",
        "pairs": "For 3 to 100 levels: each pair's shift with simultaneous limits, and Dunn's test (for matched data, "
        "the signed-rank test) with Holm's adjustment.",
        "groups": "Each level's count, median, quartiles and mean rank.",
    }
    lead: ClassVar[Lead | None] = Lead("summary", ())
    role: ClassVar[Role] = "ranked"

    data: Text
    """A data set, a `transform` step, or `step.table`."""
    null_value: Number | Text = Field(default=0.0, union_mode="left_to_right")
    """The value that one sample, or the shift of two levels, is tested against. For one sample of levels, a level."""
    trivial: Positive | None = None
    """The shift that would not matter, in the response's units; for ordered levels, the distance of the superiority
    from one half. Among three levels or more it judges each pair."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.check_layout()
        return self

    def check_several(self, levels: Sequence[str]) -> None:
        pick = "list two `columns`" if self.columns else f"pick two with `compare: {to_yaml(levels[:2])}`"
        for option, is_set in (("alternative", self.alternative != "two_sided"), ("null_value", self.null_value != 0)):
            refuse_if(is_set, option, f"this is for two levels, and there are {len(levels):,}. Remove it, or {pick}.")

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        if faults := list(super().faults(dataset)):
            yield from faults
            return
        try:
            self._comparer(self._scale(dataset))
        except OptionError as error:
            yield error

    @property
    def _measured(self) -> list[str]:
        return [self.response] if self.response else self.columns

    def _scale(self, dataset: Dataset) -> list[str]:
        """The ordered levels of the response, used or not; none for numbers."""
        scales = [[] if dataset.has_numbers(name) else list(dataset.column(name).levels) for name in self._measured]
        unlike = [name for name, scale in zip(self._measured, scales, strict=True) if scale != scales[0]]
        refuse_if(
            unlike,
            "columns",
            f"{listing([self._measured[0], *unlike[:1]])} are not on one scale. Give all columns the same `levels`.",
        )
        return scales[0]

    def _comparer(self, scale: Sequence[str]) -> Comparer:
        null = self.null_value
        if not scale:
            if isinstance(null, str):
                raise OptionError("null_value", f"should be a number, as the response is, not '{null}'.")
            return Comparer(self.confidence, null, self.trivial, is_ordered=False)
        refuse_if(
            (self.trivial or 0) >= 0.5,
            "trivial",
            "ordered levels have no units, so the bound is on the probability of superiority, as its distance from one "
            "half. It must be below 0.5: `trivial: 0.06` marks .44 to .56.",
        )
        if not self.is_one_sample:
            self.require_absent("Ordered levels have no units in which to shift them.", "null_value")
            return Comparer(self.confidence, 0.0, self.trivial, is_ordered=True)
        try:
            place = level_position(null if isinstance(null, str) else f"{null:g}", scale, self._measured[0])
        except AnalysisError as error:
            raise OptionError("null_value", f"name the level to compare the sample with: {error}") from None
        return Comparer(self.confidence, float(place), self.trivial, is_ordered=True)

    def _evidence(self, row: Row) -> Evidence:
        null = 0.5 if row["name"] == "superiority" else float(self.null_value)
        return self.evidence(row, self.alternative, null)

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        """Of a row of `summary` or `pairs`."""
        test = tables["tests"][0]
        if table == "pairs":
            lean = row["statistic" if test["name"] == "kruskal_wallis" else "rank_biserial"]
            return by_ranks(self._evidence(row), lean)
        if test["df"] is not None:
            return conclude(self.evidence(row, "unsigned"))
        return by_ranks(self._evidence(row), tables["effects"][-1]["estimate"])

    def decide(self, tables: Tables) -> TwoLevels | ManyLevels:
        if tables["tests"][0]["df"] is not None:
            return many_levels(tables, [self.conclude("pairs", row, tables) for row in tables["pairs"]])
        evidence = self._evidence(summary := tables["summary"][0])
        band = Comparer(self.confidence, evidence.null, self.trivial, summary["name"] == "superiority").band
        return two_levels(evidence, tables["effects"][-1]["estimate"], band)

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        comparer = self._comparer(scale := self._scale(sample.dataset))
        layout = self.arrange(self._on_scale(sample, scale) if scale else sample, outcome)
        groups = self.usable_groups(layout, outcome)
        if not len(groups):
            return
        layout = only_groups(layout, groups, len(outcome.groups))
        found = ranked(layout, len(groups))
        varies = has_order(layout, found, comparer.null_value)
        for group in groups[~varies]:
            outcome.leave_out(int(group), self._nothing_to_rank(layout))
        if not varies.any():
            return
        if not varies.all():
            layout, groups = only_groups(layout, np.flatnonzero(varies), len(groups)), groups[varies]
            found = ranked(layout, len(groups))
        tables = RankTables(outcome, layout, groups, layout.counts(len(groups)), comparer)
        compared = self._add_comparisons(tables, found.overall)
        outcome.lead_axis = _lead_axis(layout, comparer)
        middles = quartiles(layout, len(groups), bool(scale))
        tables.add_levels(middles, None if is_signed(layout) else found.overall, scale)
        add_rank_checks(outcome, self, layout, found, None if scale else middles[1], groups)
        drawing = RankFigures(self.group or "", self.response or word("value"), scale, comparer, compared)
        for position, group in enumerate(groups[:GROUPS_DRAWN] if context.figures else ()):
            own = only_groups(layout, np.array([position]), len(groups))
            figures = drawing.figures(own, middles[:, position], position)
            outcome.figures += (figure.model_copy(update={"group": int(group)}) for figure in figures)

    def _on_scale(self, sample: Sample, scale: Sequence[str]) -> Sample:
        """Each value as its level's place, so that a level which a column does not use still counts as a step."""
        places = {name: floats([scale.index(level) for level in sample.levels(name)]) for name in self._measured}
        return replace(sample, numeric={name: own[sample.numbers(name).astype(int)] for name, own in places.items()})

    def _nothing_to_rank(self, layout: Layout) -> str:
        if self.is_one_sample:
            null = f"'{self.null_value}'" if isinstance(self.null_value, str) else short(self.null_value)
            return f"all values equal the `null_value`, {null}, so there are no differences to rank. Report just that."
        if isinstance(layout, Independent):
            return "all values are equal, so there is nothing to rank. Check the response."
        if self.null_value:
            return "all differences equal the `null_value`, so there is nothing to rank. Report just that."
        return "all differences are zero: the conditions hold the same values. Check that one is not a copy."

    def _add_comparisons(self, tables: RankTables, overall: SeveralLevels) -> tuple[Pairs, Leading] | None:
        layout, count, width = tables.layout, len(tables.groups), len(tables.layout.levels)
        if width > 2:
            tables.add_several(overall)
            if width > MOST_PAIRED or layout.values.size * (width - 1) > MOST_PAIRED_VALUES:
                tables.outcome.warn(
                    f"{width:,} levels with {layout.values.size:,} values are too many to compare in pairs, so there "
                    "is only the overall test. Pick two with `compare`, or filter the levels in a transform step."
                )
                return None
        pairs = Pairs.among(tables.counts)
        compared = tables.comparer.compare(layout, pairs, count)
        if width > 2:
            tables.add_pairs(pairs, compared, overall)
        else:
            tables.add_two(compared, self.alternative)
        return pairs, compared.leading


def _lead_axis(layout: Layout, comparer: Comparer) -> LeadAxis:
    """Among three levels or more, `trivial` is for the pairs and not for the share that leads."""
    if len(layout.levels) > 2:
        return LeadAxis(word("epsilon_squared" if isinstance(layout, Independent) else "kendalls_w"))
    label = versus(f"{comparer.name}_of", layout.levels) or word(f"{comparer.name}_axis")
    return LeadAxis(label, comparer.null, comparer.band)
