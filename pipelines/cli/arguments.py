"""From the command line's words to values, and to an analysis."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..cache.fingerprints import FileHashes
from ..errors import InputError

if TYPE_CHECKING:
    from ..analysis import Analysis


def prepared(
    spec: Path, settings: list[str] | None, only: list[str] | None = None, hashes: FileHashes | None = None
) -> "Analysis":
    from ..analysis import prepare

    return prepare(spec, parameters(settings), wanted=only or (), hashes=hashes)


def parameters(settings: list[str] | None) -> dict[str, Any]:
    if malformed := [setting for setting in settings or () if "=" not in setting]:
        raise InputError(f"--set takes NAME=VALUE, not '{malformed[0]}'.")
    return {name.strip(): value_of(text) for name, _, text in (setting.partition("=") for setting in settings or ())}


def value_of(text: str) -> Any:
    """As in a spec: a number, true or false, a [list], or text."""
    from ..spec.yaml_reader import read_yaml, scalar

    return read_yaml(text, "--set")[0].values if text.startswith(("[", "{")) else scalar(text)


def split(values: list[str] | None) -> list[str] | None:
    return [part.strip() for value in values for part in value.split(",")] if values else None
