"""Figures as SVG, through matplotlib: the same bytes every time, in colour-blind-safe colours."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import colors, ticker
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure as Canvas

from ..errors import shorten
from ..figure import Axis, Band, Bars, Density, Figure, Intervals, Layer, Line, Points, Rule, Tiles, Zone

# Okabe and Ito's palette. Series also differ in marker, for print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MARKERS = "os^Dv<>P"
_STYLE = {
    "svg.hashsalt": "statspec",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.size": 10.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#666666",
    "axes.formatter.limits": (-4, 8),
    "legend.frameon": False,
    "legend.fontsize": 9.5,
}


def draw(figure: Figure) -> bytes:
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)  # type: ignore[arg-type]
        # Text stays text, so a glyph that matplotlib's font lacks is drawn by the browser's.
        warnings.simplefilter("ignore")
        rows = len(figure.y.ticks or ())
        height = 5.0 if figure.square else 1.15 + 0.3 * max(rows, 1.5) if rows else 3.6
        canvas = Canvas(figsize=(6.4, height), layout="constrained")
        axes = canvas.add_subplot()
        legend = {layer.label: handle for layer in figure.layers if (handle := _layer(axes, layer)) and layer.label}
        _axis(axes, "x", figure.x)
        _axis(axes, "y", figure.y)
        if legend:
            labels = [shorten(label, 40) for label in legend]
            columns = max(1, min(4, 62 // (max(map(len, labels)) + 6)))
            canvas.legend(legend.values(), labels, loc="outside upper center", ncols=columns)
        picture = io.BytesIO()
        canvas.savefig(picture, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    svg = picture.getvalue()
    return svg[svg.index(b"<svg") :]


def _floats(values: Any) -> Any:
    array = np.array(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _layer(axes: Axes, layer: Layer) -> Any:
    """Draw one layer, and return its legend handle."""
    colour, marker = _COLOURS[layer.colour % len(_COLOURS)], _MARKERS[layer.colour % len(_MARKERS)]
    match layer:
        case Points():
            size, alpha = (9, 1.0) if len(layer.x) == 1 else (5, 0.7) if len(layer.x) < 150 else (3.2, 0.5)
            return axes.plot(_floats(layer.x), _floats(layer.y), marker, color=colour, ms=size, alpha=alpha, mew=0)[0]
        case Density():
            counts = np.ma.masked_equal(np.array(layer.counts).T, 0)
            shades = colors.LinearSegmentedColormap.from_list("", [(colour, 0.2), (colour, 1)])
            extent = layer.x[0], layer.x[-1], layer.y[0], layer.y[-1]
            axes.imshow(counts, shades, "log", aspect="auto", interpolation="none", origin="lower", extent=extent)
            axes.use_sticky_edges = False
            return axes.plot([], [], "s", color=colour, alpha=0.6)[0]
        case Line():
            style = {"linestyle": "--" if layer.dashed else "-", "marker": marker if layer.marked else ""}
            return axes.plot(_floats(layer.x), _floats(layer.y), color=colour, ms=4.5, lw=1.6, **style)[0]  # type: ignore[arg-type]
        case Band():
            limits = _floats(layer.lower), _floats(layer.upper)
            return axes.fill_between(layer.x, *limits, color=colour, alpha=0.1 if layer.faint else 0.25, lw=0)
        case Intervals():
            at, estimate, lower, upper = map(_floats, (layer.at, layer.estimate, layer.lower, layer.upper))
            (axes.hlines if layer.horizontal else axes.vlines)(at, lower, upper, color=colour, lw=2, zorder=3)
            point = (estimate, at) if layer.horizontal else (at, estimate)
            return axes.plot(*point, marker, color=colour, ms=7, mec="white", mew=0.8, zorder=4)[0]
        case Bars():
            return axes.bar(layer.x, layer.height, layer.width, color=colour, alpha=0.75)
        case Rule():
            look: Any = {"color": colour, "lw": 1.3, "ls": "--"} if layer.label else {"color": "#999999", "lw": 0.9}
            return axes.axhline(layer.y, **look) if layer.y is not None else axes.axvline(layer.x or 0, **look)
        case Zone():
            return _zone(axes, layer, colour)
        case Tiles():
            return _tiles(axes, layer)


def _zone(axes: Axes, layer: Zone, colour: str) -> Any:
    look: Any = {"color": colour, "alpha": 0.16, "lw": 0, "zorder": 0}
    low, high = np.broadcast_arrays(_floats(layer.low), _floats(layer.high))
    axes.use_sticky_edges = False
    if not low.ndim:
        return axes.axvspan(float(low), float(high), **look)
    rows = np.flatnonzero(np.isfinite(low + high))
    return axes.barh(rows, (high - low)[rows], 0.8, low[rows], **look)


def _tiles(axes: Axes, layer: Tiles) -> None:
    corners = [
        [(x, y), (x + width, y), (x + width, y + height), (x, y + height)] for x, y, width, height in layer.boxes
    ]
    shades = colors.LinearSegmentedColormap.from_list("", [_COLOURS[1], "#F4F4F4", _COLOURS[0]])
    tiles = PolyCollection(corners, array=_floats(layer.shade), cmap=shades, edgecolors="#777777", linewidths=0.4)
    tiles.set_clim(-layer.limit, layer.limit)
    axes.add_collection(tiles)
    axes.autoscale_view()
    for (x, y, width, height), text, shade in zip(layer.boxes, layer.text, layer.shade, strict=False):
        ink = "white" if abs(shade) > 0.8 * layer.limit else "black"
        axes.text(x + width / 2, y + height / 2, text, ha="center", va="center", fontsize=8.5, color=ink)
    axes.spines[:].set_visible(False)
    axes.figure.colorbar(tiles, ax=axes, label=layer.label, shrink=0.75)


def _axis(axes: Axes, which: str, axis: Axis) -> None:
    ruler = getattr(axes, f"{which}axis")
    ruler.set_label_text(textwrap.fill(shorten(axis.label, 120), 60 if which == "x" else 36))
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        ruler.set_minor_formatter(ticker.NullFormatter())
    if axis.ticks is not None:
        ticks = [shorten(tick, 34) for tick in axis.ticks]
        room = 62 // max(len(ticks), 1)
        crowded = which == "x" and any(len(part) > room for tick in ticks for part in tick.split())
        if which == "x" and not crowded:
            ticks = [textwrap.fill(tick, room, break_long_words=False) for tick in ticks]
        slant = {"rotation": 40 if len(ticks) < 16 else 90, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        ruler.set_ticks(range(len(ticks)) if axis.at is None else axis.at, ticks, **slant)
        ruler.set_tick_params(length=0)
    if axis.limits != (None, None):
        axes.set(**{f"{which}lim": axis.limits})
