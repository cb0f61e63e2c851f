"""`statspec init`: a commented spec for a data file, or a copy of a shipped example."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .. import run
from ..data.dataset import Dataset
from ..data.reading import read_source
from ..data.source import Source
from ..errors import InputError, OptionError, suggestion
from ..report.markdown import one_line
from ..report.sandbox import Sandbox, SpecFolderLoader
from ..spec.yaml_writer import to_yaml

EXAMPLES = Path(__file__).parents[1] / "examples"
_TRIED = 8


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def copy_example(name: str) -> Path:
    """Into the working folder, with its data files."""
    if name not in example_names():
        raise InputError(f"no example '{name}'. {suggestion(name, example_names(), 'examples')}")
    text = (EXAMPLES / f"{name}.yaml").read_bytes()
    sources = yaml.safe_load(text).get("data", {}).values()
    paths = [source if isinstance(source, str) else source.get("path") for source in sources]
    files = {Path(path): (EXAMPLES / path).read_bytes() for path in paths if path}
    # Examples share data files, and an identical one may stay.
    files = {path: content for path, content in files.items() if not (path.is_file() and path.read_bytes() == content)}
    _create(files | {Path(f"{name}.yaml"): text})
    return Path(f"{name}.yaml")


def write_starter(data: Path) -> Path:
    """In the working folder. Each suggested analysis is tried first, so the spec runs as it is."""
    name = re.sub(r"\W+", "_", data.name.partition(".")[0]).strip("_")[:60] or "data"
    target = Path(f"{name}.yaml")
    _refuse_existing(target)
    path = data.relative_to(Path.cwd()) if data.is_relative_to(Path.cwd()) else data
    try:
        dataset = read_source(name, Source(path=path.as_posix()), Path())
    except (OptionError, ValueError) as error:
        raise InputError(f"{data}: {error}") from None
    label = "table" if name in ("overview", "groups", "trend", "association") else name
    usable, faults = [], []
    for column in dataset.names:
        fault = dataset.column(column).open_fault
        try:
            if dataset.column(column).is_number or (fault and fault.misread and fault.rows is not None):
                dataset.numbers(column)
            if not (fault and fault.misread):
                usable.append(column)
        except InputError as error:
            faults.append(str(error))
    if not usable:
        raise InputError(*faults or [f"{data}: no column can be analysed."])
    steps: dict[str, dict[str, Any]] = {}
    frame = {column: dataset.column(column).values for column in usable}
    for step, options in _candidates(dataset, usable):
        trial = {"steps": {step: json.loads(json.dumps({**options, "data": label}).replace("${", "$${"))}}
        if (
            step not in steps
            and run(trial, {label: {column: frame[column] for column in _named(options)}}).status == "ok"
        ):
            steps[step] = options
    sandbox = Sandbox(loader=SpecFolderLoader(None), keep_trailing_newline=True)
    sandbox.filters |= {"yaml": to_yaml, "printable": one_line}
    values = {"name": label, "path": path.as_posix(), "dataset": vars(dataset), "steps": steps, "faults": faults}
    text = sandbox.get_template("starter.yaml.jinja").render(values, columns=usable, spec=target.name)
    _create({target: text.encode()})
    return target


def _candidates(dataset: Dataset, usable: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Analyses worth starting from, the likeliest first."""
    measures, factors = [], []
    for name in usable:
        column = dataset.column(name)
        count, distinct = column.values.count(), column.values.drop_nulls().n_unique()
        steps = column.values.drop_nulls().diff().drop_nulls() if column.is_number else None
        if re.search(r"(^|[\W_])(id|no|number)$|^column_\d", name, re.IGNORECASE) or count < dataset.height / 2:
            continue
        if steps is not None and distinct > min(5, count / 2) and not (steps == 1).all():
            measures.append(name)
        elif 2 <= distinct <= min(12, count / 2):
            factors.append(name)
    factors.sort(key=lambda name: dataset.column(name).is_number)
    measures.reverse()  # An outcome tends to come after what explains it.
    for response, factor in [(response, factor) for response in measures for factor in factors][:_TRIED]:
        yield "groups", {"type": "anova", "response": response, "factors": [factor]}
    for predictor in measures[1:_TRIED]:
        yield "trend", {"type": "regression", "response": measures[0], "predictors": [predictor]}
    for other in () if measures else factors[1:_TRIED]:
        yield "association", {"type": "contingency", "factors": [factors[0], other]}


def _named(options: dict[str, Any]) -> list[str]:
    return [
        name
        for key, value in options.items()
        if key != "type"
        for name in ([value] if isinstance(value, str) else value)
    ]


def _refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} already exists, and init never overwrites. Move it, or run init in another folder.")


def _create(files: dict[Path, bytes]) -> None:
    for path in files:
        _refuse_existing(path)
    for path, content in files.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                stream.write(content)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}.") from None
