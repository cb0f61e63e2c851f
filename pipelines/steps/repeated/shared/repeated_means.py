"""The means of `repeated_anova`, and the pairs, contrasts and simple effects among them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .....stats.arrays import Bools, divide, floats
from .....stats.distributions.tails import Estimate, f_above, t_estimate
from .....stats.factors import Factor
from .....stats.means.multiple_comparisons import compare_differences
from .....stats.repeated.condition_means import Family, contrast_ss, differences, families, margin, simple_test
from .....stats.repeated.repeated_measures import Term
from ....errors import listing
from ....figure import Figure
from ...base.outcome import Outcome
from ...base.sample import Sample
from ...means.shared.mean_comparisons import FollowUp, sizes_of
from ...means.shared.mean_figures import pair_forests
from ...means.shared.pairs import add_pairs, note_sidedness
from .repeated_design import Design, cell_names

Found = TypeVar("Found", bound=Estimate)


def means_of(design: Design, factors: Sequence[int], confidence: float) -> Estimate:
    """[samples, cells], in the order of `cell_names` if the between factors come first."""
    found = margin(design.fit, factors)
    means, std_error = (each.reshape(len(each), -1) for each in (found.means, found.std_error))
    return t_estimate(means + design.fit.origin[:, None], std_error, found.df, confidence)


def add_means(outcome: Outcome, design: Design, confidence: float) -> None:
    fit = design.fit
    for position, factor in enumerate(design.factors):
        found = means_of(design, [position], confidence)
        n = np.bincount(factor.codes) if position < len(design.between) else fit.subjects
        limits = {"estimate": found.estimate, "std_error": found.std_error, "lower": found.lower, "upper": found.upper}
        design.add(outcome, "means", {"term": factor.name, "level": factor.levels, "n": n, **limits, "df": fit.df})
    if len(design.factors) > 1:
        found = means_of(design, range(len(design.factors)), confidence)
        squares = np.add.reduceat(np.square(fit.residuals), np.cumsum(fit.sizes) - fit.sizes, axis=1)
        n = np.repeat(fit.sizes, fit.conditions)
        sd = np.where(n > 1, np.sqrt(divide(squares.reshape(len(squares), -1), n - 1)), np.array(None))
        limits = {"std_error": found.std_error, "lower": found.lower, "upper": found.upper}
        cells = cell_names(design.factors)
        design.add(outcome, "cells", {"cell": cells, "n": n, "mean": found.estimate, "sd": sd, **limits})


class Comparer:
    """Adds a stack's comparisons to its outcome, and gathers their figures."""

    def __init__(self, outcome: Outcome, design: Design, sample: Sample, follow_up: FollowUp, draws: bool) -> None:
        self.outcome, self.design, self.follow_up, self.draws = outcome, design, follow_up, draws
        # A level that the spec names may be in the data, and yet not among these subjects.
        self.every_level = {factor.name: sample.levels(factor.name) for factor in design.factors}
        self.positions = {factor.name: position for position, factor in enumerate(design.factors)}
        self.samples = np.arange(len(design.samples))
        self.figures: list[Figure] = []

    def add_pairs(self) -> None:
        """Two levels are compared even without `pairwise`: every procedure gives their one difference alike."""
        for position, factor in enumerate(self.design.factors):
            if self.follow_up.pairwise or len(factor.levels) == 2:
                self._compare(factor, families(self.design.fit, position))

    def add_simple_effects(self, name: str) -> None:
        fit, position = self.design.fit, self.positions[name]
        others = [each for each in self.positions.values() if each != position]
        stack, cells = families(fit, position, others), cell_names([self.design.factors[each] for each in others])
        tests = [simple_test(family, fit.subjects) for family in stack]
        f, df1, df2, n = np.stack([(test.f, test.df1, test.df2, test.n) for test in tests], axis=-1)
        sizes = sizes_of(f, df1, df2, n, self.follow_up.confidence)
        tested = {"statistic": f, "df1": df1, "df2": df2, "p_value": f_above(f, df1, df2)}
        methods = np.column_stack([test.method for test in tests])
        columns = {"term": name, "at": cells, **tested, **sizes, "method": methods}
        self.design.add(self.outcome, "simple_effects", columns)
        self._explain_no_error(name, ~np.isfinite(f).all(axis=1))
        self._compare(self.design.factors[position], stack, cells)

    def _compare(self, factor: Factor, stack: Sequence[Family], cells: Sequence[str] | None = None) -> None:
        options = self.follow_up
        named = options.controls(self.every_level)[factor.name]
        control = factor.levels[0] if named is None else self.every_level[factor.name][named]
        if control not in factor.levels:
            self.outcome.warn(f"The control level of '{factor.name}' has no complete subject, so it has no pairs.")
            return
        procedure = options.pairwise or "holm"
        note_sidedness(self.outcome, procedure, len(factor.levels), options.alternative)
        if procedure == "tukey" and stack[0].is_within and len(factor.levels) > max(4, stack[0].df / 2):
            self.outcome.warn(
                f"Tukey's procedure takes the pairs to share one error, but those of '{factor.name}' each have their "
                "own. With so few subjects for so many levels, its intervals are too short. Use `pairwise: holm`."
            )
        pairs = differences(stack, procedure, list(factor.levels).index(control))
        found = self._with_error(
            factor.name, compare_differences(pairs, procedure, options.confidence, options.alternative)
        )
        rows = add_pairs(
            self.outcome, factor.name, factor.levels, found, pairs.df, procedure, options.trivial_difference,
            at=np.repeat(cells, len(self.samples)) if cells else None, groups=np.tile(self.samples, len(stack)),
        )  # fmt: skip
        if self.draws and (options.pairwise or cells):
            self.figures += pair_forests(rows, options.trivial_difference)

    def add_contrasts(self, terms: Sequence[Term]) -> None:
        fit, options = self.design.fit, self.follow_up
        term_ss = {self.design.name_of(term): term.ss for term in terms}
        for label, (name, every_weight) in options.weights(self.every_level).items():
            position, by_level = self.positions[name], dict(zip(self.every_level[name], every_weight, strict=True))
            weights = floats([by_level[level] for level in self.design.factors[position].levels])
            if np.count_nonzero(weights) < np.count_nonzero(every_weight):
                self.outcome.warn(f"The contrast '{label}' names a level without complete subjects, so it is left out.")
                continue
            (family,) = families(fit, position)
            estimate, std_error = family.contrasts(weights[None])
            found = t_estimate(estimate, std_error, fit.df, options.confidence, alternative=options.alternative)
            found = self._with_error(name, found)
            f = found.statistic**2
            sizes = sizes_of(f, 1, fit.df, fit.subjects, options.confidence)
            whole = term_ss[name][:, None]
            ss = np.where(whole > 0, contrast_ss(fit, position, weights)[:, None], 0.0)
            columns = {"name": label, "term": name, **vars(found), "df": fit.df, **sizes}
            self.design.add(self.outcome, "contrasts", {**columns, "ss": ss, "share_of_term": divide(ss, whole)})

    def _with_error(self, name: str, found: Found) -> Found:
        """A few subjects on a coarse scale often agree by chance, so an interval of no width is withheld."""
        exact = (found.std_error == 0).reshape(-1, len(self.samples), found.std_error.shape[1])
        self._explain_no_error(name, exact.sum(axis=(0, 2)) > 0)
        lower, upper = (np.where(found.std_error > 0, limit, np.nan) for limit in (found.lower, found.upper))
        return replace(found, lower=lower, upper=upper)

    def _explain_no_error(self, name: str, applies: Bools) -> None:
        self.outcome.undefined(
            f"Some comparisons by {listing([name])} have no error variance, since every subject gives them the same "
            "value. So they have no interval or verdict, and their tests are infinite or undefined.",
            self.samples[applies],
        )
