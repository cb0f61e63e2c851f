"""Rows of `association`, their verdicts against `trivial`, and the figure of that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .....stats.arrays import Floats
from .....stats.counts.goodness_of_fit import cohens_w, p_below_w
from .....stats.distributions.tails import Test
from .....stats.effects.verdicts import Band
from ....conclusions import Row
from ....figure import Axis, Figure, Rule, word
from ...base.outcome import Outcome
from ...base.plots import forest
from ...base.step import Context
from ...base.trivial import trivial_zone, verdict_columns


@dataclass(frozen=True)
class Oddities:
    """What needs explaining in the interval of V or w."""

    # The interval is [0, 0].
    collapsed: bool
    # The sample value lies above its own interval.
    overstated: bool


def oddities(size: Row) -> Oddities:
    return Oddities(size["upper"] == 0, 0 < size["upper"] < size["estimate"] * (1 - 1e-9))


def add_size(
    outcome: Outcome,
    name: str,
    n: float,
    values: Floats,
    exact: bool = False,
    verdict: Mapping[str, object] | None = None,
) -> None:
    limits = dict(zip(("estimate", "lower", "upper"), values, strict=True))
    method = "exact" if exact else "approximate"
    outcome.add("association", {"name": name, "n": int(n), **limits, "method": method, **(verdict or {})})


def judge_size(
    name: str,
    size: Floats,
    test: Test,
    n: float,
    bound: float | None,
    confidence: float,
    outcome: Outcome,
    context: Context,
    scale: float = 1.0,
) -> dict[str, list[object]]:
    """The verdict's columns for a size that is w over `scale`, if there is a bound. Adds the figure."""
    estimate, lower, upper = size
    note_collapsed(size, outcome)
    if bound is None:
        return {}
    band = Band.up_to(bound)
    usual_upper = cohens_w(replace(test, statistic=test.df1), n, confidence)[2] / scale
    if 0 < upper < bound <= usual_upper and test.p_value > 0.9:
        outcome.warn(
            "The verdict `negligible` rests on a fit closer than chance usually gives (p > .90). An ordinary fit "
            "would leave it open at this sample size, so collect more before relying on it."
        )
    if context.figures:
        outcome.figures.append(
            forest("size", [word(name)], estimate, lower, upper, word("estimate"), zone=trivial_zone(band))
        )
    return verdict_columns(lower, upper or usual_upper, p_below_w(test, n, bound * scale), band)


def note_collapsed(size: Floats, outcome: Outcome) -> None:
    if not size[2]:
        outcome.aside("An interval of [0, 0] is not a sign of precision: the fit is closer than chance usually gives.")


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
