"""Figures as pictures, through matplotlib: the same bytes every time, in colour-blind-safe colours."""

import io
import textwrap
import warnings
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import colors, font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure as Canvas

from ..errors import shorten
from ..figure import (
    Axis,
    Band,
    Bars,
    Density,
    Figure,
    Footer,
    Intervals,
    Layer,
    Line,
    Points,
    Rule,
    Tiles,
    Traces,
    Zone,
)
from .fonts import FontChoice

# Okabe and Ito's palette. Series also differ in marker, for print.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_MARKERS = "os^Dv<>P"
_WIDTH = 6.4
_STYLE: dict[str, Any] = {
    "svg.hashsalt": "statspec",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#666666",
    "axes.formatter.limits": (-4, 8),
    "legend.frameon": False,
}


def draw(figure: Figure) -> bytes:
    """As SVG. Text stays text, so a glyph that matplotlib's font lacks is drawn by the browser's."""
    svg = _saved(figure, _WIDTH, {}, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    return svg[svg.index(b"<svg") :]


def draw_for_print(figure: Figure, kind: str, inches: float, dpi: int, fonts: FontChoice) -> bytes:
    """As PNG or PDF, just so wide."""
    families, known = [], {entry.fname for entry in font_manager.fontManager.ttflist}
    for family, file in zip(fonts.families, fonts.files, strict=True):
        if file not in known:
            font_manager.fontManager.addfont(file)
        families.append(family)
    dated = ("Software",) if kind == "png" else ("CreationDate", "Creator", "Producer")
    # Journals refuse PDF's Type 3 fonts.
    style = {"font.family": families, "pdf.fonttype": 42}
    return _saved(figure, inches, style, format=kind, dpi=dpi, metadata=dict.fromkeys(dated))


def _saved(figure: Figure, inches: float, style: dict[str, Any], **options: Any) -> bytes:
    # The letters of a narrow figure shrink with it, down to 7 points.
    scale = min(max(inches / _WIDTH, 2 / 3), 1)
    letters = round(62 * inches / _WIDTH / scale)
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE | style | {"font.size": 10.5 * scale, "legend.fontsize": 9.5 * scale})  # type: ignore[arg-type]
        warnings.simplefilter("ignore")
        rows = 0 if figure.beside else len(figure.y.ticks or ())
        footers = [layer for layer in figure.layers if isinstance(layer, Footer)]
        pitch = 0.4 if any("\n" in tick for tick in _row_names(figure.y, letters)) else 0.3
        height = scale * (1.15 + pitch * max(rows, 1.5)) if rows else 3.6 * max(inches / _WIDTH, scale)
        height = (5.0 * inches / _WIDTH if figure.square else height) + 0.2 * scale * len(footers)
        canvas = Canvas(figsize=(inches, height), layout="constrained")
        if figure.beside:
            axes, narrow = canvas.subplots(1, 2, width_ratios=(5, 2))
            legend = _panel(axes, figure, round(0.68 * letters)) | _panel(narrow, figure.beside, round(0.27 * letters))
            narrow.spines["left"].set_visible(False)
            narrow.spines["right"].set_visible(True)
            narrow.yaxis.set(ticks_position="right", label_position="right")
        else:
            legend = _panel(axes := canvas.add_subplot(), figure, letters)
        _footers(axes, footers, scale)
        if legend:
            labels = [shorten(label, 40) for label in legend]
            columns = max(1, min(4, letters // (max(map(len, labels)) + 6)))
            canvas.legend(legend.values(), labels, loc="outside upper center", ncols=columns)
        canvas.savefig(picture := io.BytesIO(), **options)
    return picture.getvalue()


def _panel(axes: Axes, figure: Figure, letters: int) -> dict[str, Any]:
    """Draw one pair of axes, about so many `letters` wide, and return its entries for the legend."""
    legend = {layer.label: handle for layer in figure.layers if (handle := _layer(axes, layer)) and layer.label}
    # The names of the rows, and a colour bar, take their room from the names of the columns.
    taken = max((len(line) for name in _row_names(figure.y, letters) for line in name.split("\n")), default=0)
    taken += 8 * any(isinstance(layer, Tiles) for layer in figure.layers)
    _axis(axes, "x", figure.x, max(letters - taken, 12) if figure.x.ticks else letters)
    _axis(axes, "y", figure.y, letters)
    for layer in figure.layers:
        if isinstance(layer, Intervals):
            _open_ends(axes, layer)
    return legend


def _colour(layer: Layer) -> str:
    return _COLOURS[layer.colour % len(_COLOURS)]


def _floats(values: Any) -> Any:
    array = np.array(values, dtype=float)
    return np.where(np.isfinite(array), array, np.nan)


def _layer(axes: Axes, layer: Layer) -> Any:
    """Draw one layer, and return its legend handle."""
    colour, marker = _colour(layer), _MARKERS[layer.colour % len(_MARKERS)]
    match layer:
        case Points(strokes=True):
            return axes.plot(_floats(layer.x), _floats(layer.y), "|", color=colour, ms=6, mew=1)[0]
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
        case Traces():
            paths = [np.column_stack([_floats(x), _floats(y)]) for x, y in zip(layer.x, layer.y, strict=True)]
            axes.add_collection(LineCollection(paths, colors=colour, lw=0.8, alpha=0.35 if len(paths) < 60 else 0.15))
            axes.autoscale_view()
            return axes.plot([], [], color=colour, lw=0.8, alpha=0.5)[0]
        case Band():
            limits = _floats(layer.lower), _floats(layer.upper)
            return axes.fill_between(layer.x, *limits, color=colour, alpha=0.1 if layer.faint else 0.25, lw=0)
        case Intervals():
            return _intervals(axes, layer, marker)
        case Bars():
            return axes.bar(layer.x, layer.height, layer.width, color=colour, alpha=0.75)
        case Rule():
            look: Any = {"color": colour, "lw": 1.3, "ls": "--"} if layer.label else {"color": "#999999", "lw": 0.9}
            return axes.axhline(layer.y, **look) if layer.y is not None else axes.axvline(layer.x or 0, **look)
        case Zone():
            return _zone(axes, layer, colour)
        case Tiles():
            return _tiles(axes, layer)
        case Footer():
            return None


def _intervals(axes: Axes, layer: Intervals, marker: str) -> Any:
    """The marker is hollow and lies under the interval, so that it cannot hide a short one."""
    at, estimate, lower, upper = map(_floats, (layer.at, layer.estimate, layer.lower, layer.upper))
    colour = _colour(layer)
    ends = (np.where(np.isnan(limit), estimate, limit) for limit in (lower, upper))
    (axes.hlines if layer.horizontal else axes.vlines)(at, *ends, color=colour, lw=2, zorder=4)
    x, y = (estimate, at) if layer.horizontal else (at, estimate)
    if layer.weights is not None:
        areas = np.maximum(170 * _floats(layer.weights) / np.nanmax(_floats(layer.weights)), 9)
        return axes.scatter(x, y, areas, colour, marker="s", alpha=0.55, linewidths=0, zorder=3)
    return axes.plot(x, y, marker, color=colour, ms=7, mfc="white", mew=1.2, zorder=3)[0]


def _open_ends(axes: Axes, layer: Intervals) -> None:
    which = "x" if layer.horizontal else "y"
    edges = getattr(axes, f"get_{which}lim")()
    floor = 0 if getattr(axes, f"get_{which}scale")() == "log" else -np.inf
    at, estimate, lower, upper = np.broadcast_arrays(
        *(np.atleast_1d(np.array(each, dtype=float)) for each in (layer.at, layer.estimate, layer.lower, layer.upper))
    )
    arrow = {"arrowstyle": "->", "color": _colour(layer), "lw": 2, "shrinkA": 0, "shrinkB": 0}
    for edge, unbounded in ((min(edges), lower <= floor), (max(edges), upper == np.inf)):
        for row in np.flatnonzero(unbounded & np.isfinite(estimate) & (estimate > floor)):
            tip, tail = ((value, at[row]) if layer.horizontal else (at[row], value) for value in (edge, estimate[row]))
            axes.annotate("", tip, tail, arrowprops=arrow, annotation_clip=False)


def _footers(axes: Axes, footers: list[Footer], scale: float) -> None:
    for row, footer in enumerate(footers):
        drop, headed = (-48 - 14 * row) * scale, not len(footer.at)
        look: Any = {
            "textcoords": "offset points",
            "fontsize": "small",
            "color": "black" if headed else _colour(footer),
        }
        start, side = (0, "left") if headed else (-22, "right")
        axes.annotate(shorten(footer.label, 22), (0, 0), (start, drop), "axes fraction", ha=side, **look)
        for x, text in zip(footer.at, footer.text, strict=True):
            axes.annotate(text, (x, 0), (0, drop), ("data", "axes fraction"), ha="center", **look)


def _zone(axes: Axes, layer: Zone, colour: str) -> Any:
    look: Any = {"color": colour, "alpha": 0.16, "lw": 0, "zorder": 0}
    low, high = np.broadcast_arrays(_floats(layer.low), _floats(layer.high))
    axes.use_sticky_edges = False
    if not low.ndim:
        return (axes.axhspan if layer.of_y else axes.axvspan)(float(low), float(high), **look)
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
        axes.text(x + width / 2, y + height / 2, text, ha="center", va="center", fontsize="small", color=ink)
    axes.spines[:].set_visible(False)
    axes.figure.colorbar(tiles, ax=axes, label=layer.label, shrink=0.75)


def _row_names(axis: Axis, letters: int) -> list[str]:
    """A long name takes a second line, since it is often its end that tells it from the others."""
    width = min(34, max(20, round(0.55 * letters)))
    return [textwrap.fill(tick, width, max_lines=2, placeholder="…") for tick in axis.ticks or ()]


def _axis(axes: Axes, which: str, axis: Axis, letters: int) -> None:
    ruler = getattr(axes, f"{which}axis")
    ruler.set_label_text(textwrap.fill(shorten(axis.label, 120), letters - 2 if which == "x" else 36))
    if axis.log:
        axes.set(**{f"{which}scale": "log"})
        ruler.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        ruler.set_minor_formatter(ticker.NullFormatter())
        low, high = sorted(ruler.get_view_interval())
        if low > 0 and high / low < 300:
            wide = ticker.LogLocator(subs=(1, 2, 5))
            ruler.set_major_locator(wide if high / low > 6 else ticker.MaxNLocator(7, steps=[1, 2, 5, 10]))
    if axis.ticks is not None:
        ticks = [shorten(tick, 34) for tick in axis.ticks] if which == "x" else _row_names(axis, letters)
        room = letters // max(len(ticks), 1)
        crowded = which == "x" and any(len(part) > room for tick in ticks for part in tick.split())
        if which == "x" and not crowded:
            ticks = [textwrap.fill(tick, room, break_long_words=False) for tick in ticks]
        slant = {"rotation": 40 if len(ticks) < 16 else 90, "ha": "right", "rotation_mode": "anchor"} if crowded else {}
        ruler.set_ticks(range(len(ticks)) if axis.at is None else axis.at, ticks, **slant)
        ruler.set_tick_params(length=0)
    if axis.limits != (None, None):
        axes.set(**{f"{which}lim": axis.limits})
