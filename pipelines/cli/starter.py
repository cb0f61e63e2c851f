"""`statspec init`: a commented spec for a data file, or a copy of a shipped example."""

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from ..analysis import Analysis, compute
from ..cache.store import Store
from ..data.dataset import Dataset
from ..data.paths import files_at, is_pattern, matches
from ..data.reading import read_source
from ..data.source import Source
from ..errors import InputError, OptionError, suggestion
from ..report.markdown import one_line
from ..report.sandbox import Sandbox, SpecFolderLoader
from ..running.inputs import Inputs
from ..running.supply import Supply
from ..spec.loading import load_spec
from ..spec.yaml_writer import to_yaml
from .designs import Design

EXAMPLES = Path(__file__).parents[1] / "examples"
_STEP_NAMES = ("overview", "groups", "trend", "association", "repeated", "survival", "odds", "change")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.yaml"))


def copy_example(name: str) -> Path:
    """Into the working folder, with its data files."""
    if name not in example_names():
        raise InputError(f"no example '{name}'. {suggestion(name, example_names(), 'examples')}")
    text = (EXAMPLES / f"{name}.yaml").read_bytes()
    sources = yaml.safe_load(text).get("data", {}).values()
    paths = [path for each in sources for path in Source.model_validate(_options(each)).paths]
    files = {Path(name): path.read_bytes() for each in paths for name, path in files_at([each], EXAMPLES).items()}
    # Examples share data files, and an identical one may stay.
    files = {path: content for path, content in files.items() if not (path.is_file() and path.read_bytes() == content)}
    _create(files | {Path(f"{name}.yaml"): text})
    return Path(f"{name}.yaml")


def _options(source: Any) -> Any:
    return {"path": source} if isinstance(source, str) else source


def write_starter(data: Path) -> Path:
    """In the working folder. Each suggested analysis is tried first, so the spec runs as it is."""
    name, source = _source(data)
    target = Path(f"{name}.yaml")
    _refuse_existing(target)
    try:
        dataset = read_source(name, Source.model_validate(source), Path())
    except (OptionError, ValueError) as error:
        raise InputError(f"{data}: {error}") from None
    label = "table" if name in _STEP_NAMES else name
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
    design = Design(dataset, [name for name in usable if dataset.column(name).values.count() >= dataset.height / 2])
    for step, given in design.suggestions():
        options = {option: value for option, value in given.items() if value != []}
        if step not in steps and _runs(options, dataset):
            steps[step] = options
    described = [name for name in usable if name not in design.identifiers] or usable
    sandbox = Sandbox(loader=SpecFolderLoader(None), keep_trailing_newline=True)
    sandbox.filters |= {"yaml": to_yaml, "printable": one_line}
    values = {"name": label, "source": source, "dataset": vars(dataset), "steps": steps, "faults": faults}
    text = sandbox.get_template("starter.yaml.jinja").render(
        values, columns=described, subject=design.subject, spec=target.name
    )
    _create({target: text.encode()})
    return target


def _source(data: Path) -> tuple[str, dict[str, str]]:
    """The data's name, and its options. A folder stands for the files of its commonest kind."""
    path = data.relative_to(Path.cwd()) if data.is_relative_to(Path.cwd()) else data
    if path.is_dir():
        kinds = Counter(Path(each).suffix for each in matches("*", path))
        path /= f"*{kinds.most_common(1)[0][0] if kinds else '.csv'}"
    many = is_pattern(path.as_posix(), Path())
    stem = path.absolute().parent.name if many else path.name.partition(".")[0]
    name = re.sub(r"\W+", "_", stem).strip("_")[:60] or "data"
    return name, {"path": path.as_posix(), **({"file_column": "file_id"} if many else {})}


def _runs(options: dict[str, Any], dataset: Dataset) -> bool:
    step = json.loads(json.dumps(options).replace("${", "$${")) | {"data": "data"}
    spec, problems = load_spec({"steps": {"trial": step}}, {}, ["data"])
    analysis = Analysis(spec, spec, Inputs({"data": dataset}, {"data": ""}), Supply(spec, {"data": dataset}), problems)
    try:
        return compute(analysis, Store(None), figures=False).status == "ok"
    except InputError:
        return False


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
