"""The sentences of a step, without the cost of drawing a report."""

from functools import cache
from typing import NamedTuple

from statspec.pipelines.report.labels import Labels
from statspec.pipelines.report.wording import Phrasebook, Tables, Wording
from statspec.pipelines.results import StepResult
from support import results


class Told(NamedTuple):
    result: StepResult
    headline: str
    text: str
    method: str


@cache
def _book():
    return Phrasebook(Labels({}))


def told(kind, data=None, fit=None, **options):
    """One step's result, headline, explanation and method. `fit` holds the options of the step that it works from."""
    source = {} if data is None else {"data": "d"}
    steps = {"fit": source | fit} if fit else {}
    found = results(steps | {"it": {"type": kind, **({"fit": "fit"} if fit else source), **options}}, data)
    result, steps = found.steps["it"], found._analysis.spec.steps
    assert result.status == "ok", result.error
    wording = Wording(_book(), steps["it"].model_dump(), fit and steps["fit"].model_dump())
    tables = Tables(result.tables, {}, steps["it"])
    parts = (
        wording.paragraphs("headline", tables),
        wording.paragraphs("explain", tables),
        wording.method(tables),
    )
    return Told(result, *map(" ".join, parts))
