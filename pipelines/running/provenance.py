"""What a run's numbers came from, in a form that does not depend on the machine."""

import math
from typing import Any

from ..cache.fingerprints import versions
from ..data.paths import is_absolute, shown
from ..spec.model import Spec
from .inputs import Inputs


def provenance(spec: Spec, inputs: Inputs) -> dict[str, Any]:
    data = {
        name: {"path": each.file, "sha256": inputs.digests[name], "rows": each.height, "warnings": list(each.warnings)}
        for name, each in inputs.datasets.items()
    }
    return {
        "spec": spec.name,
        "spec_sha256": spec.sha256,
        "data": data,
        "params": portable(spec.settings.params, spec),
        "seed": spec.settings.seed,
        "versions": versions(),
    }


def portable(value: Any, spec: Spec) -> Any:
    """A value as strict JSON, with the absolute paths of the spec's data files cut to their names."""
    if isinstance(value, dict):
        return {key: portable(item, spec) for key, item in value.items()}
    if isinstance(value, list):
        return [portable(item, spec) for item in value]
    if isinstance(value, str):
        for path in (path for source in spec.sources.values() for path in source.paths if is_absolute(path)):
            folder = path.removesuffix(shown(path))
            value = shown(path) if value == path else value.replace(folder[:-1] or folder * 2, "…")
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value
