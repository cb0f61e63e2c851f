"""Step results in the cache: their keys, their stored form, and why one has to be recomputed."""

import io
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ..figure import Figure
from ..results import Details, StepResult
from ..spec.model import Spec
from .fingerprints import code_digest, digest
from .store import Store

_CODE = "statspec or a library"


@dataclass(frozen=True)
class StepKey:
    """Everything that a result depends on, by what a change to it is called. Titles and prose are not among it."""

    parts: dict[str, str]

    @property
    def digest(self) -> str:
        return digest(self.parts)


def step_keys(spec: Spec, data_digests: Mapping[str, str]) -> dict[str, StepKey]:
    """An upstream step enters by its own key, which determines its result."""
    keys: dict[str, StepKey] = {}
    for name in spec.order:
        step = spec.steps[name]
        parts = {
            "its name": name,
            "its options": step.model_dump_json(exclude={"title", "text"}),
            "the seed": str(spec.settings.seed),
            _CODE: code_digest(),
        }
        for reference in step.references().values():
            if reference in spec.sources:
                source = spec.sources[reference]
                options = source.model_dump(mode="json", exclude={"path", "columns"})
                parts[f"the data '{reference}'"] = data_digests[reference]
                parts[f"how '{reference}' is read"] = digest(source.shown_path, options)
        parts |= {f"the step '{other}'": keys[other].digest for other in spec.upstream(name)}
        keys[name] = StepKey({part: digest(value) for part, value in parts.items()})
    return keys


class StepCache:
    """`figures` says whether this run needs them. A result with figures also serves a run without."""

    def __init__(self, store: Store, spec: Spec, keys: Mapping[str, StepKey], figures: bool) -> None:
        self.store, self.keys, self.figures = store, keys, figures
        self.spec = str(spec.folder.resolve() / spec.name)

    def get(self, name: str) -> StepResult | None:
        entry = self.store.get(self.keys[name].digest)
        if entry is None or (self.figures and not entry.about["drawn"]):
            return None
        about, details = entry.about, entry.about["details"]
        tables = {table: pl.read_ipc(blob) for table, blob in zip(about["tables"], entry.blobs, strict=True)}
        details["figures"] = [Figure.model_validate(figure) for figure in details["figures"] if self.figures]
        return StepResult(about["type"], about["status"], tables, about["warnings"], about["error"], Details(**details))

    def put(self, name: str, result: StepResult) -> None:
        """A failure is not kept, as it may pass."""
        if self.store.folder is None or result.status not in ("ok", "check_failed"):
            return
        details = vars(result._details) | {"figures": [figure.model_dump() for figure in result._details.figures]}
        about = {key: getattr(result, key) for key in ("type", "status", "warnings", "error")}
        about |= {"tables": list(result.tables), "details": details, "drawn": self.figures}
        self.store.put(self.keys[name].digest, about, [_packed(frame) for frame in result.tables.values()])

    def remember_keys(self) -> None:
        """Note what this run depended on, for `reasons`."""
        self.store.put(digest("last run", self.spec), self._last_run() | {n: k.parts for n, k in self.keys.items()})

    def reasons(self, names: list[str]) -> dict[str, str]:
        """Why each of these steps, which the cache lacks, would be computed."""
        last, reasons = self._last_run(), {}
        for name in names:
            changed = [part for part, value in self.keys[name].parts.items() if last.get(name, {}).get(part) != value]
            if name not in last:
                reasons[name] = "not run before"
            elif changed:
                # A change of code reaches every step, so what it did upstream is no news.
                changed = [_CODE] if _CODE in changed else changed
                reasons[name] = f"{' and '.join(changed)} changed"
            elif self.store.get(self.keys[name].digest):
                reasons[name] = "its figures have not been made"
            else:
                reasons[name] = "it failed last time, or its cache entry is gone"
        return reasons

    def _last_run(self) -> dict[str, dict[str, str]]:
        entry = self.store.get(digest("last run", self.spec))
        return dict(entry.about) if entry else {}


def _packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_ipc(buffer)
    return buffer.getvalue()
