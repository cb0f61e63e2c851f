"""The commands and their options.

Each command imports what it needs, so that `--help` and a cached run load no numerical library.
"""

import contextlib
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..cache.fingerprints import versions
from ..cache.store import DEFAULT_FOLDER, Store
from ..errors import InputError, counted
from .arguments import parameters, prepared, split, value_of
from .terminal import ProgressDisplay, printable, say, show

EXIT_CODES = {"ok": 0, "check_failed": 1, "failed": 3}

app = typer.Typer(
    help="From a YAML spec to a report that says how large each effect is.",
    epilog="Exit codes: 0 done; 1 a check or verify failed; 2 wrong spec, data or command line; 3 a step failed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The YAML spec.", show_default=False)]
Settings = Annotated[list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter.")]
Only = Annotated[list[str] | None, typer.Option(metavar="STEP", help="Only this step and what it needs.")]
Formats = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="html,md,csv,json,docx,pdf", help="What to write. [default: the spec's]"),
]
Jobs = Annotated[int, typer.Option(min=1, max=1024, metavar="N", help="Steps, groups and simulation chunks at a time.")]
CacheDir = Annotated[Path, typer.Option(metavar="DIR", envvar="STATSPEC_CACHE_DIR", help="Where the cache lives.")]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor write the cache.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Send simulation chunks to this Dask cluster.")]
SendData = Annotated[bool, typer.Option("--send-data", help="Also send it data, to fit `by` groups there.")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Say only what went wrong.")]


def _show_version(asked: bool) -> None:
    if asked:
        show(f"statspec {versions()['statspec']}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command()
def run(
    spec: SpecPath,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="[default: reports/<spec name>]")] = None,
    formats: Formats = None,
    settings: Settings = None,
    only: Only = None,
    jobs: Jobs = 1,
    no_cache: NoCache = False,
    cache_dir: CacheDir = DEFAULT_FOLDER,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the steps as JUnit XML.")] = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    opening: Annotated[bool, typer.Option("--open", help="Open the report when it is written.")] = False,
    watching: Annotated[bool, typer.Option("--watch", help="Run again when the spec or its files are saved.")] = False,
    send_data: SendData = False,
) -> None:
    """Run a spec and write its report."""
    from .reporting import Request

    cache = None if no_cache else cache_dir
    folder = out or Path("reports", spec.stem)
    request = Request(
        spec, folder, split(formats), settings, split(only), jobs, cache, junit, scheduler, send_data, quiet, opening
    )
    if watching:
        from .watching import watch

        watch(spec, parameters(settings), lambda: request.carry_out().inputs)
    raise typer.Exit(EXIT_CODES[request.carry_out().status])


@app.command()
def validate(spec: SpecPath, settings: Settings = None) -> None:
    """Report every fault in a spec and its data, without analysing anything."""
    from ..analysis import validate

    validate(analysis := prepared(spec, settings))
    for dataset in analysis.inputs.datasets.values():
        for warning in dataset.warnings:
            say(warning, "warning")
    steps, data = counted(len(analysis.spec.steps), "step"), counted(len(analysis.inputs.datasets), "data set")
    say(f"{spec} is valid: {steps}, {data}.")


@app.command()
def plan(
    spec: SpecPath,
    formats: Formats = None,
    settings: Settings = None,
    only: Only = None,
    no_cache: NoCache = False,
    cache_dir: CacheDir = DEFAULT_FOLDER,
) -> None:
    """Show the order of the steps, which would be computed, and why."""
    from ..analysis import chosen_formats, look_up, needs_figures

    analysis = prepared(spec, settings, split(only))
    figures = needs_figures(chosen_formats(analysis.spec, split(formats)))
    cache, known = look_up(analysis, Store(None if no_cache else cache_dir), figures)
    reasons = cache.reasons([name for name in analysis.spec.order if name not in known])
    width = max(map(len, analysis.spec.order))
    for name in analysis.spec.order:
        action = "cached" if name in known else f"run: {'--no-cache' if no_cache else reasons[name]}"
        show(f"{name:<{width}}  {analysis.spec.steps[name].type:<20}  {action}")


@app.command()
def verify(
    spec: SpecPath,
    against: Annotated[Path, typer.Option(metavar="FILE", help="A stored results.json.")],
    tolerance: Annotated[float, typer.Option(min=0, help="How far a number may move, relative to its size.")] = 1e-6,
    settings: Settings = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    send_data: SendData = False,
) -> None:
    """Recompute without the cache, and list the numbers that moved."""
    from ..analysis import compute
    from ..outputs.content import as_bytes
    from ..results import results_json
    from .verification import changed_inputs, differences, read_results

    old = read_results(against)
    with contextlib.closing(ProgressDisplay(quiet=False)) as display:
        results = compute(
            prepared(spec, settings), Store(None), False, jobs, scheduler, display.update, send_data=send_data
        )
    new = json.loads(as_bytes(results_json(results.steps, results.provenance)))
    moved = list(differences(old, new, tolerance))
    for line in moved:
        show(printable(line))
    if moved:
        causes = changed_inputs(old, new)
        say(f"{counted(len(moved), 'difference')} from {against}." + f" Changed: {', '.join(causes)}." * bool(causes))
        raise typer.Exit(EXIT_CODES["check_failed"])
    if results.status == "failed":
        say("A step failed, as it had in the stored results. `statspec run` shows why.")
        raise typer.Exit(EXIT_CODES["failed"])
    say(f"Every number in {against} still holds, to {tolerance:g} of its size.")


@app.command()
def init(
    data: Annotated[
        Path | None, typer.Argument(metavar="[DATA]", help="A data file, or a folder of them.", show_default=False)
    ] = None,
    example: Annotated[str | None, typer.Option(metavar="NAME", help="Copy a shipped example instead.")] = None,
) -> None:
    """Write a commented spec that runs as it is. Nothing is overwritten."""
    from .starter import copy_example, write_starter

    if data and example:
        raise InputError("give a data file or --example, not both.")
    path = write_starter(data) if data else copy_example(example or "penguins")
    quoted = f'"{path}"' if " " in str(path) else path
    say(f"Wrote {path}. Next: statspec run {quoted}")


@app.command()
def effect(
    f: Annotated[float | None, typer.Option(help="An F ratio.")] = None,
    t: Annotated[float | None, typer.Option(help="A t statistic, on --df2 degrees of freedom.")] = None,
    r_squared: Annotated[float | None, typer.Option(help="An R squared, with --df1 predictors.")] = None,
    df1: Annotated[float | None, typer.Option(help="The effect's degrees of freedom.")] = None,
    df2: Annotated[float | None, typer.Option(help="The error degrees of freedom.")] = None,
    n: Annotated[float | None, typer.Option(help="All observations. [default: df1 + df2 + 1]")] = None,
    model: Annotated[str, typer.Option(metavar="fixed|random", help="Were the levels chosen or sampled?")] = "fixed",
    group_size: Annotated[float | None, typer.Option(help="Observations per level of a random factor.")] = None,
    confidence: Annotated[str, typer.Option(metavar="LEVEL", help="The interval's level.")] = "0.95",
    trivial: Annotated[float | None, typer.Option(help="The share of variance that would not matter.")] = None,
) -> None:
    """Give the interval for one reported statistic, without a spec."""
    from .single_effect import describe_effect

    given = {"f": f, "t": t, "r_squared": r_squared, "df1": df1, "df2": df2, "n": n, "group_size": group_size}
    options = {name: value for name, value in (given | {"trivial": trivial}).items() if value is not None}
    text, warnings = describe_effect(options | {"model": model, "confidence": value_of(confidence)})
    show(text)
    for warning in warnings:
        say(warning, "warning")


@app.command()
def steps(
    kind: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="A step type.", show_default=False)] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print the reference as Markdown source.")] = False,
) -> None:
    """List the step types, or show one's options and tables."""
    from ..spec.reference import full_reference, step_listing, step_reference
    from ..steps import step_types

    if kind is not None and kind not in step_types():
        from ..hints.type_names import unknown_type

        raise InputError(f"unknown step type '{kind}'. {unknown_type(kind, {}, step_types())}")
    if markdown or (kind and not sys.stdout.isatty()):
        show(step_reference(kind) if kind else full_reference(), end="")
    elif kind:
        from rich.console import Console
        from rich.markdown import Markdown

        Console().print(Markdown(step_reference(kind)))
    else:
        show(step_listing())


@app.command()
def schema() -> None:
    """Print the JSON Schema of specs, for editors."""
    from ..spec.reference import json_schema

    show(json.dumps(json_schema(), indent=1))
