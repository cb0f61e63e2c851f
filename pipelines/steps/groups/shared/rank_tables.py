"""The tables of a `rank_test` step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.distributions.tails import Alternative, sided, z_p_value
from .....stats.groups.rank_shares import share_limits
from .....stats.groups.rank_tests import SeveralLevels, dunn_z
from .....stats.groups.superiority import Superiority
from .....stats.means.multiple_comparisons import holm
from ...base.outcome import Outcome
from .layouts import Layout, Matched
from .rank_pairs import Compared, Comparer, Leading, Pairs

_MOST_NAMED = 5


@dataclass(frozen=True)
class RankTables:
    outcome: Outcome
    layout: Layout
    # The outcome's numbers for the layout's `by` groups, and the values in each of their levels.
    groups: Ints
    counts: Ints
    comparer: Comparer

    @property
    def _is_matched(self) -> bool:
        return isinstance(self.layout, Matched)

    @property
    def _n(self) -> Ints:
        return self.counts[:, 0] if self._is_matched else self.counts.sum(axis=1)

    def add_two(self, found: Compared, alternative: Alternative) -> None:
        """For two levels, or one sample."""
        outcome, groups, levels = self.outcome, self.groups, self.layout.levels
        test, name = found.test, self.comparer.name
        p_value, judged = sided(test.below, test.above, alternative), self.comparer.verdicts(found.leading)
        names = dict(zip(("first", "second"), levels, strict=True)) if len(levels) == 2 else {}
        outcome.add("summary", {**names, "name": name, **_limits(found.leading), "p_value": p_value, **judged}, groups)
        outcome.add("effects", {"name": name, **_limits(found.leading), **judged}, groups)
        superiority = _limits(found.superiority)
        if not self.comparer.is_ordered:
            outcome.add("effects", {"name": "superiority", **superiority}, groups)
        biserial = {} if self._is_matched else {part: 2 * values - 1 for part, values in superiority.items()}
        outcome.add("effects", {"name": "rank_biserial", **biserial, "estimate": test.rank_biserial}, groups)
        tested = {"statistic": test.statistic, "p_value": p_value, "method": _methods(test.is_exact), "n": self._n}
        if self._is_matched:
            outcome.add("tests", {"name": "signed_rank", **tested, "zeros": self._n - test.n}, groups)
        else:
            outcome.add("tests", {"name": "mann_whitney", **tested}, groups)
        self._explain_limits(found.leading, groups, "", outcome.undefined)

    def add_several(self, overall: SeveralLevels) -> None:
        test, size = ("friedman", "kendalls_w") if self._is_matched else ("kruskal_wallis", "epsilon_squared")
        total_df = self._n * overall.df if self._is_matched else self._n - 1
        limits = share_limits(overall.share, overall.df, total_df, self.comparer.confidence)
        effect = {"name": size, "estimate": overall.share, "lower": limits.lower, "upper": limits.upper}
        self.outcome.add("summary", {**effect, "p_value": overall.p_value}, self.groups)
        self.outcome.add("effects", effect, self.groups)
        tested = {"statistic": overall.statistic, "df": overall.df, "p_value": overall.p_value}
        self.outcome.add("tests", {"name": test, **tested, "method": "approximate", "n": self._n}, self.groups)
        for level in np.flatnonzero((self.counts == 1).any(axis=0))[:_MOST_NAMED]:
            self.outcome.warn(
                f"The level '{self.layout.levels[level]}' has only one value, so the test says little about it. If it "
                "is a misspelling or a stray row, correct it or filter it out in a transform step.",
                self.groups[self.counts[:, level] == 1],
            )

    def add_pairs(self, pairs: Pairs, found: Compared, overall: SeveralLevels) -> None:
        if self._is_matched:
            statistic, unadjusted = found.test.statistic, sided(found.test.below, found.test.above, "two_sided")
        else:
            cells = pairs.group, np.stack([pairs.first, pairs.second])
            statistic = dunn_z(overall.mean_ranks[cells], self.counts[cells], overall.rank_variance[pairs.group])
            unadjusted = z_p_value(statistic)
        adjusted, family = np.empty_like(unadjusted), pairs.family
        for size in np.unique(family):
            adjusted[family == size] = holm(unadjusted[family == size].reshape(-1, size)).ravel()
        levels = np.array(self.layout.levels, dtype=object)
        columns = {
            "first": levels[pairs.first],
            "second": levels[pairs.second],
            "name": self.comparer.name,
            **_limits(found.leading),
            "rank_biserial": found.test.rank_biserial,
            "statistic": statistic,
            "p_value": adjusted,
            "method": _methods(found.test.is_exact),
            **self.comparer.verdicts(found.leading),
        }
        self.outcome.add("pairs", columns, self.groups[pairs.group])
        self._explain_limits(found.leading, self.groups[pairs.group], " of some pairs", self.outcome.aside)

    def add_levels(self, quartiles: Floats, overall: SeveralLevels | None, scale: Sequence[str]) -> None:
        group, level = np.nonzero(self.counts)
        values = quartiles[:, group, level]
        q1, median, q3 = np.array(scale, dtype=object)[values.astype(int)] if scale else values
        columns = {"level": np.array(self.layout.levels, dtype=object)[level], "n": self.counts[group, level]}
        ranks = {"mean_rank": overall.mean_ranks[group, level]} if overall else {}
        self.outcome.add("groups", {**columns, "median": median, "q1": q1, "q3": q3, **ranks}, self.groups[group])

    def _explain_limits(self, found: Leading, groups: Ints, whose: str, tell: Callable[[str, Ints], None]) -> None:
        tell(
            f"The values are too few for ranks to bound the shift{whose} at this confidence, so its limits are "
            "infinite. It takes more data, or a lower `confidence`.",
            groups[np.isinf(found.lower)],
        )
        tell(
            f"So many values are tied that the interval of the shift{whose} has no width. That does not show that the "
            "effect is absent or small, so it gets no verdict: go by the test and the rank-biserial correlation. For "
            "scores on a short scale, read them as text with `types` and list their `levels`: the probability of "
            "superiority then leads. For a measurement that is only rounded, a `t_test` step gives a finer interval.",
            groups[self.comparer.is_stuck(found)],
        )


def _limits(found: Leading | Superiority) -> dict[str, Floats]:
    return {"estimate": found.estimate, "lower": found.lower, "upper": found.upper}


def _methods(is_exact: Bools) -> list[str]:
    return ["exact" if each else "approximate" for each in is_exact.tolist()]
