"""A working use of each step type, on made-up data, gathered from the modules in uses/."""

import importlib
from pathlib import Path

import numpy as np
import polars as pl

from support import rng

USES = [importlib.import_module(f"uses.{path.stem}") for path in sorted(Path(__file__).parent.glob("uses/[a-z]*.py"))]


def gathered(name):
    return {key: value for module in USES for key, value in getattr(module, name, {}).items()}


ON_DATA, ON_FIT, ALONE = map(gathered, ("ON_DATA", "ON_FIT", "ALONE"))
TAKE_ROWS = [*ON_DATA, *ON_FIT]


def frame(n=96):
    random, x = rng(), rng(1).uniform(1, 9, n)
    numbers = {"x": x, "y": 2 + x + random.normal(size=n), "z": random.uniform(1, 2, n)}
    row = np.arange(n)
    labels = {"a": np.array(list("pqr"))[row % 3], "b": np.array(list("uv"))[row // 3 % 2], "site": row // 6 % 2}
    more = {name: make(row, numbers | labels) for name, make in gathered("COLUMNS").items()}
    return pl.DataFrame(numbers | labels | more)


def spec_for(kind, **more):
    if kind in ON_FIT:
        return {
            "line": {"type": "regression", "data": "d", "response": "y", "predictors": ["x"], **more},
            "it": {"type": kind, "fit": "line", **ON_FIT[kind]},
        }
    return {"it": {"type": kind, **({"data": "d", **ON_DATA[kind], **more} if kind in ON_DATA else ALONE[kind])}}
