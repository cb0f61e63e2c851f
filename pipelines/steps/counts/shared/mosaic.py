"""The mosaic: a tile for each cell, with its count as its area and its residual as its shade."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats
from ....figure import Axis, Figure, Tiles, word

MAX_TILES = 600


def mosaic(table: Floats, residuals: Floats, names: Sequence[str], levels: Sequence[Sequence[str]]) -> Figure | None:
    """The factors cut the square across and down in turn. There is no figure of a table too large to read."""
    if table.size > MAX_TILES:
        return None
    tiles: dict[tuple[int, ...], list[float]] = {(): [0, 0, 1, 1]}
    ticks: list[list[float]] = []
    for depth, size in enumerate(table.shape):
        side, gap, cut = depth % 2, min(0.02, 0.2 / size) / (1, 1, 4)[min(depth, 2)], {}
        for cell, box in tiles.items():
            totals = table[cell].reshape(size, -1).sum(axis=1)
            lengths = totals / max(totals.sum(), 1) * max(box[2 + side] - gap * (size - 1), 0)
            starts = box[side] + np.cumsum(lengths) - lengths + gap * np.arange(size)
            if len(ticks) == depth:
                ticks.append((starts + lengths / 2).tolist())
            for level, (start, length) in enumerate(zip(starts.tolist(), lengths.tolist(), strict=True)):
                cut[(*cell, level)] = [start, box[1], length, box[3]] if side == 0 else [box[0], start, box[2], length]
        tiles = cut

    def text(cell: tuple[int, ...], width: float, height: float) -> str:
        inner = ", ".join(levels[depth][level] for depth, level in enumerate(cell) if depth >= 2)
        label = f"{inner}: {table[cell]:.0f}" if inner else f"{table[cell]:.0f}"
        fitting = [each for each in (label, inner) if width > 0.017 * len(each) and height > 0.04]
        return fitting[0] if fitting else ""

    layer = Tiles(
        boxes=list(tiles.values()),
        shade=[float(np.nan_to_num(residuals[cell])) for cell in tiles],
        limit=4,
        text=[text(cell, *box[2:]) for cell, box in tiles.items()],
        label=word("adjusted_residual"),
    )
    x = Axis(label=names[0], ticks=list(levels[0]), at=ticks[0], limits=(0, 1))
    y = Axis(label=names[1], ticks=list(levels[1]), at=ticks[1], limits=(1, 0))
    return Figure(name="mosaic", x=x, y=y, layers=[layer], square=True)
