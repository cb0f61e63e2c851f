"""The means of `repeated_anova`, and the pairs, contrasts and simple effects among them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from .....stats.arrays import divide, floats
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
    """In the order of `cell_names`, if the between factors come first."""
    found = margin(design.fit, factors)
    return t_estimate(found.means.ravel() + design.fit.origin, found.std_error.ravel(), found.df, confidence)


def add_means(outcome: Outcome, design: Design, confidence: float) -> None:
    fit = design.fit
    for position, factor in enumerate(design.factors):
        found = means_of(design, [position], confidence)
        n = np.bincount(factor.codes) if position < len(design.between) else fit.subjects
        limits = {"estimate": found.estimate, "std_error": found.std_error, "lower": found.lower, "upper": found.upper}
        outcome.add("means", {"term": factor.name, "level": list(factor.levels), "n": n, **limits, "df": fit.df})
    if len(design.factors) > 1:
        found = means_of(design, range(len(design.factors)), confidence)
        squares = np.column_stack([np.bincount(fit.group, column**2) for column in fit.residuals.T]).ravel()
        n = np.repeat(fit.sizes, fit.conditions)
        sd = [float(each) if size > 1 else None for each, size in zip(np.sqrt(divide(squares, n - 1)), n, strict=True)]
        limits = {"std_error": found.std_error, "lower": found.lower, "upper": found.upper}
        outcome.add("cells", {"cell": cell_names(design.factors), "n": n, "mean": found.estimate, "sd": sd, **limits})


class Comparer:
    """Adds one group's comparisons to its outcome, and gathers their figures."""

    def __init__(self, outcome: Outcome, design: Design, sample: Sample, follow_up: FollowUp) -> None:
        self.outcome, self.design, self.follow_up = outcome, design, follow_up
        # A level that the spec names may be in the data, and yet not among these subjects.
        self.every_level = {factor.name: sample.levels(factor.name) for factor in design.factors}
        self.positions = {factor.name: position for position, factor in enumerate(design.factors)}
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
        f, df1, df2, n = floats([(test.f, test.df1, test.df2, test.n) for test in tests]).T
        sizes = sizes_of(f, df1, df2, n, self.follow_up.confidence)
        tested = {"statistic": f, "df1": df1, "df2": df2, "p_value": f_above(f, df1, df2)}
        methods = [test.method for test in tests]
        self.outcome.add("simple_effects", {"term": name, "at": cells, **tested, **sizes, "method": methods})
        if not np.isfinite(f).all():
            self._explain_no_error(name)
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
            self.outcome, factor.name, factor.levels, found, pairs.df, procedure, options.trivial_difference, cells
        )
        if options.pairwise or cells:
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
            ss = contrast_ss(fit, position, weights) if term_ss[name] else 0.0
            shares = {"ss": ss, "share_of_term": float(divide(ss, term_ss[name]))}
            self.outcome.add("contrasts", {"name": label, "term": name, **vars(found), "df": fit.df, **sizes, **shares})

    def _with_error(self, name: str, found: Found) -> Found:
        """A few subjects on a coarse scale often agree by chance, so an interval of no width is withheld."""
        if found.std_error.all():
            return found
        self._explain_no_error(name)
        lower, upper = (np.where(found.std_error > 0, limit, np.nan) for limit in (found.lower, found.upper))
        return replace(found, lower=lower, upper=upper)

    def _explain_no_error(self, name: str) -> None:
        self.outcome.undefined(
            f"Some comparisons by {listing([name])} have no error variance, since every subject gives them the same "
            "value. So they have no interval or verdict, and their tests are infinite or undefined."
        )
