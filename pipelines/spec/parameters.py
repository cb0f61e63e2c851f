"""Puts `${name}` parameters into a spec's values."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError, suggestion
from .options import as_written, spelt_out
from .yaml_reader import MAX_SPEC_BYTES, Document, Location

_REFERENCE = re.compile(r"\$(\$?)\{(\w+)\}")
_EXPRESSIONS = ("filter", "derive", "where", "expect")


def substitute(document: Document, params: Mapping[str, Any], problems: list[str]) -> dict[str, Any]:
    """The spec's values with parameters filled in. Unknown names are added to `problems`."""
    sizes = {name: len(repr(value)) for name, value in params.items()}
    added = 0

    def visit(value: Any, location: Location) -> Any:
        nonlocal added
        if isinstance(value, dict):
            return {key: visit(item, (*location, key)) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [visit(item, (*location, index)) for index, item in enumerate(value)]
        if not isinstance(value, str) or "${" not in value or location[0] == "params":
            return value
        names = [name for escaped, name in _REFERENCE.findall(value) if not escaped]
        if unknown := [name for name in names if name not in params]:
            hint = suggestion(unknown[0], params, "parameters")
            problems.append(document.problem(location, f"no parameter '{unknown[0]}' under `params`. {hint}"))
            return value
        added += sum(sizes[name] for name in names)
        if added > MAX_SPEC_BYTES:
            raise InputError(document.problem(location, f"parameters add over the limit of {MAX_SPEC_BYTES:,} bytes."))
        option = location[2] if location[0] == "steps" and len(location) > 2 else ""
        return _filled(value, params, "text" if location == ("description",) else str(option))

    filled: dict[str, Any] = visit(document.values, ())
    return filled


def _filled(text: str, params: Mapping[str, Any], option: str) -> Any:
    whole = _REFERENCE.fullmatch(text)
    if whole and not whole[1] and option not in (*_EXPRESSIONS, "text"):
        return params[whole[2]]

    def replacement(found: re.Match[str]) -> str:
        if found[1]:
            return found[0][1:]
        value = params[found[2]]
        if option in _EXPRESSIONS:
            return _in_expression(value, text[: found.start()])
        # Prose is a template, and a value must not become part of its code.
        return f'{{{{ params["{found[2]}"] | written }}}}' if option == "text" else spelt_out(value)

    return _REFERENCE.sub(replacement, text)


def _in_expression(value: Any, before: str) -> str:
    """A literal; or, between quotes that the spec itself wrote, text that cannot end them."""
    unclosed = re.sub(r"'[^']*'|\"[^\"]*\"|[^'\"]", "", before)[:1]
    if unclosed:
        return spelt_out(value).replace(unclosed, unclosed * 2)
    if isinstance(value, list):
        items = ", ".join(_in_expression(item, "") for item in value)
        return items if before.rstrip().endswith("(") else f"({items})"
    if isinstance(value, str):
        return "'" + value.replace("'", "''") + "'"
    return "NULL" if value is None else str(as_written(value))
