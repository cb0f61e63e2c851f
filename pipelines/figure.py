"""What a figure shows, as plain data. Steps fill these in; `report.drawing` turns them into pictures."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

WORD_MARK = "\ue002"
LEAD, ROW_LABEL = "lead", "row_label"


def word(key: str, subject: str = "") -> str:
    """A label that the templates spell out, with a line of `subject` for each {}. Other labels are the user's."""
    return f"{WORD_MARK}{key}\n{subject}"


def row_label(group: str, terms: Iterable[str]) -> str:
    """A `by` group, which is shown as it is, and the names or words that tell its rows apart."""
    return word(ROW_LABEL, "\n".join(each.replace("\n", " ") for each in (group, *terms)))


def _plain(values: Any) -> Any:
    return values.tolist() if hasattr(values, "tolist") else values


Values: TypeAlias = Annotated[Any, BeforeValidator(_plain)]


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class Axis(_Part):
    label: str = ""
    # Names for the positions 0, 1, 2, …, or for the positions `at`.
    ticks: list[str] | None = None
    at: Values = None
    limits: tuple[float | None, float | None] = (None, None)
    log: bool = False


class _Series(_Part):
    label: str = ""
    colour: int = 0


class Points(_Series):
    kind: Literal["points"] = "points"
    x: Values
    y: Values
    # Drawn as upright strokes, like the marks of censoring on a survival curve.
    strokes: bool = False


class Density(_Series):
    """Counts on a grid, in place of too many points. `counts[i][j]` is the i-th bin of x and the j-th of y."""

    kind: Literal["density"] = "density"
    x: Values
    y: Values
    counts: Values


class Line(_Series):
    kind: Literal["line"] = "line"
    x: Values
    y: Values
    dashed: bool = False
    marked: bool = False


class Traces(_Series):
    """Many faint lines, such as one for each subject. `x[i]` and `y[i]` are the points of the i-th."""

    kind: Literal["traces"] = "traces"
    x: Values
    y: Values


class Band(_Series):
    kind: Literal["band"] = "band"
    x: Values
    lower: Values
    upper: Values
    faint: bool = False


class Intervals(_Series):
    """An infinite limit is drawn to the edge of the figure, with an arrow."""

    kind: Literal["intervals"] = "intervals"
    at: Values
    estimate: Values
    lower: Values
    upper: Values
    horizontal: bool = False
    # The markers' areas are in proportion to these, as a study's is to its weight.
    weights: Values = None


class Bars(_Series):
    kind: Literal["bars"] = "bars"
    x: Values
    height: Values
    width: float = 0.8


class Rule(_Series):
    """A reference line across the figure."""

    kind: Literal["rule"] = "rule"
    x: float | None = None
    y: float | None = None


class Zone(_Series):
    """A shaded range of x: one for the whole figure, or one for each row of a forest. Or one range of y."""

    kind: Literal["zone"] = "zone"
    low: Values
    high: Values
    of_y: bool = False


class Tiles(_Series):
    """Rectangles (left, bottom, width, height), shaded on a diverging scale from -`limit` to `limit`."""

    kind: Literal["tiles"] = "tiles"
    boxes: Values
    shade: Values
    limit: float
    text: list[str] = Field(default=[])


class Footer(_Series):
    """A row of text under the x axis, such as the numbers at risk. One without `at` is a heading."""

    kind: Literal["footer"] = "footer"
    at: Values = ()
    text: list[str] = Field(default=[])


Layer: TypeAlias = Points | Density | Line | Traces | Band | Intervals | Bars | Rule | Zone | Tiles | Footer


class Figure(_Part):
    """`name` picks the caption in the step's template."""

    name: str
    x: Axis
    y: Axis
    layers: list[Annotated[Layer, Field(discriminator="kind")]]
    group: int | None = None
    # How many items there are in all, when only the first are drawn.
    cut_from: int | None = None
    square: bool = False
    # A narrow panel on the right, with axes of its own.
    beside: "Figure | None" = None
