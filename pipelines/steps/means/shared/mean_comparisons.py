"""Pairwise comparisons and contrasts among marginal means."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats, divide
from .....stats.distributions.tails import Alternative, t_estimate
from .....stats.errors import AnalysisError
from .....stats.means.marginal_means import contrast_of_means
from .....stats.means.multiple_comparisons import AnyProcedure, compare, require_comparable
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
        for option, resolve in (("control", self._controls), ("contrasts", self._weights)):
            try:
                resolve(levels)
            except AnalysisError as error:
                yield OptionError(option, str(error))

    @property
    def is_wanted(self) -> bool:
        return bool(self.pairwise or self.contrasts)

    def add(self, outcome: Outcome, factors: Sequence[FactorMeans], figures: bool) -> None:
        levels, means = {each.factor: each.levels for each in factors}, {each.factor: each for each in factors}
        for name, control in self._controls(levels).items() if self.pairwise else ():
            self._add_pairs(outcome, means[name], control, figures)
        for label, (name, weights) in self._weights(levels).items():
            self._add_contrast(outcome, means[name], label, weights)

    def _controls(self, levels: Levels) -> dict[str, int | None]:
        """Each factor's control level; None for its first."""
        written = self.control or {}
        if isinstance(written, str):
            written = dict.fromkeys(_owners([written], levels), written)
        return {name: level_position(written[name], levels[name], name) if name in written else None for name in levels}

    def _weights(self, levels: Levels) -> dict[str, tuple[str, Floats]]:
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

    def _add_pairs(self, outcome: Outcome, factor: FactorMeans, control: int | None, figures: bool) -> None:
        assert self.pairwise
        means = factor.means
        require_comparable(means.levels.shape[1])
        note_sidedness(outcome, self.pairwise, means.levels.shape[1], self.alternative)
        covariance = means.covariance() * factor.error_variance[:, None, None]
        is_control = means.levels == (means.levels[:, :1] if control is None else control)
        place = np.where(is_control.any(axis=1), is_control.argmax(axis=1), -1)
        outcome.warn(
            f"The control level of '{factor.factor}' has no rows, so it has no pairs.", factor.groups[place < 0]
        )
        for position in np.unique(place[place >= 0]):
            rows = place == position
            found = compare(
                means.estimate[rows], covariance[rows], factor.df[rows],
                self.pairwise, self.confidence, int(position), self.alternative,
            )  # fmt: skip
            pairs = add_pairs(
                outcome, factor.factor, factor.level_names[rows], found, factor.df[rows],
                self.pairwise, self.trivial_difference, groups=factor.groups[rows],
            )  # fmt: skip
            if figures:
                outcome.figures += pair_forests(pairs, self.trivial_difference)

    def _add_contrast(self, outcome: Outcome, factor: FactorMeans, label: str, weights: Floats) -> None:
        local = weights[factor.means.levels]
        rows = np.count_nonzero(local, axis=1) == np.count_nonzero(weights)
        outcome.warn(f"The contrast '{label}' names a level without rows, so it is left out.", factor.groups[~rows])
        contrast = contrast_of_means(factor.means, local)
        error, df = factor.error_variance[rows], factor.df[rows]
        std_error = np.sqrt(contrast.variance[rows] * error)
        found = t_estimate(contrast.estimate[rows], std_error, df, self.confidence, alternative=self.alternative)
        f = found.statistic**2
        sizes = eta_squared_columns(np.where(np.isnan(f), 0, f), 1, df, factor.n[rows], self.confidence)
        sizes = {key: np.where(np.isnan(f), f, each) for key, each in sizes.items()}
        shares = {"ss": contrast.ss[rows], "share_of_term": divide(contrast.ss, contrast.term_ss)[rows]}
        if rows.any():
            columns = {"name": label, "term": factor.factor, **vars(found), "df": df, **sizes, **shares}
            outcome.add("contrasts", columns, factor.groups[rows])


def _owners(written: Sequence[str], levels: Levels) -> list[str]:
    """The factors that have all these levels; failing that, the one that has most, to be named in the error."""
    counts = {name: sum(find_level(level, own) is not None for level in written) for name, own in levels.items()}
    return [name for name in counts if counts[name] == len(written)] or [max(counts, key=counts.__getitem__)]
