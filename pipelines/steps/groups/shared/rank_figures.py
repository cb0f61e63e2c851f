"""The figures of a `rank_test` step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Floats
from ....figure import Figure, Intervals, Rule, word
from ...base.plots import LEVELS_DRAWN, forest
from ...base.trivial import trivial_zone
from .figures import difference_panel, observations, versus
from .layouts import Layout
from .rank_pairs import Comparer, Leading, Pairs


@dataclass(frozen=True)
class RankFigures:
    x_label: str
    y_label: str
    # The response's ordered levels, if it has them.
    scale: Sequence[str]
    comparer: Comparer
    compared: tuple[Pairs, Leading] | None

    def figures(self, layout: Layout, quartiles: Floats, position: int) -> list[Figure]:
        """Of the `by` group at that position, whose rows `layout` holds."""
        comparer, levels, (q1, median, q3) = self.comparer, layout.levels, quartiles[:, :LEVELS_DRAWN]
        centres = Intervals(at=np.arange(len(median)), estimate=median, lower=q1, upper=q3, label=word("quartiles"))
        name = "levels" if len(levels) > 2 else comparer.name
        data = observations(name, layout, self.x_label, self.y_label, centres, self.scale)
        if len(levels) == 1 and (self.scale or comparer.null_value):
            data.layers.insert(0, Rule(y=comparer.null_value))
        if self.compared is None:
            return [data]
        pairs, found = self.compared
        own, label = pairs.group == position, word(f"{comparer.name}_axis")
        estimate, lower, upper = found.estimate[own], found.lower[own], found.upper[own]
        if len(levels) <= 2:
            tick = versus("above" if self.scale else "minus", levels)
            parts = float(estimate[0]), float(lower[0]), float(upper[0])
            data.beside = difference_panel(*parts, comparer.null, comparer.band, label, tick)
            return [data]
        between = ">" if self.scale else "−"
        names = [f"{levels[i]} {between} {levels[j]}" for i, j in zip(pairs.first[own], pairs.second[own], strict=True)]
        rules, zone = [Rule(x=comparer.null)], trivial_zone(comparer.band)
        return [data, forest(f"{comparer.name}_pairs", names, estimate, lower, upper, label, False, rules, zone)]
