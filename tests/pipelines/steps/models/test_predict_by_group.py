"""The overview of predictions across groups. The data are made up."""

import numpy as np

from sentences import told
from support import rng


def test_the_overview_keeps_the_points_apart():
    x = np.tile(np.arange(5.0), 30)
    data = {"x": x, "y": 10 * x + rng().normal(size=150), "g": np.arange(150) // 5}
    fit = {"type": "regression", "response": "y", "predictors": "x", "by": "g"}
    spread = told("predict", data, fit, at=[1, 3]).result._details.spread
    assert [(each["groups"], round(each["median"])) for each in spread] == [(30, 10), (30, 30)]
    assert "at 1" in spread[0]["term"]
