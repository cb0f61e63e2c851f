"""In a balanced design the uncorrected tests of `repeated_anova` are those of a mixed model. Data are made up."""

import numpy as np
import polars as pl
import pytest

from support import pick, rng, rows, step

CROSSED = ["arm", "a", "b", ["arm", "a"], ["arm", "b"], ["a", "b"], ["arm", "a", "b"]]


def balanced():
    """Each subject has its own level and its own effects of both factors, so that no variance is estimated as zero."""
    random, (subject, a, b) = rng(), np.indices((12, 3, 2)).reshape(3, -1)
    own = 4 * random.normal(size=12)[subject] + 2 * random.normal(size=(12, 3))[subject, a]
    y = a + own + 2 * random.normal(size=(12, 2))[subject, b] + random.normal(size=72)
    return pl.DataFrame({"id": subject, "arm": subject % 2, "a": a, "b": b, "y": y})


@pytest.mark.parametrize(
    ("within", "predictors", "random"),
    [
        (["a"], ["arm", "a", ["arm", "a"]], ["id"]),
        (["a", "b"], CROSSED, ["id", {"group": ["id", "a"]}, {"group": ["id", "b"]}]),
    ],
)
def test_both_steps_give_the_same_f(within, predictors, random):
    data = balanced() if "b" in within else balanced().filter(b=0)
    repeated = step("repeated_anova", data, response="y", subject="id", within=within, between="arm", correction="none")
    mixed = step("mixed_model", data, response="y", predictors=predictors, factors=["arm", *within], random=random)
    one, other = (
        {each["term"]: pick(each, "statistic", "df1", "df2", "p_value") for each in table}
        for table in (rows(repeated, "anova"), rows(mixed, "terms"))
    )
    assert one == {term: pytest.approx(values, rel=1e-4) for term, values in other.items()}
    if len(random) == 1:
        assert repeated.tables["variances"]["sd"].to_list() == pytest.approx(mixed.tables["variances"]["sd"].to_list())
