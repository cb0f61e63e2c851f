"""The JSON Schema and the option reference, both generated from the models."""

import ast
import inspect
import itertools
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from ..data.source import Source
from ..steps import family_of, step_class, step_types
from ..steps.base.step import DataOrReportedStep, Step
from .model import Settings
from .options import Options

# In the order of the reference.
FAMILIES = {
    "rows": "Preparing, describing and checking",
    "groups": "Two groups, and ranks",
    "means": "Several means",
    "repeated": "Repeated measures and mixed models",
    "models": "Lines and curves",
    "outcomes": "Yes or no, counts, and survival",
    "association": "Correlation",
    "counts": "Tables of counts, and distributions",
    "measurement": "Agreement and scales",
    "effects": "Reported effects and meta-analysis",
    "planning": "Planning",
}
_GENERATED = "<!-- Generated from the models by `make docs`. -->"
_PARAMETER = {"type": "string", "pattern": r"\$\{\w+\}|%$"}
_NOUNS = {"string": "text", "integer": "whole number", "boolean": "true or false", "object": "mapping"}
# Pydantic leaves these under its own names when a validator stands between the type and its bounds.
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def json_schema() -> dict[str, Any]:
    """For editors. It allows what the loader allows: one value for a list, a parameter for any value."""
    classes = [step_class(name) for name in step_types()]
    models: list[type[BaseModel]] = [Settings, Source, *classes]
    _, schema = models_json_schema([(model, "validation") for model in models])
    definitions = schema["$defs"]
    for model in _subclasses(Options):
        _add_descriptions(model, definitions.get(model.__name__, {}))
    for name, model in zip(step_types(), classes, strict=True):
        definitions[model.__name__]["properties"]["type"] = {"const": name}
    definitions = _lenient(definitions)
    top: dict[str, Any] = definitions.pop("Settings")
    top["properties"]["data"]["additionalProperties"] = {"anyOf": [{"type": "string"}, {"$ref": "#/$defs/Source"}]}
    top["properties"]["steps"]["additionalProperties"] = {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"enum": step_types()}},
        "allOf": [
            {"if": {"properties": {"type": {"const": name}}}, "then": {"$ref": f"#/$defs/{model.__name__}"}}
            for name, model in zip(step_types(), classes, strict=True)
        ],
    }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, "title": "statspec", "$defs": definitions}


def _subclasses(model: type[BaseModel]) -> list[type[BaseModel]]:
    return [model, *(each for direct in model.__subclasses__() for each in _subclasses(direct))]


def _add_descriptions(model: type[BaseModel], schema: dict[str, Any]) -> dict[str, Any]:
    """Put in the docstring under each field. Pydantic can do this, but then every run pays for reading the source."""
    for owner in reversed([each for each in model.__mro__ if issubclass(each, Options)]):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        assert isinstance(definition, ast.ClassDef)
        for field, note in itertools.pairwise(definition.body):
            if isinstance(field, ast.AnnAssign) and isinstance(note, ast.Expr):
                entry = schema.get("properties", {}).get(ast.unparse(field.target), {})
                entry["description"] = ast.literal_eval(note.value)
    return schema


def _lenient(node: Any) -> Any:
    if isinstance(node, list):
        return [_lenient(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {_BOUNDS.get(key, key): _lenient(value) for key, value in node.items()}
    others = [node["items"]] if node.pop("single", False) else []
    if node.get("type") in ("number", "integer", "boolean", "array") or "enum" in node:
        others.append(_PARAMETER)
    notes = {key: node[key] for key in ("description", "default") if key in node}
    return {"anyOf": [node, *others], **notes} if others else node


def summary(name: str) -> str:
    return _description(name).partition("\n")[0]


def step_reference(name: str) -> str:
    """One step type's description, options and tables, in Markdown."""
    model = step_class(name)
    own = [
        option for option in model.model_fields if option not in Step.model_fields or option in model.__annotations__
    ]
    if issubclass(model, DataOrReportedStep) and not model.has_tests():
        own.remove("adjust_by")
    tables = "\n".join(f"| `{table}` | {text} |" for table, text in model.tables.items())
    options = _options_table(model, own)
    return f"## {name}\n\n{_description(name)}\n\n{options}\n\n| Table | Holds |\n|---|---|\n{tables}\n"


def by_family() -> dict[str, list[str]]:
    return {family: [name for name in step_types() if family_of(name) == family] for family in FAMILIES}


def step_listing() -> str:
    """For the terminal."""
    entries = {family: [f"  {name:<22}{summary(name)}" for name in names] for family, names in by_family().items()}
    return "\n\n".join("\n".join([FAMILIES[family], *lines]) for family, lines in entries.items())


def full_reference() -> str:
    return "\n".join([_index(lambda family: ""), *(step_reference(n) for names in by_family().values() for n in names)])


def reference_pages() -> dict[str, str]:
    """By their paths in the manual: the index, and a page for each family."""
    pages = {"steps.md": _index(lambda family: f"steps/{family}.md")}
    for family, names in by_family().items():
        start = f"# {FAMILIES[family]}\n\n{_GENERATED}\n\nPart of the [step reference](../steps.md).\n"
        pages[f"steps/{family}.md"] = "\n".join([start, *map(step_reference, names)])
    return pages


def _index(page_of: Callable[[str], str]) -> str:
    parts = [f"# Step reference\n\n{_GENERATED}\n"]
    for family, names in by_family().items():
        rows = "\n".join(f"| [`{name}`]({page_of(family)}#{name}) | {summary(name)} |" for name in names)
        parts.append(f"## {FAMILIES[family]}\n\n| Type | Job |\n|---|---|\n{rows}\n")
    return "\n".join([*parts, f"## Options of every step\n\n{_options_table(Step, list(Step.model_fields))}\n"])


def _description(name: str) -> str:
    return inspect.cleandoc(step_class(name).__doc__ or "")


def _options_table(model: type[BaseModel], options: list[str]) -> str:
    schema = _add_descriptions(model, model.model_json_schema())
    rows = ["| Option | Takes | Default | Meaning |", "|---|---|---|---|"]
    for option in options:
        entry = schema["properties"][option]
        default = entry.get("default")
        shown = "" if default in (None, [], {}) else f"`{json.dumps(default).strip(chr(34))}`"
        shown = "required" if option in schema.get("required", ()) else shown
        meaning = " ".join(entry["description"].split())
        rows.append(f"| `{option}` | {_kind(entry, schema.get('$defs', {}))} | {shown} | {meaning} |")
    return "\n".join(rows)


def _kind(entry: dict[str, Any], definitions: dict[str, Any]) -> str:
    if "$ref" in entry:
        return "`{" + ", ".join(definitions[entry["$ref"].rpartition("/")[2]]["properties"]) + "}`"
    if "anyOf" in entry:
        kinds = [_kind(each, definitions) for each in entry["anyOf"] if each.get("type") != "null"]
        # Where text is wanted, a bare number or `true` is taken as written.
        return " or ".join(dict.fromkeys(kinds)).replace("text or number or true or false", "text")
    if "enum" in entry or "const" in entry:
        return ", ".join(f"`{choice}`" for choice in entry.get("enum") or [entry["const"]])
    if entry.get("type") == "array":
        return "list of " + re.sub(r"\b(list|number|mapping)\b", r"\1s", _kind(entry["items"], definitions))
    if isinstance(values := entry.get("additionalProperties"), dict):
        return f"mapping to {_kind(values, definitions)}"
    kind = entry.get("type", "any value")
    return _NOUNS.get(kind, str(kind))


if __name__ == "__main__":
    for path, page in reference_pages().items():
        Path("docs", path).write_text(page, "utf-8")
