"""Run a spec from Python.

>>> results = run({"steps": {"twins": {"type": "intraclass", "r": 0.8, "n": 20}}})
>>> results.status
'ok'
"""

from __future__ import annotations

from .errors import InputError

# Even `typing` is put off: until the command line has started, Ctrl-C gives a traceback.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from os import PathLike
    from typing import Any

    from .analysis import Results

__all__ = ["InputError", "run"]


def run(
    spec: str | PathLike[str] | Mapping[str, Any],
    data: Mapping[str, Any] | None = None,
    *,
    params: Mapping[str, Any] | None = None,
    jobs: int = 1,
) -> Results:
    """Run a spec, given as a path or as a mapping of the same shape. Nothing is written or cached.

    `data` maps names to Polars or pandas frames (or mappings of columns), which add to or replace the spec's data sets.
    `params` overrides the spec's parameters. A wrong spec or wrong data raises InputError, listing every fault; a
    step that fails does not raise, but shows in the `status` of the results.
    """
    # Imported here, so that the command line starts without the numerical libraries.
    from collections.abc import Mapping
    from pathlib import Path

    from .analysis import compute, prepare
    from .cache.store import Store

    analysis = prepare(spec if isinstance(spec, Mapping) else Path(spec), params or {}, data)
    return compute(analysis, Store(None), figures=True, jobs=jobs)
