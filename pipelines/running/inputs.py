"""A spec's data sets, each read once, with the hashes that the cache and the provenance need."""

import hashlib
import importlib
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..cache.fingerprints import FileHashes, code_digest, digest, stamp
from ..data.column import Column
from ..data.dataset import Dataset
from ..data.formats.text.large_csv import LARGE
from ..data.paths import files_at, is_pattern, matches
from ..data.reading import from_frame, read_source
from ..data.source import Source
from ..errors import InputError, OptionError, counted, suggestion
from ..spec.model import Spec


@dataclass(frozen=True)
class Inputs:
    """The data sets that could be read, and the `problems` of the others."""

    datasets: dict[str, Dataset] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)
    # Each file's hash, by its path from the spec's folder.
    files: dict[str, str] = field(default_factory=dict)
    # What each pattern matched.
    patterns: dict[str, list[str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def read_inputs(spec: Spec, frames: Mapping[str, Any], hashes: FileHashes, is_sound: bool) -> Inputs:
    """`frames` are the caller's own data, which add to the spec's or replace them.

    A spec that is not sound lacks its faulty steps, so nothing is said of a frame that no step names.
    """
    inputs = Inputs()
    named = [reference for step in spec.steps.values() for reference in step.references().values()]
    for name in frames.keys() - {*named, *spec.sources} if is_sound else ():
        inputs.problems.append(f"data '{name}' is given but not in the spec. {suggestion(name, named, 'names')}")
    for name in dict.fromkeys([*spec.sources, *frames]):
        source = spec.sources.get(name, Source.model_construct())
        try:
            if frames.get(name) is not None:
                dataset = from_frame(name, frames[name], source)
                content = _frame_digest(dataset)
            elif source.path is None:
                dataset, content = read_source(name, source, Path()), _inline_digest(source)
            else:
                patterns = {each: matches(each, spec.folder) for each in source.paths if is_pattern(each, spec.folder)}
                files = _located(source, spec.folder)
                dataset, digests = _read_files(name, files, spec, hashes)
                inputs.patterns.update(patterns)
                inputs.files.update({_from_folder(path, spec.folder): digests[file] for file, path in files.items()})
                is_one = len(files) == 1 and not patterns
                content = next(iter(digests.values())) if is_one else digest(digests)
        except (InputError, OptionError) as fault:
            inputs.problems.extend(spec.problems_at(("data", name), fault))
        else:
            inputs.datasets[name], inputs.digests[name] = dataset, content
    return inputs


def _located(source: Source, folder: Path) -> dict[str, Path]:
    try:
        return files_at(source.paths, folder)
    except InputError as error:
        raise OptionError("path", str(error)) from None


def _from_folder(path: Path, folder: Path) -> str:
    return str(path.relative_to(folder) if path.is_relative_to(folder) else path)


def _read_files(name: str, files: Mapping[str, Path], spec: Spec, hashes: FileHashes) -> tuple[Dataset, dict[str, str]]:
    """Only the columns that the steps use; and each file's hash."""
    needs = [step.columns_read() for step in spec.steps.values() if name in step.references().values()]
    used = None if None in needs else [column for columns in needs for column in columns or ()]
    source, before = spec.sources[name], {file: stamp(path) for file, path in files.items()}
    with ThreadPoolExecutor(2) as pool:
        hashing = pool.submit(lambda: {file: hashes.of(path) for file, path in files.items()})
        if sum(each.size for each in before.values()) > LARGE:
            # The interpreter is idle while Polars reads, and these will be needed.
            pool.submit(code_digest)
            pool.submit(importlib.import_module, "scipy.special")
        dataset = read_source(name, source, spec.folder, used, files)

    def require_unchanged() -> None:
        for file in (file for file, path in files.items() if before[file] != stamp(path)):
            raise InputError(f"{file}: the file changed while it was being read. Run again.")

    def read_all() -> Mapping[str, Column]:
        """A fault in a column that no step uses is nobody's concern."""
        try:
            whole = read_source(name, source, spec.folder, dataset.names, files)
        except (InputError, OptionError):
            return {}
        require_unchanged()
        return whole.columns if whole.lines.equals(dataset.lines) else {}

    require_unchanged()
    is_whole = used is None or len(dataset.columns) == len(dataset.names)
    dataset = replace(dataset, warnings=[*dataset.warnings, *_copies(hashing.result())])
    return dataset if is_whole else replace(dataset, read_all=read_all), hashing.result()


def _copies(digests: Mapping[str, str]) -> list[str]:
    first: dict[str, str] = {}
    copies = [(file, first[sha]) for file, sha in digests.items() if first.setdefault(sha, file) != file]
    return [
        f"{file}: this file is the same, byte for byte, as {original} ({counted(len(copies), 'such file')} in all), so "
        "its rows count twice. If it is a copy, remove it or narrow `path`."
        for file, original in copies[:1]
    ]


def _inline_digest(source: Source) -> str:
    spellings = [[getattr(value, "written", None) for value in values] for values in (source.columns or {}).values()]
    return digest(repr(source.model_dump()), spellings)


def _frame_digest(dataset: Dataset) -> str:
    content = hashlib.sha256()
    for name, column in dataset.columns.items():
        values = column.as_text() if column.is_duration or column.kind == "time of day" else column.values
        content.update(repr((name, column.levels)).encode() + values.alias("v").to_frame().write_csv().encode())
    return content.hexdigest()
