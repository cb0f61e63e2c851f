"""The figures of `compare_regressions`."""

from collections.abc import Mapping, Sequence
from typing import Any

from .....stats.arrays import Floats
from .....stats.effects.verdicts import Band
from .....stats.models.lines import Lines
from ....figure import Axis, Figure, Layer, Line, Rule, word
from ...base.plots import MAX_POINTS, forest, scatter
from ...base.trivial import trivial_zone

LINES_DRAWN = 8


def lines_figure(
    lines: Lines, member: int, levels: Sequence[str], ranges: Floats, rows: list[tuple[Floats, Floats]], x: str, y: str
) -> Figure:
    """`ranges` and `rows` are those of the member's groups."""
    layers: list[Layer] = []
    for group, level in enumerate(levels[:LINES_DRAWN]):
        if rows:
            layers.append(scatter(*rows[group], colour=group, most=MAX_POINTS // 2))
        at = member, group
        heights = lines.y_means[at] + lines.slopes[at][0] * (ranges[group] - lines.x_means[at][0])
        layers.append(Line(x=ranges[group], y=heights, label=level, colour=group, marked=True))
    cut = len(levels) if len(levels) > LINES_DRAWN else None
    return Figure(name="lines", x=Axis(label=x), y=Axis(label=y), layers=layers, cut_from=cut)


def differences_figure(
    labels: Mapping[str, Any], pairs: Mapping[str, Any], member: int, bound: float, null: float
) -> Figure:
    at = labels.get("at", "")
    subject = labels.get("predictor") or (at if isinstance(at, str) else f"{at:.10g}")
    return forest(
        "differences",
        [f"{first} − {second}" for first, second in zip(pairs["first"], pairs["second"], strict=True)],
        pairs["estimate"][member],
        pairs["lower"][member],
        pairs["upper"][member],
        axis=word(f"{labels['quantity']}_difference", subject),
        rules=[Rule(x=null, label=word("null_difference"), colour=1)] if null else [],
        zone=trivial_zone(Band.about(bound, null)),
    )
