"""Ways to run statspec that the tests share. Data made with `rng` is made up."""

import json
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from statspec.pipelines import InputError, run
from statspec.pipelines.data.reading import read_source
from statspec.pipelines.data.source import Source

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "tests/cases"
EXAMPLES = sorted((ROOT / "pipelines/examples").glob("*.yaml"))
PROGRAM = str(Path(sys.executable).with_name("statspec"))


def rng(seed=0):
    return np.random.default_rng(seed)


def case_data(name):
    return pl.read_csv(CASES / f"data/{name}.csv")


def growth_curves(groups):
    x = np.tile(np.arange(12), groups)
    return pl.DataFrame({"g": np.arange(len(x)) // 12, "x": x, "y": 5 * np.exp(x / 6) + rng().normal(size=len(x))})


def results(steps, data=None, **spec):
    return run({"steps": steps, **spec}, None if data is None else {"d": data})


def attempt(kind, data=None, **options):
    """One step's result, whatever its status."""
    return results({"it": {"type": kind, **({} if data is None else {"data": "d"}), **options}}, data).steps["it"]


def step(kind, data=None, **options):
    found = attempt(kind, data, **options)
    assert found.status == "ok", found.error
    return found


def rows(found, table, **where):
    return [row for row in found.tables[table].to_dicts() if all(row[key] == value for key, value in where.items())]


def row(found, table, **where):
    (only,) = rows(found, table, **where)
    return only


def pick(values, *keys):
    return [values[key] for key in keys]


def warned(found, *words):
    return any(all(word in warning for word in words) for warning in found.warnings)


def refusal(kind, data=None, **options):
    """The message with which a step is refused, at validation or when it runs."""
    try:
        found = attempt(kind, data, **options)
    except InputError as error:
        return str(error)
    assert found.status == "failed"
    return found.error


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text if isinstance(text, bytes) else textwrap.dedent(text).lstrip("\n").encode())
    return path


def problems(text):
    """What is wrong with a spec that is written to spec.yaml."""
    with pytest.raises(InputError) as caught:
        run(write("spec.yaml", text))
    return caught.value.problems


def read(path, used=None, **options):
    return read_source("d", Source(path=str(path), **options), Path(), used)


def columns(dataset):
    return {name: column.values.to_list() for name, column in dataset.columns.items()}


def command(*arguments, code=0, env=None, **more):
    """The real command, without the tests' debugging switch."""
    environment = {key: value for key, value in os.environ.items() if key != "STATSPEC_DEBUG"} | (env or {})
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, env=environment, **more)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr and "fault in statspec" not in done.stderr
    assert "cannot be put into a sentence" not in done.stderr
    return done


def strict_json(path):
    return json.loads(Path(path).read_bytes(), parse_constant=pytest.fail)


def outputs(out):
    """Every file that a run wrote but run.json."""
    files = (path for path in Path(out).rglob("*") if path.is_file() and path.name != "run.json")
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}
