"""A whole analysis, from top to bottom: spec, data, checks, results, document, files."""

import contextlib
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from .cache.fingerprints import FileHashes
from .cache.step_results import StepCache, step_keys
from .cache.store import Store
from .cache.whole_runs import Run, StepSummary
from .data.paths import is_pattern, matches
from .errors import InputError, suggestion
from .outputs.content import as_bytes
from .outputs.publishing import FORMATS, publish
from .report.csv_tables import csv_files
from .results import Status, StepResult, overall_status, results_json
from .running.checks import check
from .running.executors import Progress, open_executors
from .running.inputs import Inputs, read_inputs
from .running.provenance import portable, provenance
from .running.runner import run_steps
from .running.supply import Supply
from .spec.loading import load_spec, only
from .spec.model import Spec
from .spec.prose_checks import template_faults


@dataclass(frozen=True)
class Analysis:
    """A spec with its data. `spec` is the part of `whole_spec` that is to be run."""

    whole_spec: Spec
    spec: Spec
    inputs: Inputs
    supply: Supply
    # Those of the spec and of its files. They are raised together with the steps' own.
    problems: list[str]


def prepare(
    source: Path | Mapping[str, Any],
    params: Mapping[str, Any],
    frames: Mapping[str, Any] | None = None,
    wanted: Collection[str] = (),
    hashes: FileHashes | None = None,
) -> Analysis:
    """Load the spec, and read the data of the `wanted` steps or of all."""
    whole, problems = load_spec(source, params, frames or {})
    problems += template_faults(whole)
    spec = only(whole, wanted) if wanted and not problems else whole
    inputs = read_inputs(spec, frames or {}, hashes or FileHashes(), not problems)
    return Analysis(whole, spec, inputs, Supply(spec, inputs.datasets), problems + inputs.problems)


def validate(analysis: Analysis) -> None:
    check(analysis.supply, analysis.spec.steps, analysis.problems, strict=True)


def look_up(analysis: Analysis, store: Store, figures: bool) -> tuple[StepCache, dict[str, StepResult]]:
    """The cached results. The other steps are checked against their data, and all faults are raised."""
    spec = analysis.spec
    if analysis.problems:
        check(analysis.supply, spec.steps, analysis.problems)
    cache = StepCache(store, spec, step_keys(spec, analysis.inputs.digests), figures)
    known = {name: result for name in spec.order if (result := cache.get(name))}
    check(analysis.supply, spec.steps.keys() - known.keys(), ())
    return cache, known


def compute(
    analysis: Analysis,
    store: Store,
    figures: bool,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress = lambda name, done, total: None,
    timed: Callable[[str, float], None] = lambda name, seconds: None,
    send_data: bool = False,
) -> "Results":
    """`timed` hears of each step that was not in the cache."""
    if send_data and not scheduler:
        raise InputError("--send-data needs --scheduler. On this machine alone, use --jobs.")
    cache, known = look_up(analysis, store, figures)

    def computed(name: str, result: StepResult, seconds: float) -> None:
        cache.put(name, result)
        timed(name, seconds)

    with open_executors(jobs, scheduler, progress, send_data) as executors:
        steps = run_steps(analysis.supply, known, executors, figures, computed)
    cache.remember_keys()
    return Results(steps, provenance(analysis.whole_spec, analysis.inputs), analysis)


def render(results: "Results", formats: Collection[str], store: Store) -> Run:
    """The content of every file, for `publish` to put in place."""
    analysis = results._analysis
    whole, datasets = analysis.whole_spec, analysis.inputs.datasets
    outputs = {"results.json": results_json(results.steps, results.provenance)}
    files_read, findings, of_files = _files_read(analysis), {}, []
    if "csv" in formats:
        outputs |= csv_files(results.steps)
    if needs_figures(formats):
        from .report.pages import Report

        report = Report(whole, results.steps, datasets, results.provenance, portable(whole.document.text, whole), store)
        outputs |= report.files(formats)
        files_read |= report.templates_read
        findings, of_files = report.findings, report.warnings
    of_data = [warning for dataset in datasets.values() for warning in dataset.warnings]
    steps = [
        StepSummary(name, each.type, each.status, findings.get(name, ""), each.error, each._leading_warnings)
        for name, each in results.steps.items()
    ]
    named = _data_paths(whole)
    named += [file for path in named if is_pattern(path, whole.folder) for file in matches(path, whole.folder)]
    return Run(results.status, steps, of_data, files_read, named, outputs, analysis.inputs.patterns, of_files)


@dataclass(frozen=True)
class Results:
    """What a spec gave. In a notebook it shows as the report."""

    steps: Mapping[str, StepResult]
    provenance: Mapping[str, Any] = field(repr=False)
    _analysis: Analysis = field(repr=False)

    @property
    def status(self) -> Status:
        """`ok`, `check_failed` or `failed`."""
        return overall_status(self.steps)

    def to_html(self) -> str:
        """The report, as one self-contained page."""
        return as_bytes(render(self, ["html"], Store(None)).outputs["report.html"]).decode()

    def write(self, folder: str | PathLike[str], formats: Iterable[str] | None = None) -> None:
        """Write what `statspec run` writes. The formats default to the spec's.

        InputError is raised, and nothing written, if that would replace a file that no run wrote.
        """
        spec = self._analysis.spec
        run = render(self, chosen_formats(spec, formats), Store(None))
        for warning in [*run.file_warnings, *publish(Path(folder), run.outputs, {}, run.protected(spec.folder))]:
            warnings.warn(warning, stacklevel=2)

    def _repr_html_(self) -> str:
        import html

        # A frame keeps the report's styles away from the notebook's.
        page = html.escape(self.to_html())
        return (
            f'<iframe sandbox title="statspec report" style="width:100%;height:40em;border:0" srcdoc="{page}"></iframe>'
        )


def chosen_formats(spec: Spec, asked: Iterable[str] | None) -> list[str]:
    formats = list(spec.settings.report.formats if asked is None else asked)
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"unknown format '{unknown[0]}'. {suggestion(unknown[0], FORMATS, 'formats')}")
    if "pdf" in formats:
        from .report.paged.pdf import require_typst

        require_typst()
    return formats


def needs_figures(formats: Collection[str]) -> bool:
    return any(kind in formats for kind in ("html", "md", "docx", "pdf"))


def _files_read(analysis: Analysis) -> dict[str, str | None]:
    """The files that were read or checked, and the spellings of their paths that were tried first."""
    spec, hashes = analysis.spec, FileHashes()
    templates = [name.replace("\\", "/") for name in spec.settings.report.template]
    absent = [path for path in _data_paths(spec) if not (spec.folder / path).is_file()]
    checked = {name: hashes.if_file(spec.folder / name) for name in templates}
    return checked | dict.fromkeys(absent) | {spec.name: spec.sha256} | analysis.inputs.files


def _data_paths(spec: Spec) -> list[str]:
    paths = []
    for written in (path for source in spec.sources.values() for path in source.paths):
        with contextlib.suppress(RuntimeError):  # No such user as ~name.
            paths += [str(Path(path).expanduser()) for path in (written, written.replace("\\", "/"))]
    return paths
