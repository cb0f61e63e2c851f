"""Finished runs in the cache. When nothing at all has changed, a run is replayed without loading any library."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ..data.paths import matches
from ..outputs.content import Content
from .fingerprints import FileHashes, code_digest, digest
from .store import Store


@dataclass(frozen=True)
class StepSummary:
    """What the terminal and JUnit say of a step."""

    name: str
    type: str
    status: str
    finding: str
    error: str | None
    warnings: list[str]


@dataclass(frozen=True)
class Run:
    """Paths are from the spec's folder.

    `inputs` has the hash of each file that was read, and None for each that was looked for in vain. `named` lists the
    spec's data files, whether or not this run read them. `patterns` has what each one matched.
    """

    status: str
    steps: list[StepSummary]
    warnings: list[str]
    inputs: Mapping[str, str | None]
    named: list[str]
    outputs: Mapping[str, Content]
    patterns: Mapping[str, list[str]]
    # Of what the outputs lack. A run that has any is not kept, since installing a font can mend it.
    file_warnings: Sequence[str] = ()

    def protected(self, folder: Path) -> list[Path]:
        return [folder / path for path in (*self.inputs, *self.named) if "\0" not in path]


def recall(store: Store, spec: Path, request: Any, hashes: FileHashes) -> Run | None:
    """`request` is whatever else on the command line shapes the outputs."""
    if store.folder is None:
        return None
    try:
        entry = store.get(_key(spec, request))
        if entry is None or any(
            hashes.if_file(spec.parent / path) != sha for path, sha in entry.about["inputs"].items()
        ):
            return None
        if any(matches(pattern, spec.parent) != files for pattern, files in entry.about["patterns"].items()):
            return None
    except OSError:
        return None
    about = entry.about
    steps = [StepSummary(**step) for step in about["steps"]]
    outputs = dict(zip(about["outputs"], entry.blobs, strict=True))
    return Run(about["status"], steps, about["warnings"], about["inputs"], about["named"], outputs, about["patterns"])


def remember(store: Store, spec: Path, request: Any, run: Run) -> None:
    """A run with a streamed file is too large to keep."""
    held = [content for content in run.outputs.values() if isinstance(content, bytes)]
    if store.folder is not None and run.status != "failed" and not run.file_warnings and len(held) == len(run.outputs):
        about = vars(run) | {"steps": list(map(asdict, run.steps)), "outputs": list(run.outputs)}
        store.put(_key(spec, request), about, held)


def _key(spec: Path, request: Any) -> str:
    # A data path may start with ~.
    home = [os.environ.get(name) for name in ("HOME", "USERPROFILE")]
    return digest("whole run", str(spec.absolute()), home, request, code_digest())
