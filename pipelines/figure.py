"""What a figure shows, as plain data. Steps fill these in; `report.drawing` turns them into pictures."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

WORD_MARK = "\ue002"


def word(key: str, subject: str = "") -> str:
    """A label that the templates spell out, with a line of `subject` for each {}. Other labels are the user's."""
    return f"{WORD_MARK}{key}\n{subject}"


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


class Band(_Series):
    kind: Literal["band"] = "band"
    x: Values
    lower: Values
    upper: Values
    faint: bool = False


class Intervals(_Series):
    kind: Literal["intervals"] = "intervals"
    at: Values
    estimate: Values
    lower: Values
    upper: Values
    horizontal: bool = False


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
    """A shaded range of x: one for the whole figure, or one for each row of a forest."""

    kind: Literal["zone"] = "zone"
    low: Values
    high: Values


class Tiles(_Series):
    """Rectangles (left, bottom, width, height), shaded on a diverging scale from -`limit` to `limit`."""

    kind: Literal["tiles"] = "tiles"
    boxes: Values
    shade: Values
    limit: float
    text: list[str] = Field(default=[])


Layer: TypeAlias = Points | Density | Line | Band | Intervals | Bars | Rule | Zone | Tiles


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
