"""The base of every options model, and the value types that they are built from."""

from typing import Annotated, Any, Literal, TypeAlias, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

T = TypeVar("T")


class Options(BaseModel):
    """Unknown keys are refused. The docstring under each field is its entry in the reference and the schema."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
        ser_json_inf_nan="strings",
    )


def as_written(value: Any) -> Any:
    """A scalar as the text that the user typed, so that a level `010` or `1.10` survives being read as a number."""
    if isinstance(value, bool):
        return str(value).lower()
    return getattr(value, "written", str(value)) if isinstance(value, int | float) else value


def spelt_out(value: Any) -> str:
    """A parameter's value for text: as it was typed, and a list with commas."""
    return ", ".join(map(spelt_out, value)) if isinstance(value, list) else str(as_written(value))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: list[T]) -> list[T]:
    seen = set()
    for value in values:
        if repr(value) in seen:
            raise ValueError(f"{value!r} is listed twice. Remove one.")
        seen.add(repr(value))
    return values


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {as_written(value)}.")
    return value.replace("−", "-") if isinstance(value, str) else value


def _percent(value: Any) -> Any:
    if isinstance(value, str) and value.endswith("%"):
        try:
            return round(float(value[:-1]) / 100, 15)
        except ValueError:
            return value
    return _number(value)


def _confidence(value: Any) -> Any:
    # No one asks for a confidence of 95, and no one means a level below 50%.
    return round(value / 100, 15) if isinstance(value, int | float) and 50 <= value < 100 else _percent(value)


def _proportion(value: float) -> float:
    if not 0 < value < 1:
        fix = f" For {value:g}%, write {value / 100:g}." if 1 <= value < 100 else ""
        raise ValueError(f"should lie between 0 and 1, not {value:g}.{fix}")
    return value


def _two_sided(value: Any) -> Any:
    return "two_sided" if value in ("two-sided", "two.sided") else value


_BETWEEN = Field(json_schema_extra={"exclusiveMinimum": 0, "exclusiveMaximum": 1})

Text: TypeAlias = Annotated[str, BeforeValidator(as_written, json_schema_input_type=str | float | bool)]
Number: TypeAlias = Annotated[float, BeforeValidator(_number)]
NumberOrInfinity: TypeAlias = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_number)]
Positive: TypeAlias = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Whole: TypeAlias = Annotated[int, Field(le=10**15), BeforeValidator(_number)]
Proportion: TypeAlias = Annotated[float, _BETWEEN, BeforeValidator(_percent), AfterValidator(_proportion)]
Confidence: TypeAlias = Annotated[float, BeforeValidator(_confidence), AfterValidator(_proportion)]
Coefficient: TypeAlias = Annotated[float, Field(ge=-1, le=1), BeforeValidator(_number)]
# One that has a finite Fisher z.
OpenCoefficient: TypeAlias = Annotated[Number, Field(gt=-1, lt=1)]
Alternative: TypeAlias = Annotated[Literal["two_sided", "greater", "less"], BeforeValidator(_two_sided)]
# A list, for which a single value will do.
Many: TypeAlias = Annotated[list[T], BeforeValidator(_listed), Field(json_schema_extra={"single": True})]
Distinct: TypeAlias = Annotated[Many[T], AfterValidator(_distinct)]
