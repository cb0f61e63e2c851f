"""The Bland-Altman plot, and the raters' table as tiles."""

from collections.abc import Mapping, Sequence

import numpy as np

from .....stats.arrays import Floats, Ints, floats
from ....figure import Axis, Band, Figure, Layer, Line, Rule, Tiles, Zone, word
from ...base.plots import LEVELS_DRAWN, scatter

_MOST_CATEGORIES_WITH_COUNTS = 12


def difference_plot(
    first: Floats, second: Floats, names: Sequence[str], lines: Mapping[str, Sequence[float]], trivial: float | None
) -> Figure:
    """`lines` has the estimate and the confidence limits of the bias and of each limit of agreement."""
    sizes = first / 2 + second / 2
    pad = 0.04 * (np.ptp(sizes) or abs(sizes[0]) or 1)
    across = [sizes.min() - pad, sizes.max() + pad]
    layers: list[Layer] = [Rule(y=0)]
    if trivial:
        layers.append(Zone(low=-trivial, high=trivial, of_y=True, label=word("trivial_band"), colour=1))
    for name, (estimate, lower, upper) in lines.items():
        is_limit = name != "bias"
        colour, label = (2, word("limits")) if is_limit else (6, word("bias"))
        if np.isfinite(lower):
            layers.append(Band(x=across, lower=[lower] * 2, upper=[upper] * 2, colour=colour, faint=not is_limit))
        layers.append(Line(x=across, y=[estimate] * 2, dashed=is_limit, colour=colour, label=label))
    x = Axis(label=word("mean_of_both"), limits=(across[0], across[1]))
    y = Axis(label=word("difference", "\n".join(names)))
    return Figure(name="differences", x=x, y=y, layers=[*layers, scatter(sizes, first - second)])


def rater_tiles(codes: Ints, counts: Floats, names: Sequence[str], labels: Sequence[str]) -> list[Figure]:
    """With more than two raters, the table of all their pairs, each taken both ways. None if too large to read."""
    if (k := len(labels)) > LEVELS_DRAWN:
        return []
    if is_pair := len(codes) == 2:
        table = floats(np.bincount(codes[0] * k + codes[1], counts, k * k)).reshape(k, k)
    else:
        votes = np.stack([(codes == category).sum(axis=0) for category in range(k)])
        table = (votes * counts) @ votes.T - np.diag(votes @ counts)
    shares = table / table.sum()
    excess = 100 * (shares - np.outer(shares.sum(axis=1), shares.sum(axis=0)))
    layer = Tiles(
        boxes=[[column - 0.5, row - 0.5, 1, 1] for row in range(k) for column in range(k)],
        shade=excess.ravel(),
        limit=max(float(np.abs(excess).max()), 5),
        text=[f"{count:.0f}" for count in table.ravel()] if k <= _MOST_CATEGORIES_WITH_COUNTS else [],
        label=word("excess"),
    )
    down, across = names if is_pair else (word("one_rater"), word("another_rater"))
    x = Axis(label=across, ticks=list(labels), limits=(-0.5, k - 0.5))
    y = Axis(label=down, ticks=list(labels), limits=(k - 0.5, -0.5))
    return [Figure(name="table" if is_pair else "pairs", x=x, y=y, layers=[layer], square=True)]
