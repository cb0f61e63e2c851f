"""Pydantic's validation errors as messages that say where, what, and the way out."""

import functools
import operator
import re
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import OptionError, shorten
from .options import as_written
from .yaml_reader import Document, Location

Model = TypeVar("Model", bound=BaseModel)

_KINDS = {
    "float": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list",
    "tuple": "a list",
    "dict": "a mapping of names to values",
    "model": "a mapping of options",
}


def validated(
    model: type[Model], values: Any, document: Document, location: Location, problems: list[str]
) -> Model | None:
    """The model, or None after adding every fault to `problems`."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        faults: dict[Location, list[ErrorDetails]] = {}
        for fault in error.errors():
            faults.setdefault(_place(fault, values), []).append(fault)
    for place, alike in faults.items():
        # A union fails once per member. The member that got furthest is the one that was meant.
        if any(other[: len(place)] == place and other != place for other in faults) and _is_kind(alike[0]):
            continue
        problems.append(document.problem((*location, *place), _message(alike, model, place, values)))
    return None


def salvaged(model: type[Model], values: dict[str, Any]) -> Model | None:
    """The model without its faulty options, so that the others can still be checked against the data."""
    for _ in range(2):
        try:
            return model.model_validate(values)
        except ValidationError as error:
            faulty = {fault["loc"][0] for fault in error.errors() if fault["loc"]}
            values = {key: value for key, value in values.items() if key not in faulty}
    return None


def _place(fault: ErrorDetails, values: Any) -> Location:
    """The error's path through the user's values, without the labels that pydantic gives to union members."""
    place: list[str | int] = []
    for part in fault["loc"]:
        if (isinstance(values, dict) and part in values) or (isinstance(values, list) and part in range(len(values))):
            place.append(part)
            values = values[part]  # type: ignore[index]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, OptionError):
        place.append(cause.option)
    elif fault["type"] == "missing":
        place.append(fault["loc"][-1])
    return tuple(place)


def _is_kind(fault: ErrorDetails) -> bool:
    return fault["type"].endswith(("_type", "_parsing", "_from_float")) or fault["type"] == "literal_error"


def _message(faults: list[ErrorDetails], model: type[BaseModel], place: Location, values: Any) -> str:
    from ..hints.option_names import formula_hint, steps_as_mapping, unknown_option
    from ..hints.spelling import lines, misspelt

    fault = next((fault for fault in faults if not _is_kind(fault)), faults[0])
    value, context = fault["input"], fault.get("ctx", {})
    if fault["type"] == "extra_forbidden":
        beside = functools.reduce(operator.getitem, place[:-1], values)
        return f"unknown option '{place[-1]}'. {unknown_option(str(place[-1]), _model_at(model, place), beside)}"
    if fault["type"] == "missing":
        return f"this option is required. Add `{place[-1]}:`."
    if fault["type"] == "value_error":
        return str(context["error"])
    if fault["type"] in ("too_short", "too_long"):
        bound = f"at least {context['min_length']}" if "min_length" in context else f"at most {context['max_length']:,}"
        return f"should list {bound}, not {context['actual_length'] or 'more'}."
    if not _is_kind(fault):
        return f"{fault['msg'].removeprefix('Input ')}, not {_shown(value)}."
    kinds, words = [], []
    for each in faults:
        choices = each.get("ctx", {}).get("expected")
        kinds.append(choices or _KINDS.get(each["type"].split("_")[0], "something else"))
        words += re.findall(r"'([^']*)'", choices or "")
    hint = f"Did you mean '{meant}'?" if isinstance(value, str) and (meant := misspelt(value, words)) else ""
    if isinstance(value, str) and re.fullmatch(r"-?\d+,\d+", value):
        hint = "Did you mean a decimal point?"
    if place == ("steps",) and isinstance(value, list):
        hint = steps_as_mapping(value)
    elif place == ("data",) and "steps" in model.model_fields and isinstance(value, str | list):
        hint = f"Give it a name, for the steps' `data` to use: {lines({'data': {'study': value}})}."
    elif place == ("model",) and isinstance(value, str) and "~" in value:
        hint = formula_hint(value, values, "model")
    message = f"should be {' or '.join(dict.fromkeys(kinds))}, not {_shown(value)}."
    return f"{message} {hint}".rstrip()


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    if value is None:
        return "empty"
    return f"'{shorten(value)}'" if isinstance(value, str) else shorten(str(as_written(value)))


def _model_at(model: type[BaseModel], place: Location) -> type[BaseModel]:
    for part in place[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = next(_models_in(model.model_fields[part].annotation), model)
    return model


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
