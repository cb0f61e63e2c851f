"""A spec together with its data: reads each file once, checks the steps against it, and hands it to them."""

import graphlib
import hashlib
import importlib
import math
import re
import threading
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..stats.errors import AnalysisError
from .cache.fingerprints import code_digest, digest, file_digest, versions
from .data.dataset import Dataset, UnknownColumnError
from .data.large_csv import LARGE
from .data.reading import from_frame, read_source
from .data.source import Source
from .errors import NO_MEMORY, InputError, OptionError, StepFaults, suggestion
from .results import StepResult
from .spec.loading import load_spec, only
from .spec.model import Spec
from .spec.prose_checks import template_faults
from .steps.base.outcome import Outcome
from .steps.base.step import Context


class Workspace:
    """Faults gather in `problems` until `check` raises them all at once."""

    def __init__(
        self,
        source: Path | Mapping[str, Any],
        params: Mapping[str, Any],
        frames: Mapping[str, Any] | None = None,
        wanted: Collection[str] = (),
    ) -> None:
        frames = frames or {}
        self.whole_spec, self.problems = load_spec(source, params, frames)
        self.problems += template_faults(self.whole_spec)
        self.spec: Spec = only(self.whole_spec, wanted) if wanted and not self.problems else self.whole_spec
        self.datasets: dict[str, Dataset] = {}
        self.digests: dict[str, str] = {}
        # Each file's hash, by its path from the spec's folder.
        self.files = {self.spec.name: self.spec.sha256}
        self._rehearsed: dict[str, Outcome] = {}
        self._lock = threading.RLock()
        named = [reference for step in self.whole_spec.steps.values() for reference in step.references().values()]
        for name in frames.keys() - {*named, *self.whole_spec.sources}:
            self.problems.append(f"data '{name}' is given but not in the spec. {suggestion(name, named, 'names')}")
        for name in dict.fromkeys([*self.spec.sources, *frames]):
            self._load(name, frames.get(name))

    @property
    def order(self) -> list[str]:
        """The steps, each after those that it needs."""
        graph = {name: self.spec.upstream(name) for name in self.spec.steps}
        return list(graphlib.TopologicalSorter(graph).static_order())

    def check(self, steps: Collection[str], strict: bool = False) -> None:
        """Check these steps against their data. One that cannot be calculated is a fault only if `strict`."""
        for name in (name for name in self.order if name in steps):
            step = self.spec.steps[name]
            try:
                dataset = self.data_for(name, {})
            except (LookupError, AnalysisError, InputError, StepFaults, MemoryError):
                continue  # A result table, which does not exist yet; or data whose own fault is reported.
            faults = list(step.faults(dataset)) if dataset else []
            try:
                if step.rehearsed and not faults:
                    self.rehearsal(name, {})
            except StepFaults as found:
                faults += found.faults
            except (AnalysisError, UnknownColumnError, MemoryError) as error:
                if strict:
                    reason = NO_MEMORY if isinstance(error, MemoryError) else str(error)
                    self.problems.append(self.spec.document.problem(("steps", name), reason))
            except InputError as error:
                faults.append(error)
            for fault in faults:
                self._note(("steps", name), fault)
        if self.problems:
            raise InputError(*sorted(dict.fromkeys(self.problems), key=self._line_in_spec))

    def _line_in_spec(self, problem: str) -> float:
        found = re.match(rf"{re.escape(self.spec.document.name)}:(\d+):", problem)
        return int(found[1]) if found else math.inf

    def data_for(self, name: str, results: Mapping[str, StepResult]) -> Dataset | None:
        reference = self.spec.steps[name].references().get("data")
        if reference is None:
            return None
        owner, _, table = reference.partition(".")
        if reference in self.datasets:
            return self.datasets[reference]
        if not table:
            return self.rehearsal(owner, results).rows
        if table not in (tables := results[owner].tables):
            raise AnalysisError(
                f"with its options and data, '{owner}' gave no table '{table}'. It gave {', '.join(tables)}."
            )
        return Dataset.of(reference, tables[table])

    def rehearsal(self, name: str, results: Mapping[str, StepResult]) -> Outcome:
        """The outcome of a step that is checked by running it. A transform's rows come from here, never the cache."""
        with self._lock:
            if name not in self._rehearsed:
                outcome = self.spec.steps[name].run(Context(0, False, map, self.data_for(name, results)))
                outcome.rows = outcome.rows and replace(outcome.rows, name=name)
                self._rehearsed[name] = outcome
            return self._rehearsed[name]

    def provenance(self) -> dict[str, Any]:
        data = {
            name: {
                "path": each.file,
                "sha256": self.digests[name],
                "rows": each.height,
                "warnings": list(each.warnings),
            }
            for name, each in self.datasets.items()
        }
        settings = self.spec.settings
        params = {name: self.portable(value) for name, value in settings.params.items()}
        spec = {"spec": self.spec.name, "spec_sha256": self.spec.sha256}
        return {**spec, "data": data, "params": params, "seed": settings.seed, "versions": versions()}

    def portable(self, value: Any) -> Any:
        """A value as strict JSON, with the absolute paths of data files cut to their names."""
        if isinstance(value, dict):
            return {key: self.portable(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(self.portable, value))
        if isinstance(value, str):
            for source in self.whole_spec.sources.values():
                if source.is_absolute and source.path:
                    folder = source.path.removesuffix(source.shown_path)
                    value = source.shown_path if value == source.path else value.replace(folder[:-1] or folder * 2, "…")
        return str(value) if isinstance(value, float) and not math.isfinite(value) else value

    def _load(self, name: str, frame: Any) -> None:
        source = self.whole_spec.sources.get(name, Source.model_construct())
        try:
            if frame is not None or source.path is None:
                dataset = read_source(name, source, Path()) if frame is None else from_frame(name, frame, source)
                self.digests[name] = (
                    digest(repr(source.model_dump()), _written(source)) if frame is None else _content(dataset)
                )
            else:
                dataset = self._read(name, source)
            self.datasets[name] = dataset
        except (InputError, OptionError) as fault:
            self._note(("data", name), fault)

    def _read(self, name: str, source: Source) -> Dataset:
        try:
            path = source.locate(self.spec.folder)
        except InputError as error:
            raise OptionError("path", str(error)) from None
        needs = [step.columns_read() for step in self.spec.steps.values() if step.references().get("data") == name]
        used = None if None in needs else [column for columns in needs for column in columns or ()]
        before = path.stat()
        with ThreadPoolExecutor(2) as pool:
            hashing = pool.submit(file_digest, path)
            if before.st_size > LARGE:
                # The interpreter is idle while Polars reads, and these will be needed.
                pool.submit(code_digest)
                pool.submit(importlib.import_module, "scipy.special")
            dataset = read_source(name, source, self.spec.folder, used)
        if (before.st_mtime_ns, before.st_size) != (path.stat().st_mtime_ns, path.stat().st_size):
            raise InputError(f"{source.shown_path}: the file changed while it was being read. Run again.")
        relative = path if source.is_absolute else path.relative_to(self.spec.folder)
        self.digests[name] = self.files[str(relative)] = hashing.result()
        return dataset

    def _note(self, location: tuple[str, str], fault: InputError | OptionError) -> None:
        if isinstance(fault, OptionError):
            self.problems.append(self.spec.document.problem((*location, *fault.location), str(fault)))
        else:
            self.problems += fault.problems


def _written(source: Source) -> list[list[Any]]:
    return [[getattr(value, "written", None) for value in values] for values in (source.columns or {}).values()]


def _content(dataset: Dataset) -> str:
    content = hashlib.sha256()
    for name, column in dataset.columns.items():
        values = column.as_text() if column.is_duration or column.kind == "time of day" else column.values
        content.update(repr((name, column.levels)).encode() + values.alias("v").to_frame().write_csv().encode())
    return content.hexdigest()
