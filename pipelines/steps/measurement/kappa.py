"""The `kappa` step."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from ....stats.arrays import Floats, divide, floats
from ....stats.distributions.tails import z_p_value
from ....stats.effects.verdicts import Band
from ....stats.errors import AnalysisError, require
from ....stats.measurement.by_group import Groups
from ....stats.measurement.kappa import Kappa, Ratings, Weights, cohen, disagreements, fleiss
from ...conclusions import Conclusion, Row, Tables, conclude
from ...data.dataset import Dataset
from ...errors import InputError, OptionError, listing, refuse_if
from ...spec.options import Distinct, Positive, Text
from ..base.outcome import Outcome
from ..base.sample import Sample, Use, use
from ..base.step import Context, DataStep, Lead
from ..base.trivial import verdict_columns
from ..counts.shared.counting import counts_of
from .shared.agreement_figures import rater_tiles
from .shared.categories import Categories, shared_categories
from .shared.subject_rows import Kept, warn_of_repeats

MAX_RATERS, MAX_TALLIES = 200, 20_000_000
# A rater who never uses a category that the others each use this often has probably not got it.
_TOO_OFTEN_TO_MISS = 8
# From this share of the ratings in one category, chance agreement is so high that kappa needs a word of explanation.
_DOMINANT = 0.8


@dataclass(frozen=True)
class Reading:
    is_perfect: bool
    # The category that takes most of the ratings, if one does.
    dominant: Row | None
    # The categories that some rater never used.
    unshared: list[str]


class KappaStep(DataStep):
    """How far raters agree on categories beyond chance: Cohen's kappa for two, and Fleiss's for more.

    Columns are the raters and rows the subjects. The categories are those that any rater used. The interval inverts
    the score test, so it stays within kappa's range, and has a width even when agreement is perfect.
    """

    tables: ClassVar[dict[str, str]] = {
        "estimates": "`cohen` or `fleiss`: kappa, its non-null standard error, limits and test, and the raw "
        "`agreement` beside the `chance_agreement`. With `weights`, both of those weighted too.",
        "categories": "Each category's `share` of the ratings, how many `raters` used it, and its `agreement`: how "
        "often another rater gave it to a subject when one did.",
    }
    lead: ClassVar[Lead | None] = Lead("estimates", ())

    columns: Distinct[Text] = Field(min_length=2, max_length=MAX_RATERS)
    """A column for each rater. Rows with a missing rating are left out."""
    count: Text | None = None
    """A column with the number of subjects that each row stands for."""
    weights: Weights | None = None
    """For two raters and ordered categories: a disagreement counts by the number of steps between the categories, or
    by its square. Text needs `levels`."""
    trivial: Annotated[Positive, Field(lt=1)] | None = None
    """The largest kappa that would be too small to matter."""

    @model_validator(mode="after")
    def _two_for_weights(self) -> Self:
        refuse_if(
            self.weights and len(self.columns) > 2,
            "weights",
            "weights are for two raters, and Fleiss's kappa has none. Remove them, take the raters two at a time, or "
            "for numbered categories use an `intraclass` step with `raters: true`.",
        )
        return self

    def uses(self) -> list[Use]:
        return [*use("category", columns=self.columns), *use("number", count=self.count)]

    def faults(self, dataset: Dataset) -> Iterator[OptionError | InputError]:
        yield from (found := list(super().faults(dataset)))
        try:
            if not found:
                self._categories(dataset)
        except OptionError as error:
            yield error

    def lead_band(self) -> Band | None:
        return Band.about(self.trivial) if self.trivial else None

    def conclude(self, table: str, row: Row, tables: Tables) -> Conclusion:
        return conclude(self.evidence(row, "two_sided"))

    def decide(self, tables: Tables) -> Reading:
        categories = tables["categories"]
        return Reading(
            tables["estimates"][0]["estimate"] == 1,
            next((row for row in categories if row["share"] >= _DOMINANT), None),
            [row["category"] for row in categories if row["raters"] < len(self.columns)],
        )

    def analyse_groups(self, sample: Sample, outcome: Outcome, context: Context) -> None:
        try:
            categories = self._categories(sample.dataset)
        except OptionError as error:
            raise AnalysisError(str(error)) from None
        for doubt in categories.doubts:
            outcome.warn(doubt)
        ratings, kept = self._ratings(sample, categories, outcome), Kept(outcome)
        tallies = np.stack([ratings.tally(rater) for rater in range(len(self.columns))])
        kept.require(ratings.n > 1, "kappa needs at least two subjects.")
        kept.require(
            tallies.any(axis=0).sum(axis=1) > 1,
            "the raters use only one category, so they agree on every subject, but so would chance, and kappa has no "
            "value. Report the raw agreement of 100%, or rate subjects who differ.",
        )
        self._add_estimates(ratings, categories, kept)
        self._add_categories(ratings, tallies, categories, kept)
        if not self.count:
            warn_of_repeats(sample, [*self.columns, *self.by], ratings.groups, kept)
        for group in kept.drawn(context):
            own = ratings.groups.codes == group
            tiles = rater_tiles(ratings.codes[:, own], ratings.counts[own], self.columns, categories.labels)
            outcome.figures += (figure.model_copy(update={"group": group}) for figure in tiles)

    def _categories(self, dataset: Dataset) -> Categories:
        return shared_categories(dataset, self.columns, bool(self.weights), bool(self.count))

    def _ratings(self, sample: Sample, categories: Categories, outcome: Outcome) -> Ratings:
        groups = Groups.of(sample.group, sample.size)
        require(
            len(groups) * len(categories.labels) * len(self.columns) <= MAX_TALLIES,
            f"groups × categories × raters would pass the limit of {MAX_TALLIES:,}. Ask for fewer groups.",
        )
        counts = counts_of(sample, self.count) if self.count else np.ones(sample.size)
        if self.count and (lost := sample.dataset.numbers(self.count).sum() - counts.sum()) > 0:
            outcome.note(f"By '{self.count}', the number of subjects in the rows that were left out is {lost:,.0f}.")
        codes = np.stack([categories.codes[name][sample.categorical[name].codes] for name in self.columns])
        return Ratings(codes, len(categories.labels), counts, groups)

    def _add_estimates(self, ratings: Ratings, categories: Categories, kept: Kept) -> None:
        is_pair = len(self.columns) == 2
        plain = cohen(ratings, disagreements(categories.places, None)) if is_pair else fleiss(ratings)
        kappa = cohen(ratings, disagreements(categories.places, self.weights)) if self.weights else plain
        limits, z = kappa.limits(self.confidence), kappa.z(0)
        row: dict[str, Any] = {
            "name": "cohen" if is_pair else "fleiss", "n": ratings.n.astype(int), "raters": len(self.columns),
            "estimate": kappa.estimate, "std_error": kappa.std_error, "lower": limits.lower, "upper": limits.upper,
            "statistic": z, "p_value": z_p_value(z),
            "agreement": 1 - plain.disagreement, "chance_agreement": 1 - plain.by_chance,
        }  # fmt: skip
        if self.weights:
            row |= {"weighted_agreement": 1 - kappa.disagreement, "weighted_chance_agreement": 1 - kappa.by_chance}
        if self.trivial:
            row |= verdict_columns(limits.lower, limits.upper, kappa.p_within(self.trivial), Band.about(self.trivial))
        kept.add("estimates", row)
        self._warn_of_extremes(kappa, kept)

    def _warn_of_extremes(self, kappa: Kappa, kept: Kept) -> None:
        kept.outcome.undefined(
            "One rater uses only one category, or the two raters' ranges do not overlap. Kappa is then zero however "
            "the ratings are paired, so it has no interval and says nothing of the raters. Report the raw agreement.",
            kept.among(kappa.is_fixed),
        )
        kept.outcome.warn(
            "The raters agree on every subject. The standard error of zero is no measure of precision: report the "
            "interval, which does not rest on it. Check that no column is a copy of another.",
            kept.among(kappa.disagreement == 0),
        )

    def _add_categories(self, ratings: Ratings, tallies: Floats, categories: Categories, kept: Kept) -> None:
        """`tallies` is laid out as [rater, group, category]."""
        raters, totals = len(self.columns), tallies.sum(axis=0)
        seconded = floats(sum(ratings.tally(rater, ratings.seconded(rater)) for rater in range(raters)))
        group, category = used = np.nonzero((totals > 0) & kept.mask[:, None])
        rows = {
            "category": np.array(categories.labels, dtype=object)[category],
            "ratings": totals[used].astype(int),
            "share": totals[used] / (raters * ratings.n[group]),
            "raters": (tallies > 0).sum(axis=0)[used],
            "agreement": divide(seconded, totals)[used],
        }
        kept.outcome.add("categories", rows, group)
        # Over all groups together, since a small group misses categories by chance.
        overall = tallies.sum(axis=1)
        missed = (overall == 0) & (overall.sum(axis=0) >= _TOO_OFTEN_TO_MISS * (raters - 1))
        for name, own in zip(self.columns, missed, strict=True):
            if own.any():
                kept.outcome.warn(
                    f"'{name}' never uses {listing(np.array(categories.labels)[own])}, which is common in the other "
                    "ratings, and each such case counts as a disagreement. If the raters had different sets of "
                    "categories, recode them to one set with `derive` in a transform step."
                )
