"""A whole analysis: from a spec to its results, and from those to the files that a run writes."""

import contextlib
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from .cache.step_results import StepCache, step_keys
from .cache.store import Store
from .cache.whole_runs import Run, StepSummary, digest_if_file
from .errors import InputError, suggestion
from .executors import Progress, open_executors
from .outputs import FORMATS, publish
from .report.csv_tables import csv_files
from .results import Status, StepResult, overall_status, results_json
from .runner import run_steps
from .spec.model import Spec
from .workspace import Workspace


@dataclass(frozen=True)
class Results:
    """What a spec gave. In a notebook it shows as the report."""

    steps: Mapping[str, StepResult]
    provenance: Mapping[str, Any] = field(repr=False)
    _workspace: Workspace = field(repr=False)

    @property
    def status(self) -> Status:
        """`ok`, `check_failed` or `failed`."""
        return overall_status(self.steps)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return render(self, ["html"], Store(None)).outputs["report.html"].decode()

    def write(self, folder: str | PathLike[str], formats: Iterable[str] | None = None) -> None:
        """Write what `statspec run` writes. The formats default to the spec's.

        InputError is raised, and nothing written, if that would replace a file that no run wrote.
        """
        run = render(self, chosen_formats(self._workspace, formats), Store(None))
        for warning in publish(Path(folder), run.outputs, {}, run.protected(self._workspace.spec.folder)):
            warnings.warn(warning, stacklevel=2)

    def _repr_html_(self) -> str:
        import html

        # A frame keeps the report's styles away from the notebook's.
        page = html.escape(self.to_html())
        return (
            f'<iframe sandbox title="statspec report" style="width:100%;height:40em;border:0" srcdoc="{page}"></iframe>'
        )


def chosen_formats(workspace: Workspace, asked: Iterable[str] | None) -> list[str]:
    formats = list(workspace.spec.settings.report.formats if asked is None else asked)
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"unknown format '{unknown[0]}'. {suggestion(unknown[0], FORMATS, 'formats')}")
    return formats


def needs_figures(formats: Collection[str]) -> bool:
    return "html" in formats or "md" in formats


def look_up(workspace: Workspace, store: Store, figures: bool) -> tuple[StepCache, dict[str, StepResult]]:
    """The cached results. The other steps are checked against their data, and all faults are raised."""
    if workspace.problems:
        workspace.check(workspace.spec.steps)
    cache = StepCache(store, workspace.spec, step_keys(workspace.spec, workspace.order, workspace.digests), figures)
    known = {name: result for name in workspace.order if (result := cache.get(name))}
    workspace.check(workspace.spec.steps.keys() - known.keys())
    return cache, known


def compute(
    workspace: Workspace,
    store: Store,
    figures: bool,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = lambda name, done, total: None,
    timed: Callable[[str, float], None] = lambda name, seconds: None,
) -> Results:
    """`timed` hears of each step that was not in the cache."""
    cache, known = look_up(workspace, store, figures)

    def computed(name: str, result: StepResult, seconds: float) -> None:
        cache.put(name, result)
        timed(name, seconds)

    with open_executors(jobs, scheduler, progress) as executors:
        steps = run_steps(workspace, known, executors, figures, computed)
    cache.remember_keys()
    return Results(steps, workspace.provenance(), workspace)


def render(results: Results, formats: Collection[str], store: Store) -> Run:
    workspace = results._workspace
    outputs = {"results.json": results_json(results.steps, results.provenance).encode()}
    inputs, findings = _inputs(workspace), {}
    if "csv" in formats:
        outputs |= csv_files(results.steps)
    if needs_figures(formats):
        from .report.pages import Report

        spec_text = workspace.portable(workspace.spec.document.text)
        report = Report(workspace.whole_spec, results.steps, workspace.datasets, results.provenance, spec_text, store)
        outputs |= report.files(formats)
        inputs |= report.templates_read
        findings = report.findings
    of_data = [warning for dataset in workspace.datasets.values() for warning in dataset.warnings]
    steps = [
        StepSummary(name, each.type, each.status, findings.get(name, ""), each.error, each.warnings)
        for name, each in results.steps.items()
    ]
    return Run(results.status, steps, of_data, inputs, _data_paths(workspace.whole_spec), outputs)


def _inputs(workspace: Workspace) -> dict[str, str | None]:
    """The files that were read or checked, and the spellings of their paths that were tried first."""
    spec = workspace.spec
    templates = [name.replace("\\", "/") for name in spec.settings.report.template]
    inputs: dict[str, str | None] = {name: digest_if_file(spec.folder / name) for name in templates}
    absent = [path for path in _data_paths(spec) if not (spec.folder / path).is_file()]
    return inputs | dict.fromkeys(absent) | workspace.files


def _data_paths(spec: Spec) -> list[str]:
    paths = []
    for written in filter(None, (source.path for source in spec.sources.values())):
        with contextlib.suppress(RuntimeError):  # No such user as ~name.
            paths += [str(Path(path).expanduser()) for path in (written, written.replace("\\", "/"))]
    return paths
