"""Kaplan-Meier curves with their bands, marks of censoring and numbers at risk."""

from collections.abc import Sequence

import numpy as np

from .....stats.arrays import Floats, floats
from .....stats.outcomes.kaplan_meier import Curves, survival_at
from ....figure import Axis, Band, Figure, Footer, Layer, Line, Points, Rule, word

CURVES_DRAWN = 8
# Long curves share about this many steps and marks, as more would be too close to tell apart.
_STEPS, _MARKS = 600, 240
# Bands that stay above this share would be lost at the top of an axis from 0.
_RARE = 0.8


def curves_figure(
    curves: Sequence[Curves],
    group: str | None,
    levels: Sequence[str],
    time: str,
    event: str,
    horizon: float,
    confidence: float,
) -> Figure:
    """Each of the `curves` is a stack of one. `event` is as in `status=2`."""
    shown = curves[:CURVES_DRAWN]
    end = max(float(curve.end[0]) for curve in shown) or horizon
    ticks, sharing = _round_times(end), min(max(len(shown), 2), 6)
    layers: list[Layer] = [Rule(x=horizon, label=word("horizon"), colour=7)] if horizon <= end else []
    for colour, (curve, level) in enumerate(zip(shown, levels, strict=False)):
        steps = _corners(curve, _STEPS // sharing)
        found = survival_at(curve, steps[:-1], confidence)
        # Each height holds from its own time to the next. Before the first event there is no band to draw.
        x, share = np.repeat(steps, 2)[1:-1], np.repeat(found.estimate, 2)
        lower, upper = (np.where(share < 1, np.repeat(each, 2), np.nan) for each in (found.lower, found.upper))
        marks = _thinned(curve.time[curve.censored > 0], end, _MARKS // sharing)
        layers += [
            Band(x=x, lower=lower, upper=upper, colour=colour, faint=len(shown) > 2),
            Line(x=np.append(0, x), y=np.append(1, share), label=f"{group}={level}" if group else "", colour=colour),
            Points(x=marks, y=curve.read(curve.survival, marks, 1.0), colour=colour, strokes=True),
        ]
    layers.append(Footer(label=word("at_risk")))
    for colour, (curve, level) in enumerate(zip(shown, levels, strict=False)):
        counts = [f"{count:,}" for count in curve.at_risk_at(ticks).tolist()]
        layers.append(Footer(label=level, colour=colour, at=ticks, text=counts))
    return Figure(
        name="curves",
        x=Axis(label=time, ticks=[f"{tick:.8g}" for tick in ticks], at=ticks, limits=(-0.02 * end, 1.02 * end)),
        y=Axis(label=word("without_event", event), limits=_share_limits(layers)),
        layers=layers,
        cut_from=len(curves) if len(curves) > CURVES_DRAWN else None,
    )


def _share_limits(layers: Sequence[Layer]) -> tuple[float, float]:
    edges = (each.lower if isinstance(each, Band) else each.y for each in layers if isinstance(each, Band | Line))
    least = float(np.nanmin(np.concatenate([floats(each) for each in edges])))
    span = 1.25 * (1 - least) if _RARE < least < 1 else 1.0
    return 1 - 1.02 * span, 1 + 0.02 * span


def _corners(curve: Curves, most: int) -> Floats:
    """From 0 to the end of follow-up, which comes twice so that a last fall is drawn."""
    falls = curve.events > 0
    times = curve.time[falls]
    if len(times) > most:
        by_height = np.unique(np.floor(curve.survival[falls] * most), return_index=True)[1]
        times = np.union1d(_thinned(times, curve.end[0], most // 2), times[by_height])
    return np.append(np.union1d(times, [0, *curve.end]), curve.end)


def _thinned(times: Floats, end: float, most: int) -> Floats:
    """The first of the sorted times in each of so many equal stretches."""
    return times if len(times) <= most else times[np.unique(np.floor(times / end * most), return_index=True)[1]]


def _round_times(end: float) -> Floats:
    unit = 10.0 ** np.floor(np.log10(end / 7))
    step = next(unit * each for each in (1, 2, 5, 10) if end / (unit * each) < 7.5)
    return floats([float(f"{step * count:.8g}") for count in range(int(end / step + 1e-9) + 1)])
