"""Pairwise comparisons and contrasts among marginal means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .....stats.arrays import Floats, divide
from .....stats.distributions.tails import Alternative, f_above, t_estimate
from .....stats.errors import AnalysisError
from .....stats.means.marginal_means import contrast_of_means
from .....stats.means.multiple_comparisons import AnyProcedure, compare, pair_weights, require_comparable
from ....data.column import find_level, level_position
from ....data.dataset import Dataset
from ....errors import OptionError, listing, refuse_if, suggestion
from ....spec.options import Number, Options, Text
from ...base.outcome import Outcome
from ...effects.shared.effect_tables import eta_squared_columns
from .marginal_means import FactorMeans
from .mean_figures import pair_forests
from .pairs import add_pairs, note_sidedness

Levels = Mapping[str, Sequence[str]]
_DRAWN = ("group", "at", "first", "second", "estimate", "lower", "upper")


class Contrast(Options):
    """A contrast among the levels of a named factor."""

    factor: Text
    weights: dict[str, Number]


def check_weights(name: str, weights: Mapping[str, float]) -> None:
    size = math.fsum(map(abs, weights.values()))
    refuse_if(not size, "contrasts", f"'{name}' has no weights.")
    refuse_if(
        abs(total := math.fsum(weights.values())) > 1e-6 * size,
        "contrasts",
        f"the weights of '{name}' sum to {total:.6g}, not 0. Use whole numbers, such as 2, -1, -1.",
    )


def weights_by_level(weights: Mapping[str, float], levels: Sequence[str], column: str) -> Floats:
    full = np.zeros(len(levels))
    for level, weight in weights.items():
        full[level_position(level, levels, column)] += weight
    return full


@dataclass(frozen=True)
class FollowUp:
    pairwise: AnyProcedure | None
    control: str | Mapping[str, str] | None
    contrasts: Mapping[str, Contrast | dict[str, float]]
    confidence: float
    alternative: Alternative
    trivial_difference: float | None = None

    def check_options(self, factors: Sequence[str]) -> None:
        named = {"control": list(self.control) if isinstance(self.control, Mapping) else [], "contrasts": []}
        for name, contrast in self.contrasts.items():
            check_weights(name, contrast.weights if isinstance(contrast, Contrast) else contrast)
            named["contrasts"] += [contrast.factor] if isinstance(contrast, Contrast) else []
        for option, names in named.items():
            for name in names:
                refuse_if(
                    name not in factors, option, f"'{name}' is not a factor. {suggestion(name, factors, 'factors')}"
                )

    def faults(self, dataset: Dataset, factors: Sequence[str]) -> Iterator[OptionError]:
        if self.control is None and not self.contrasts:
            return
        levels = {name: list(map(dataset.column(name).label, dataset.column(name).categories()[1])) for name in factors}
        for option, resolve in (("control", self.controls), ("contrasts", self.weights)):
            try:
                resolve(levels)
            except AnalysisError as error:
                yield OptionError(option, str(error))

    def add(self, outcome: Outcome, factors: Sequence[FactorMeans], figures: bool) -> None:
        levels, means = {each.factor: each.levels for each in factors}, {each.factor: each for each in factors}
        for name, control in self.controls(levels).items() if self.pairwise else ():
            self._add_pairs(outcome, [means[name]], control, figures)
        for label, (name, weights) in self.weights(levels).items():
            self._add_contrast(outcome, means[name], label, weights)

    def add_simple_effects(
        self, outcome: Outcome, stacks: Sequence[FactorMeans], levels: Levels, figures: bool
    ) -> None:
        """One factor's F test and pairs in each cell of the others. `levels` are those of all the factors."""
        name = stacks[0].factor
        for each in stacks:
            if each.means.levels.shape[1] == 1:
                message = f"Empty cells leave '{name}' with one level in places, where it has no simple effect."
                outcome.warn(message, each.groups)
                continue
            df1 = each.means.levels.shape[1] - 1
            f = divide(each.means.sum_of_squares() / df1, each.error_variance)
            test = {"statistic": f, "df1": float(df1), "df2": each.df, "p_value": f_above(f, df1, each.df)}
            sizes = sizes_of(f, df1, each.df, each.n, self.confidence)
            outcome.add("simple_effects", {"term": name, "at": each.at, **test, **sizes}, each.groups)
        comparable = [each for each in stacks if each.means.levels.shape[1] > 1]
        self._add_pairs(outcome, comparable, self.controls(levels)[name], figures)

    def controls(self, levels: Levels) -> dict[str, int | None]:
        """Each factor's control level; None for its first."""
        written = self.control or {}
        if isinstance(written, str):
            written = dict.fromkeys(_owners([written], levels), written)
        return {name: level_position(written[name], levels[name], name) if name in written else None for name in levels}

    _controls = controls  # As mixed_model.py calls it.

    def weights(self, levels: Levels) -> dict[str, tuple[str, Floats]]:
        """By contrast: its factor, and a weight for each of that factor's levels."""
        found = {}
        for label, contrast in self.contrasts.items():
            weights = contrast.weights if isinstance(contrast, Contrast) else contrast
            owners = [contrast.factor] if isinstance(contrast, Contrast) else _owners(list(weights), levels)
            if len(owners) > 1:
                raise AnalysisError(
                    f"the levels in '{label}' occur in {listing(owners)}. Write {{factor: ..., weights: {{...}}}}."
                )
            found[label] = owners[0], weights_by_level(weights, levels[owners[0]], owners[0])
        return found

    def _add_pairs(self, outcome: Outcome, stacks: Sequence[FactorMeans], control: int | None, figures: bool) -> None:
        added = [pairs for factor in stacks for pairs in self._pairs(outcome, factor, control)]
        if figures and added:
            drawn = {name: np.concatenate([pairs[name] for pairs in added]) for name in _DRAWN if name in added[0]}
            outcome.figures += pair_forests(drawn | {"term": stacks[0].factor}, self.trivial_difference)

    def _pairs(self, outcome: Outcome, factor: FactorMeans, control: int | None) -> Iterator[Mapping[str, Any]]:
        """Add the pairs, and yield their columns."""
        means, procedure, count = factor.means, self.pairwise or "tukey", factor.means.levels.shape[1]
        require_comparable(count)
        directed = "Dunnett's" if factor.own_df is None else "`contrasts`"
        note_sidedness(outcome, procedure, count, self.alternative, directed)
        covariance = means.covariance() * factor.error_variance[:, None, None]
        is_control = means.levels == (means.levels[:, :1] if control is None else control)
        place = np.where(is_control.any(axis=1), is_control.argmax(axis=1), -1)
        lack = "has no rows, so it has no pairs" if factor.at is None else "is missing from cells, which have no pairs"
        outcome.warn(f"The control level of '{factor.factor}' {lack}.", factor.groups[place < 0])
        for position in np.unique(place[place >= 0]).tolist():
            rows = place == position
            df = factor.df_of(pair_weights(count, procedure, position))[rows]
            found = compare(
                means.estimate[rows], covariance[rows], df, procedure, self.confidence, position, self.alternative
            )
            yield add_pairs(
                outcome, factor.factor, factor.level_names[rows], found, df, procedure, self.trivial_difference,
                at=None if factor.at is None else factor.at[rows], groups=factor.groups[rows],
            )  # fmt: skip

    def _add_contrast(self, outcome: Outcome, factor: FactorMeans, label: str, weights: Floats) -> None:
        local = weights[factor.means.levels]
        rows = np.count_nonzero(local, axis=1) == np.count_nonzero(weights)
        outcome.warn(f"The contrast '{label}' names a level without rows, so it is left out.", factor.groups[~rows])
        if not rows.any():
            return
        contrast = contrast_of_means(factor.means, local)
        df = factor.df_of(local[:, None, :] / np.abs(weights).max())[rows, 0]
        std_error = np.sqrt(contrast.variance * factor.error_variance)[rows]
        found = t_estimate(contrast.estimate[rows], std_error, df, self.confidence, alternative=self.alternative)
        columns = {"name": label, "term": factor.factor, **vars(found), "df": df}
        if factor.own_df is None:
            columns |= sizes_of(found.statistic**2, 1, df, factor.n[rows], self.confidence)
            columns |= {"ss": contrast.ss[rows], "share_of_term": divide(contrast.ss, contrast.term_ss)[rows]}
        outcome.add("contrasts", columns, factor.groups[rows])


def sizes_of(f: Floats, df1: ArrayLike, df2: ArrayLike, n: ArrayLike, confidence: float) -> dict[str, Floats]:
    """η² with its limits and median, undefined where F is."""
    sizes = eta_squared_columns(np.where(np.isnan(f), 0, f), df1, df2, n, confidence)
    return {name: np.where(np.isnan(f), f, values) for name, values in sizes.items()}


def _owners(written: Sequence[str], levels: Levels) -> list[str]:
    """The factors that have all these levels; failing that, the one that has most, to be named in the error."""
    counts = {name: sum(find_level(level, own) is not None for level in written) for name, own in levels.items()}
    return [name for name in counts if counts[name] == len(written)] or [max(counts, key=counts.__getitem__)]
