"""Hashes of content, of the code, and of the libraries that it runs on."""

import hashlib
import importlib.metadata
import json
import os
import platform
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_SOURCE = (".py", ".jinja", ".css", ".typ")
_SHOWN = ("statspec", "numpy", "scipy", "polars", "matplotlib")
_OTHERS = ("fastexcel", "xlrd", "pyreadstat", "pydantic", "pyyaml", "jinja2", "markdown-it-py", "python-docx", "typst")


def digest(*parts: Any) -> str:
    """Of JSON values."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


class Stamp(NamedTuple):
    """Changes when a file is written."""

    size: int
    modified: int


def stamp(path: Path) -> Stamp:
    status = path.stat()
    return Stamp(status.st_size, status.st_mtime_ns)


class FileHashes:
    """Lets one run hash each file once, though both the cache and the reader ask."""

    def __init__(self) -> None:
        self._known: dict[tuple[Path, Stamp], str] = {}

    def of(self, path: Path) -> str:
        if (key := (path, stamp(path))) not in self._known:
            self._known[key] = file_digest(path)
        return self._known[key]

    def if_file(self, path: Path) -> str | None:
        return self.of(path) if path.is_file() else None


@cache
def versions() -> dict[str, str]:
    """For the provenance."""
    return {name: _version(name) for name in _SHOWN} | {"python": platform.python_version()}


@cache
def code_digest() -> str:
    """Changes with any edit to statspec itself, released or not, and with any upgrade of what it uses."""
    return digest(identity(), versions(), [_version(name) for name in _OTHERS], platform.machine())


@cache
def identity() -> dict[str, str]:
    """What a cluster's workers must share with us. Another NumPy may draw other numbers from the same seed."""
    source, root = hashlib.sha256(), Path(__file__).parents[2]
    for package in ("pipelines", "stats", "templates"):
        found = []
        for parent, folders, names in os.walk(root / package):
            # Editors keep hidden copies, which are no part of the program.
            folders[:] = [name for name in folders if name[0] != "."]
            found += [Path(parent, name) for name in names if name.endswith(_SOURCE) and name[0] != "."]
        # The order and the line ends are the same on every system.
        for path in sorted(found, key=Path.as_posix):
            source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return {"code": source.hexdigest()} | {name: versions()[name] for name in ("numpy", "scipy")}


def _version(distribution: str) -> str:
    try:
        return importlib.metadata.version(distribution)
    except importlib.metadata.PackageNotFoundError:
        return "not installed"
