"""Rows of `association`, their verdicts against `trivial`, and the figure of that."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .....stats.arrays import Bools, Floats
from .....stats.counts.contingency import largest_table_w
from .....stats.counts.goodness_of_fit import cohens_w, p_below_w
from .....stats.counts.stacks import ChiSquares
from .....stats.effects.verdicts import Band
from ....conclusions import Row
from ....figure import Axis, Figure, Rule, word
from ...base.plots import forest
from ...base.trivial import trivial_zone, verdict_columns
from .stacked import StackOutcome


@dataclass(frozen=True)
class Oddities:
    """What needs explaining in the interval of V or w."""

    # The interval is [0, 0].
    collapsed: bool
    # The sample value lies above its own interval.
    overstated: bool


def oddities(size: Row) -> Oddities:
    return Oddities(size["upper"] == 0, 0 < size["upper"] < size["estimate"] * (1 - 1e-9))


def size_columns(sizes: Floats) -> dict[str, Floats]:
    return {"estimate": sizes[..., 0], "lower": sizes[..., 1], "upper": sizes[..., 2]}


def add_size(
    outcome: StackOutcome,
    name: str,
    n: Floats,
    sizes: Floats,
    exact: Bools | bool = False,
    verdict: Mapping[str, object] | None = None,
) -> None:
    method = np.where(np.atleast_1d(exact), "exact", "approximate")
    row = {"name": name, "n": n.astype(np.int64), **size_columns(sizes), "method": method}
    outcome.add("association", {**row, **(verdict or {})})


def cramers_v(w: Floats, tables: Floats) -> Floats:
    """From Cohen's w of two-way tables."""
    return np.minimum(w / largest_table_w(tables)[:, None], 1)


def judge_size(
    sizes: Floats,
    test: ChiSquares,
    n: Floats,
    bound: float | None,
    confidence: float,
    outcome: StackOutcome,
    scale: Floats | float = 1.0,
) -> dict[str, list[object]]:
    """The verdict's columns for a size that is w over `scale`, if there is a bound."""
    _, lower, upper = sizes.T
    note_collapsed(sizes, outcome)
    if bound is None:
        return {}
    usual_upper = cohens_w(ChiSquares.of(test.df, test.df), n, confidence)[:, 2] / scale
    outcome.of((upper > 0) & (upper < bound) & (bound <= usual_upper) & (test.p_value > 0.9)).warn(
        "The verdict `negligible` rests on a fit closer than chance usually gives (p > .90). An ordinary fit "
        "would leave it open at this sample size, so collect more before relying on it."
    )
    p_below = p_below_w(test, n, bound * scale)
    return verdict_columns(lower, np.where(upper > 0, upper, usual_upper), p_below, Band.up_to(bound))


def note_collapsed(sizes: Floats, outcome: StackOutcome) -> None:
    outcome.of(sizes[:, 2] == 0).aside(
        "An interval of [0, 0] is not a sign of precision: the fit is closer than chance usually gives."
    )


def draw_size(name: str, sizes: Floats, bound: float | None, outcome: StackOutcome) -> None:
    """Against its bound, if it has one."""
    if bound:
        (estimate, lower, upper), zone = sizes.T, trivial_zone(Band.up_to(bound))
        outcome.draw(
            lambda i: forest("size", [word(name)], estimate[i], lower[i], upper[i], word("estimate"), zone=zone)
        )


def odds_figure(odds: Floats, bound: float) -> Figure:
    """On a log scale, where a limit of zero or infinity runs off the edge."""
    known = np.r_[odds[(odds > 0) & np.isfinite(odds)], 1 / bound, bound]
    room = (known.max() / known.min()) ** 0.15
    edges = float(known.min() / room), float(known.max() * room)
    estimate = odds[0] if 0 < odds[0] < np.inf else np.nan
    lower, upper = np.clip(odds[1:], *edges)
    zone = trivial_zone(Band.of_ratio(bound))
    figure = forest("size", [word("odds_ratio")], estimate, lower, upper, "", False, [Rule(x=1)], zone)
    # Within a factor of ten, a log axis would have no ticks but 1.
    ticks = [1 / bound, 1.0, bound] if bound > room else [1.0]
    ticks += [float(value) for value in (known.min(), known.max()) if max(value, 1 / value) > ticks[-1] * room]
    labels = [f"{float(f'{value:.3g}'):g}" for value in ticks]
    return figure.model_copy(update={"x": Axis(label=word("estimate"), log=True, limits=edges, ticks=labels, at=ticks)})
