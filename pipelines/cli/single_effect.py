"""The `effect` command's work: one reported statistic, without a spec."""

import re
from collections.abc import Mapping
from typing import Any

from ..analysis import compute, prepare
from ..cache.store import Store
from ..errors import InputError
from ..report.labels import Labels
from ..report.wording import Phrasebook, Tables, Wording


def describe_effect(options: Mapping[str, Any]) -> tuple[str, list[str]]:
    """The text to print, and the warnings."""
    try:
        analysis = prepare({"steps": {"effect": {"type": "effect_size", **options}}}, {})
        result = compute(analysis, Store(None), figures=False).steps["effect"]
    except InputError as error:
        raise InputError(*map(_as_flags, error.problems)) from None
    if result.error:
        raise InputError(result.error)
    step = analysis.spec.steps["effect"]
    wording, tables = Wording(Phrasebook(Labels({})), step.model_dump()), Tables(result.tables, {}, step)
    parts = [*wording.paragraphs("headline", tables), *wording.paragraphs("explain", tables)]
    return "\n\n".join([*parts, str(wording.module.plain_table(tables)).rstrip()]), result.warnings


def _as_flags(problem: str) -> str:
    return re.sub(
        r"^spec: steps\.effect\.(\w+)|`(\w+):?`", lambda found: "--" + (found[1] or found[2]).replace("_", "-"), problem
    )
