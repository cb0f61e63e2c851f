"""The `scale_reliability` step."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Bools, Floats
from ....stats.effects.verdicts import Band
from ....stats.factors import members
from ....stats.measurement.by_group import Groups
from ....stats.measurement.internal_consistency import Consistency, consistency, first_component
from ...conclusions import Conclusion, Row, Tables, conclude
from ...errors import OptionError, listing, suggestion
from ...figure import word
from ...spec.options import Distinct, Positive, Text
from ...spec.yaml_writer import to_yaml
from ..base.outcome import Outcome
from ..base.plots import forest
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from ..base.traps import check_level
from ..base.trivial import verdict_columns
from .shared.subject_rows import Kept, measured, warn_of_repeats

MAX_ITEMS = 1000
# An item whose SD is this many times the others' median outweighs them in the total.
_OUTWEIGHS = 5
# With this excess kurtosis of the total, a 95% interval covers less than 90%.
_HEAVY = 1.5


@dataclass(frozen=True)
class Reading:
    is_negative: bool
    # The item that correlates least with the rest, and those that seem to be scored the other way.
    weakest: Row | None
    opposed: list[str]
    # The item without which alpha would be highest, if it would be higher than with it.
    dispensable: Row | None


class ScaleReliabilityStep(DataStep):
    """How consistently several items measure one thing: Cronbach's alpha, and what each item adds to it.

    Columns are the items and rows the subjects. Only rows that have every item are used. The limits are Feldt's.
    """

    tables: ClassVar[dict[str, str]] = {
        "estimates": "`alpha`, its limits and F test, the items' mean correlation, and alpha for standardized items.",
        "items": "Each item's mean and SD as recorded, its correlation with the sum of the rest, and alpha without "
        "it. `opposed` marks the items that seem to be scored the other way.",
    }
    lead: ClassVar[Lead | None] = Lead("estimates", ())

    columns: Distinct[Text] = Field(min_length=2, max_length=MAX_ITEMS)
    """A column of scores for each item."""
    reverse: Distinct[Text] = Field(default=[])
    """Those of `columns` on which a high score means the opposite. The ends of the scale are not needed."""
    trivial: Annotated[Positive, Field(lt=1)] | None = None
    """The largest alpha that would be too low to be of use, such as 0.7."""

    @model_validator(mode="after")
    def _reversed_are_items(self) -> Self:
        for place, name in enumerate(self.reverse):
            if name not in self.columns:
                hint = suggestion(name, self.columns, "items")
                message = f"'{name}' is not among `columns`, which must list every item, reversed or not. {hint}"
                raise OptionError("reverse", message, place)
        return self

    def uses(self) -> list[Use]:
        return use("number", columns=self.columns)

    def lead_band(self) -> Band | None:
        return Band.up_to(self.trivial) if self.trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude(self.evidence(row, "two_sided"))

    def decide(self, tables: Tables) -> Reading:
        alpha, items = tables["estimates"][0]["estimate"], tables["items"]
        correlated = [row for row in items if row["item_rest_r"] is not None]
        better = [
            row for row in items if row["alpha_if_dropped"] is not None and row["alpha_if_dropped"] - alpha > 0.01
        ]
        return Reading(
            alpha < 0,
            min(correlated, key=lambda row: row["item_rest_r"], default=None),
            [row["name"] for row in items if row["opposed"]],
            max(better, key=lambda row: row["alpha_if_dropped"], default=None),
        )

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        groups, kept = Groups.of(sample.group, sample.size), Kept(outcome)
        signs = np.array([-1.0 if name in self.reverse else 1.0 for name in self.columns])
        found = consistency(
            [sign * measured(sample, name) for sign, name in zip(signs, self.columns, strict=True)], groups
        )
        kept.require(groups.n > 2, "alpha needs at least three rows that have every item.")
        kept.require(
            (found.sds > 0).sum(axis=0) > 1, "fewer than two of the items vary, so none can agree with another."
        )
        kept.require(
            found.alpha.ratio > 0,
            "the items add up to the same total in every row, so alpha has no value. If one mirrors another, list it "
            "under `reverse`. Ranks, and shares of a whole, do not form a scale.",
        )
        self._add_alpha(found, kept)
        opposed = self._opposed_items(found, kept)
        self._warn_of_items(found, opposed, kept)
        shape = found.normality_of_total()
        outcome.warn(
            "The total score has a long tail, as with items that few subjects endorse, so alpha's interval is probably "
            "too narrow. Check the rows with extreme totals; if they are right, report the interval as approximate.",
            kept.among((shape.p_value < check_level(sample, self.by, groups.n)) & (shape.excess_kurtosis > _HEAVY)),
        )
        warn_of_repeats(sample, [*self.columns, *self.by], groups, kept)
        limits = found.item_rest_limits(self.confidence)
        for item, name in enumerate(self.columns):
            row = {
                "name": name, "reversed": name in self.reverse, "mean": signs[item] * found.means[item] + 0.0,
                "sd": found.sds[item], "item_rest_r": found.item_rest_r[item],
                "item_rest_r_lower": limits.lower[item], "item_rest_r_upper": limits.upper[item],
                "alpha_if_dropped": found.alpha_if_dropped[item] if len(self.columns) > 2 else None,
                "opposed": opposed[item],
            }  # fmt: skip
            kept.add("items", row)
        labels = [word("reversed_item", name) if name in self.reverse else name for name in self.columns]
        for group in kept.drawn(context):
            r, lower, upper = (each[:, group] for each in (found.item_rest_r, limits.lower, limits.upper))
            figure = forest("items", labels, r, lower, upper, word("item_rest_axis"))
            outcome.figures.append(figure.model_copy(update={"group": group}))

    def _add_alpha(self, found: Consistency, kept: Kept) -> None:
        alpha = found.alpha
        limits = alpha.limits(self.confidence)
        row: dict[str, Any] = {
            "name": "alpha", "n": found.groups.n.astype(int), "n_items": len(self.columns),
            "estimate": alpha.estimate, "lower": limits.lower, "upper": limits.upper,
            "statistic": alpha.ratio, "df1": alpha.df1, "df2": alpha.df2, "p_value": alpha.p_value,
            "mean_r": found.mean_r, "standardized_alpha": found.standardized,
        }  # fmt: skip
        if self.trivial:
            row |= verdict_columns(limits.lower, limits.upper, alpha.p_below(self.trivial), Band.up_to(self.trivial))
        kept.add("estimates", row)
        kept.outcome.undefined(
            "The items are the same, or differ only by a constant, so alpha is 1 and its interval has no width. Check "
            "that no column is a copy of another.",
            kept.among(np.isinf(alpha.ratio)),
        )

    def _opposed_items(self, found: Consistency, kept: Kept) -> Bools:
        """[item, group]. Unreversed items drag the sound ones' correlations down too, so a component tells which."""
        opposed = np.zeros(found.sds.shape, dtype=bool)
        if doubted := kept.among(found.has_opposed_items()):
            rows = members(found.groups.codes, len(found.groups))
            for group in doubted:
                loadings = first_component(found.deviations[:, rows[group]])
                against = self._smaller_side(loadings)
                opposed[:, group] = against if against.any() else found.item_rest_r[:, group] < 0
        return opposed

    def _smaller_side(self, loadings: Floats) -> Bools:
        """Of equal sides, the one with more items under `reverse`, or else the one without the first item."""
        is_reversed = np.isin(self.columns, self.reverse)
        sides: list[Bools] = [loadings < 0, loadings > 0]
        return min(sides, key=lambda side: (side.sum(), -(side & is_reversed).sum(), -side.argmax()))

    def _warn_of_items(self, found: Consistency, opposed: Bools, kept: Kept) -> None:
        outcome = kept.outcome
        for names, groups in self._patterns(opposed, kept).items():
            keyed = [name for name in self.columns if (name in names) != (name in self.reverse)]
            change = f"set `reverse: {to_yaml(keyed)}`" if keyed else "remove `reverse`"
            runs, it_is = ("runs", "it is") if len(names) == 1 else ("run", "they are")
            doubt = "not" if {*names} <= {*self.reverse} else "indeed"
            outcome.warn(
                f"{listing(names)} {runs} against the other items, which lowers alpha. Read the wording: if {it_is} "
                f"{doubt} scored the other way, {change}. Otherwise {it_is} no part of this scale.",
                groups,
            )
        outcome.warn(
            "Alpha is negative: on average the items run against each other, so it is no estimate of reliability. "
            "Check whether some should be listed under `reverse`, and whether they measure one thing.",
            kept.among((found.alpha.estimate < 0) & ~opposed.any(axis=0)),
        )
        for names, groups in self._patterns(found.sds == 0, kept).items():
            outcome.undefined(
                f"All scores are equal in {listing(names)}. Such an item has no correlations, but it counts among the "
                "items, which shrinks alpha. Remove it from `columns`.",
                groups,
            )
        outcome.aside(
            "Where the other items always add up to the same total, an item has no correlation with the rest, and "
            "there is no alpha without it.",
            kept.among(np.asarray((np.isnan(found.item_rest_r) & (found.sds > 0)).any(axis=0))),
        )
        # The lower median, so that of two items the other one is the standard.
        usual = np.sort(found.sds, axis=0)[(len(self.columns) - 1) // 2]
        outweighs = (found.sds > _OUTWEIGHS * usual) & (usual > 0) & (found.groups.n >= 8)
        for names, groups in self._patterns(outweighs, kept).items():
            outcome.warn(
                f"The scores in {listing(names)} spread over {_OUTWEIGHS} times as widely as a typical item's, and "
                "outweigh the rest in alpha. Look for a code such as 99 that belongs under `missing`, or a column "
                "that is no item. If the items have different units, report the standardized alpha.",
                groups,
            )

    def _patterns(self, marked: Bools, kept: Kept) -> dict[tuple[str, ...], list[int]]:
        """The groups in which each set of items is marked."""
        found: dict[tuple[str, ...], list[int]] = {}
        for group in kept.among(np.asarray(marked.any(axis=0))):
            names = tuple(self.columns[item] for item in np.flatnonzero(marked[:, group]))
            found.setdefault(names, []).append(group)
        return found
