"""A mixed model's warnings: a singular fit, a grouping that it lacks, and residuals that belie it."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .....stats.arrays import centred, floats
from .....stats.factors import Codes, cross
from .....stats.means.assumptions import normal_errors, power_sums
from .....stats.models.linear_model import INTERCEPT
from .....stats.models.residual_checks import bend, glejser, spread_matters
from .....stats.repeated.mixed_fit import Components, MixedFit
from .....stats.repeated.random_checks import Excess, Leftovers
from .....stats.repeated.random_terms import is_within
from .....stats.repeated.variance_limits import Limited
from ....errors import listing
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...base.traps import is_measurement, measurement_warning, two_valued
from ...models.shared.model_terms import ModelMatrix
from .random_design import Level, as_factor
from .random_options import Grouping, nested_in, random_line, with_slopes
from .restarted_ids import cannot_vary_within

_MOST_TRIED = 20
_FEWEST_DF = 1.5
# A variation that the model lacks is worth a warning if it makes a variance this many times too small.
_LEAST_EXCESS = 1.25


@dataclass(frozen=True)
class Checks:
    """`levels` are in the order of the fit's terms, and `groupings` in that of the spec."""

    sample: Sample
    response: str
    matrix: ModelMatrix
    groupings: Sequence[Grouping]
    levels: Sequence[Level]
    fit: MixedFit
    components: Components
    check_level: float

    def warn(self, outcome: Outcome) -> None:
        """One fault trips several checks, so only the likeliest cause is named."""
        yes_or_no = two_valued(self.sample, self.response)
        # A wrong grouping comes first: mending it often mends a singular fit too.
        missing = "" if yes_or_no else self._missing_grouping()
        restart = next(self._restarts_by_name(said=missing), None)
        others = (*self._singular(), *self._few_df(), *self._unfixed_slopes(), *self._measurements())
        for message in filter(None, (restart, missing, *others)):
            outcome.warn(message)
        if yes_or_no:
            outcome.warn(yes_or_no)
            return
        bent = self._bent()
        for name in bent:
            outcome.add("doubts", {"term": name, "fault": "bend"})
        if bent:
            outcome.warn(
                f"The relation with {listing(bent)} is not linear, so one slope describes it only on average. Derive "
                "its square in a transform step and add that, or list it under `factors` if it has few values."
            )
        elif not (restart or missing) and (cause := self._wrong_errors()):
            outcome.warn(cause)

    @cached_property
    def _leftovers(self) -> Leftovers:
        return Leftovers(self.fit.residuals / self.fit.residual_sd, 1.0)

    def _singular(self) -> Iterator[str]:
        for level, rank, sds in zip(self.levels, self.fit.ranks, self.components.sds, strict=True):
            if rank < level.term.width:
                yield self._tied_effects(level, rank, sds) if rank else self._no_variance(level)

    def _no_variance(self, level: Level) -> str:
        others = [each for each in self.groupings if each != level.grouping]
        way = random_line(others) if others else "a `regression` or `anova` step"
        other = next((each for each in self.levels if self._could_nest(level, each)), None)
        return (
            f"The fit is singular: the SD{'s' * (level.term.width > 1)} between the levels of '{level.name}' came out "
            "as exactly 0, since they differ no more than chance would make them. That does not show that they are "
            f"alike: see the upper limit. The tests are those of the model without '{level.name}', so you can drop it "
            f"and use {way}, or keep it if the design calls for it."
        ) + (f" {self._if_nested(level, other)}" if other else "")

    def _tied_effects(self, level: Level, rank: int, sds: Sequence[Limited]) -> str:
        grouping, dropped = level.grouping, self._weakest_slope(level, [sd.estimate for sd in sds])
        name, columns = grouping.slope_terms.names[dropped], level.slopes.terms[dropped].columns
        simpler = with_slopes(self.groupings, grouping, grouping.slopes[:dropped] + grouping.slopes[dropped + 1 :])
        way = f"drop the slope on '{name}': {random_line(simpler)}."
        if any(sds[column + 1].lower > 0 for column in columns):
            way += " But its SD is clearly above 0, so without it the intervals would be too narrow."
            if name in level.slopes.levels and self._has_replicates(level.term.codes, self.sample.factor(name).codes):
                line = random_line([*simpler, Grouping(group=[*grouping.group, name])])
                way = f"drop the slope on '{name}', and give all its levels one variance: {line}."
        tie = "a correlation of ±1" if rank == 1 else "an effect that follows exactly from the others"
        return (
            f"The fit is singular: within '{level.name}' it has {tie}, so the data do not support so many random "
            f"effects. The coefficients can still be used, but not the correlations. For a simpler model, {way}"
        )

    def _has_replicates(self, first: Codes, second: Codes) -> bool:
        return len(cross([first, second])[1]) < self.sample.size

    def _weakest_slope(self, level: Level, sds: Sequence[float]) -> int:
        """The outermost term whose slopes move the response least."""
        terms = level.slopes.terms
        sizes = floats(sds[1:]) * level.spreads
        outermost = [k for k in range(len(terms)) if not any(k in other.needs for other in terms)]
        return min(outermost, key=lambda k: float(np.hypot.reduce(sizes[list(terms[k].columns)])))

    def _few_df(self) -> Iterator[str]:
        names = [INTERCEPT, *self.matrix.predictors.names]
        df = self.fit.fixed.combine(np.eye(len(names))).df
        if few := [name for name, each in zip(names, df, strict=True) if each < _FEWEST_DF]:
            smallest = min(self.levels, key=lambda each: each.term.levels)
            yield (
                f"The interval of {listing(few)} has under {_FEWEST_DF} degrees of freedom, so it is very wide and "
                f"only rough: '{smallest.name}' has just {smallest.term.levels:,} levels. If those are all the levels "
                "of interest, move it from `random` to `factors`; if not, it takes more of them."
            )

    def _unfixed_slopes(self) -> Iterator[str]:
        slopes = (name for each in self.groupings for name in each.slope_terms.variables)
        if lacking := [name for name in dict.fromkeys(slopes) if not self._has_mean_slope(name)]:
            yield (
                f"{listing(lacking)} has random slopes but is no predictor, so their mean is taken to be exactly 0. "
                "Unless that is meant, add it to `predictors`."
            )

    def _has_mean_slope(self, name: str) -> bool:
        """Other predictors may stand for it, as the factor `visit` does for the week."""
        if name in self.matrix.values:
            return True
        if name in self.sample.categorical:
            factor = self.sample.factor(name)
            columns = floats(factor.codes[:, None] == np.arange(len(factor.levels)))
        else:
            values = self.sample.numbers(name)
            columns = (centred(values) / np.ptp(values))[:, None]
        fixed = self.fit.design[:, :-1]
        return bool(np.abs(columns - fixed @ (fixed.T @ columns)).max() < 1e-8)

    def _measurements(self) -> Iterator[str]:
        for name in self.matrix.levels:
            if is_measurement(self.sample, name, floats(np.bincount(self.sample.factor(name).codes))):
                yield measurement_warning(name, "For one slope, list it under `predictors` only.")

    def _bent(self) -> list[str]:
        numbers = [name for name in self.matrix.values if name not in self.matrix.levels][:_MOST_TRIED]
        residuals, bent = self._leftovers.residuals, []
        for name in numbers:
            found = bend(self.fit.design[:, :-1], residuals, self.sample.numbers(name), 3, grant_line=False)
            test = self._leftovers.excess(float(found.share * (residuals @ residuals)), 2) if found.matters else None
            if test and test.p_value < self.check_level / len(numbers):
                bent.append(name)
        return bent

    def _missing_grouping(self) -> str:
        tried = [(test, message) for test, message in (*self._crossings(), *self._predictors()) if test]
        found = [each for each in tried if each[0].ratio > _LEAST_EXCESS]
        test, message = min(found, key=lambda each: (each[0].p_value, -each[0].ratio), default=(None, ""))
        return message if test and test.p_value < 2 * self.check_level / len(tried) else ""

    def _crossings(self) -> Iterator[tuple[Excess | None, str]]:
        for outer, inner in map(self._as_listed, itertools.combinations(self.levels, 2)):
            if self._could_nest(inner, outer):
                both = [*self.groupings, Grouping(group=[*outer.grouping.group, *inner.grouping.group])]
                message = (
                    f"'{outer.name}' and '{inner.name}' were taken as crossed, but rows that share both agree more "
                    f"than that allows. {self._if_nested(inner, outer)} If they are crossed, add their combinations: "
                    f"{random_line(both)}."
                )
                yield self._leftovers.between_cells(inner.term.codes, outer.term.codes), message

    def _could_nest(self, inner: Level, outer: Level) -> bool:
        """Whether two crossed groups have combinations with several rows, which the model gives no variance."""
        if not inner.crosses(outer) or any(each.lies_in(inner) and each.lies_in(outer) for each in self.levels):
            return False
        return self._has_replicates(inner.term.codes, outer.term.codes)

    def _as_listed(self, levels: Sequence[Level]) -> list[Level]:
        return sorted(levels, key=lambda each: self.groupings.index(each.grouping))

    def _if_nested(self, *pair: Level) -> str:
        """The data do not show which is the outer group. It is usually listed first."""
        outer, inner = self._as_listed(pair)
        line = random_line(nested_in(self.groupings, inner.grouping, outer.grouping.group))
        reverse = random_line(nested_in(self.groupings, outer.grouping, inner.grouping.group))
        return (
            f"Was nesting meant? If each '{outer.name}' has levels of '{inner.name}' of its own, which only reuse the "
            f"names, write {line}; if it is the other way round, {reverse}."
        )

    def _within(self) -> Iterator[tuple[Level, str]]:
        """The predictors that vary within a group, and have no random effect there."""
        for level, name in itertools.product(self.levels, list(self.matrix.values)[:_MOST_TRIED]):
            values = self.matrix.values[name]
            has_cells = any(each.lies_in(level) and name in each.grouping.group for each in self.levels)
            if not (name in level.slopes.values or has_cells or is_within(level.term.codes, values)):
                yield level, name

    def _predictors(self) -> Iterator[tuple[Excess | None, str]]:
        for level, name in self._within():
            grouping, codes, values = level.grouping, level.term.codes, self.matrix.values[name]
            if name in self.matrix.levels:
                test = self._leftovers.between_cells(codes, self.sample.factor(name).codes)
                richer = [*self.groupings, Grouping(group=[*grouping.group, name])]
            elif level.term.levels * (level.term.width + 1) < self.sample.size:
                test = self._leftovers.between_slopes(codes, floats(values))
                richer = with_slopes(self.groupings, grouping, [*grouping.slopes, name])
            else:
                continue
            could_restart = name in self.matrix.levels or np.isin(values, (values.min(), values.max())).all()
            restart = f"{self._if_restarted(level, name)} If not, write" if could_restart else "Write"
            message = (
                f"The effect of '{name}' differs between the levels of '{level.name}', which the model does not allow "
                f"for, so its interval and test cannot be trusted. {restart} {random_line(richer)}."
            )
            yield test, message

    def _if_restarted(self, level: Level, name: str) -> str:
        line = random_line(nested_in(self.groupings, level.grouping, [name]))
        return (
            f"If the IDs in '{level.name}' restart in each '{name}', so that one ID stands for different subjects, "
            f"write {line}."
        )

    def _restarts_by_name(self, said: str) -> Iterator[str]:
        """The residuals cannot show a restart where subjects differ little, but the columns' names may."""
        for level, name in self._within():
            if not cannot_vary_within(name, level.name) or self._if_restarted(level, name) in said:
                continue
            if self._has_replicates(level.term.codes, as_factor(self.sample, name).codes):
                yield (
                    f"The same '{level.name}' occurs in more than one '{name}', and was taken as one subject measured "
                    f"in each. {self._if_restarted(level, name)}"
                )

    def _wrong_errors(self) -> str | None:
        # A level's own effects take up part of its rows' errors, and all of them where it has few rows.
        finest = max(self.fit.terms, key=lambda term: term.levels * term.width)
        left = 1 - finest.width / np.bincount(finest.codes)[finest.codes]
        errors = self._leftovers.residuals[left > 0] / np.sqrt(left[left > 0])
        fitted = (self.fit.problem.response - self.fit.residuals)[left > 0]
        way_out = "If it is a count, a time or a concentration, try its logarithm, derived in a transform step."
        spread = glejser(fitted, errors)
        if spread.p_value < self.check_level / 2 and spread_matters(spread.statistic, spread.df1):
            return (
                f"The scatter of '{self.response}' changes with its fitted value, while the intervals assume one "
                f"residual variance. {way_out}"
            )
        shape = normal_errors(power_sums([(errors, None)], 1))
        if shape.p_value[0] < self.check_level / 2 and shape.matters[0]:
            return (
                f"The residuals of '{self.response}' are far from normal, which matters most for the limits of the "
                f"variances. Look for outliers in their figure. {way_out}"
            )
        return None
