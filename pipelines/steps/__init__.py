"""A folder for each family, and in it a module for each step type. A type is imported when a spec first names it."""

import importlib
from functools import cache
from pathlib import Path

from .base.step import Step


@cache
def _families() -> dict[str, str]:
    modules = Path(__file__).parent.glob("*/[a-z]*.py")
    return {path.stem: path.parent.name for path in modules if path.parent.name != "base"}


def step_types() -> list[str]:
    return sorted(_families())


def family_of(name: str) -> str:
    return _families()[name]


def step_class(name: str) -> type[Step]:
    """`effect_size` is the class EffectSizeStep in effect_size.py."""
    module = importlib.import_module(f".{_families()[name]}.{name}", __name__)
    found: type[Step] = getattr(module, name.title().replace("_", "") + "Step")
    return found
