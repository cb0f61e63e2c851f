"""Compares fresh results with a stored `results.json`."""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..results import FORMAT_VERSION

# Columns in the data's own units can be tiny and still meaningful; these are ratios, and 1e-16 is rounding error.
_NOISE = 1e-12
_UNITLESS = (
    "statistic",
    "eta_squared",
    "f_squared",
    "omega",
    "epsilon",
    "r_squared",
    "share",
    "standardized",
    "skewness",
)


def read_results(path: Path) -> dict[str, Any]:
    """A stored `results.json` of this format version or any earlier one."""
    try:
        stored = json.loads(path.read_bytes())
        version = stored["format_version"]
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(f"{path}: written in format {version} by a newer statspec. Upgrade to read it.")
        for step in stored["steps"].values():
            if not all(isinstance(row, dict) for rows in step["tables"].values() for row in rows) or not step["status"]:
                raise ValueError
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. `statspec run` writes results.json.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{path}: this is not a whole results.json. Name the file that `statspec run` wrote."
        ) from None
    return dict(stored)


def differences(old: Mapping[str, Any], new: Mapping[str, Any], tolerance: float) -> Iterator[str]:
    """Whatever the old results hold and the new ones do not. Tables and columns that a later release adds are free."""
    for name, before in old["steps"].items():
        after = new["steps"].get(name)
        if after is None:
            yield f"{name}: no longer in the spec"
        elif before["status"] != after["status"]:
            yield f"{name}: status was {before['status']}, now {after['status']}" + f" ({after['error']})" * bool(
                after["error"]
            )
        for table, rows in before["tables"].items() if after and after["status"] not in ("failed", "skipped") else ():
            if table in after["tables"]:
                yield from _table_differences(f"{name}.{table}", rows, after["tables"][table], tolerance)
            else:
                yield f"{name}.{table}: the table is gone"
    for name in new["steps"]:
        if name not in old["steps"]:
            yield f"{name}: not in the stored results"


def changed_inputs(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """Likely causes, from the provenance."""
    before, after = old.get("provenance"), new["provenance"]
    if not isinstance(before, dict):
        return []
    names = {"spec_sha256": "the spec", "params": "the parameters", "seed": "the seed", "versions": "software versions"}
    changed = [name for key, name in names.items() if before.get(key) != after[key]]
    stored = json.dumps(before.get("data"))
    return changed + [f"the data '{name}'" for name, each in after["data"].items() if each["sha256"] not in stored]


def _table_differences(
    table: str, old: list[dict[str, Any]], new: list[dict[str, Any]], tolerance: float
) -> Iterator[str]:
    pairs = list(zip(range(1, len(old) + 1), old, new, strict=False))
    if len(old) != len(new):
        yield f"{table}: had {len(old):,} rows, now {len(new):,}"
        by_label = {_label(row): row for row in new}
        pairs = [(number, row, by_label[_label(row)]) for number, row in enumerate(old, 1) if _label(row) in by_label]
    for number, before, after in pairs:
        for column, value in before.items():
            if column not in after or _moved(column, value, after[column], tolerance):
                now = json.dumps(after[column], ensure_ascii=False) if column in after else "gone"
                was = json.dumps(value, ensure_ascii=False)
                yield f"{table}[{_label(before) or number}].{column}: was {was}, now {now}"


def _label(row: Mapping[str, Any]) -> str:
    """The row's leading columns, up to its first measurement."""
    parts = []
    for column, value in row.items():
        if isinstance(value, float) or column == "n":
            break
        parts.append(str(value))
    return ", ".join(parts)


def _moved(column: str, old: Any, new: Any, tolerance: float) -> bool:
    if not all(isinstance(value, int | float) and not isinstance(value, bool) for value in (old, new)):
        return bool(old != new)
    return not math.isclose(old, new, rel_tol=tolerance, abs_tol=_NOISE if column.startswith(_UNITLESS) else 0)
