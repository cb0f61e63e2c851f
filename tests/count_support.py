"""What the tests of the steps on counts share."""

from functools import cache

import numpy as np

from statspec.pipelines.report.labels import Labels
from statspec.pipelines.report.wording import Phrasebook, Tables, Wording
from statspec.pipelines.steps import step_class
from support import step


def long(table, *names):
    """A row for each cell, with its count in `k`. Levels are named a, b, c."""
    table = np.asarray(table)
    places = np.indices(table.shape).reshape(table.ndim, -1)
    levels = {name: [chr(97 + place) for place in each] for name, each in zip(names, places, strict=True)}
    return {**levels, "k": table.ravel()}


@cache
def _phrasebook():
    return Phrasebook(Labels({}))


def report(kind, data=None, **options):
    """A step's result, its headline, and all its text. No figure is drawn, which is what takes the time."""
    found = step(kind, data, **options)
    judge = step_class(kind)(type=kind, **({} if data is None else {"data": "d"}), **options)
    wording, tables = Wording(_phrasebook(), judge.model_dump()), Tables(found.tables, {}, judge)
    (headline,) = wording.paragraphs("headline", tables)
    return found, headline, " ".join([headline, *wording.paragraphs("explain", tables), *wording.paragraphs("method")])


def alarms(found):
    return [warning for warning in found.warnings if warning not in found._details.asides]
