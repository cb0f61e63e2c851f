"""How a result table is rounded for the page."""

import polars as pl

from statspec.pipelines.report.labels import Labels
from statspec.pipelines.report.tables import lay_out
from statspec.pipelines.report.wording import Phrasebook, Wording


def intervals(*rows):
    frame = pl.DataFrame(rows, schema=dict.fromkeys(("estimate", "lower", "upper"), pl.Float64), orient="row")
    wording = Wording(Phrasebook(Labels({})), {"type": "describe", "confidence": 0.95}, None)
    return [row[1] for row in lay_out(frame, {"title": ""}, [], wording).table.rows]


def test_a_small_limit_does_not_round_to_zero():
    assert intervals((0.11, 0.004, 3.2), (1.0, 0.0, 2.0)) == ["[0.004, 3.20]", "[0.00, 2.00]"]


def test_an_open_limit_leaves_the_other_rows_rounded_alike():
    assert intervals((3.0, 2.61, 3.3418), (0.01, None, 0.0321))[0] == "[2.6100, 3.3418]"
