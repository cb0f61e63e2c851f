"""A step's sentences without the page around them, which would take seconds to draw."""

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


@cache
def _book():
    return Phrasebook(Labels({}))


def told(kind, data=None, **options):
    run = results({"it": {"type": kind, **({} if data is None else {"data": "d"}), **options}}, data)
    found, step = run.steps["it"], run._analysis.spec.steps["it"]
    assert found.status == "ok", found.error
    wording, tables = Wording(_book(), step.model_dump()), Tables(found.tables, {}, step)
    headline, text = (" ".join(wording.paragraphs(macro, tables)) for macro in ("headline", "explain"))
    return Told(found, headline, text)
