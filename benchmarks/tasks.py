"""Made-up data, and the floors and peers. Each function imports what it needs, because imports are timed too."""

import json
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any


def timed(work: Callable[[], object]) -> None:
    started = time.perf_counter()
    work()
    print("seconds", time.perf_counter() - started)


def make_factorial(path: str, rows: str, groups: str = "1") -> None:
    import numpy as np
    import polars as pl

    n, random = int(rows), np.random.default_rng(1)
    a, b = np.arange(n) % 3, random.integers(0, 4, n)
    y = (50 + 4 * a + b + random.normal(0, 8, n)).round(3)
    frame = pl.DataFrame({"a": pl.Series(["low", "mid", "high"])[a], "b": pl.Series(list("wxyz"))[b], "y": y})
    (frame if groups == "1" else frame.with_columns(g=np.arange(n) * int(groups) // n)).write_csv(path)


def make_awkward(path: str, clean: str, kind: str) -> None:
    """The clean file with one thing that Polars cannot take. A bad byte comes late, where no first look finds it."""
    text = Path(clean).read_bytes()
    late = text.index(b"\n", len(text) * 9 // 10)
    # A no-break space, so that the levels stay the same.
    text = text[:late] + b"\nlow\xa0,w,50.5" * ("cp1252" in kind) + text[late:]
    Path(path).write_bytes(text + b"\nSource: made up for this benchmark\n" * ("footnote" in kind))


def make_predictors(path: str, rows: str) -> None:
    import numpy as np
    import polars as pl

    n, random = int(rows), np.random.default_rng(2)
    x = random.normal(size=(10, n))
    columns = {f"x{i}": column for i, column in enumerate(x)}
    columns["y"] = np.linspace(0, 1, 10) @ x + random.normal(size=n)
    pl.DataFrame(columns).write_parquet(path)


def make_mixed(path: str, rows: str, group_size: str = "0") -> None:
    """Columns for every step type. A subject has five visits."""
    import numpy as np
    import polars as pl

    n, random = int(rows), np.random.default_rng(3)
    x, row = random.uniform(0, 10, n), np.arange(n)
    y = 2 + x + random.normal(size=n) + random.normal(size=n // 5).repeat(5)
    numbers = {"x": x, "y": y, "z": 5 * np.exp(0.2 * x) + random.normal(size=n), "error": random.uniform(1, 3, n)}
    frame = pl.DataFrame({name: values.round(5) for name, values in numbers.items()})
    letters = pl.Series(list("abcd"))
    frame = frame.with_columns(a=letters[random.integers(0, 4, n)], b=letters[random.integers(0, 3, n)])
    frame = frame.with_columns(id=row // 5, visit=row % 5, arm=letters[row // 5 % 2])
    frame = frame.with_columns(event=random.binomial(1, 0.3 + x / 25), count=random.negative_binomial(3, 0.5, n))
    (frame.with_columns(g=row // int(group_size)) if int(group_size) else frame).write_csv(path)


def make_crossed(path: str, rows: str) -> None:
    import numpy as np
    import polars as pl

    n, random = int(rows), np.random.default_rng(6)
    subject, item, x = random.integers(1000, size=n), random.integers(300, size=n), random.normal(size=n)
    own = random.multivariate_normal([0, 0], [[1, 0.15], [0.15, 0.25]], 1000)[subject]
    y = own[:, 0] + (0.3 + own[:, 1]) * x + random.normal(0, 0.7, 300)[item] + random.normal(size=n)
    groups = {"arm": subject % 2, "subject": subject, "item": item}
    names = (pl.format(name[0] + "{}", name).alias(name) for name in groups)
    pl.DataFrame({"y": y, "x": x, **groups}).with_columns(names).write_csv(path, float_precision=5)


def make_outcomes(path: str, rows: str) -> None:
    """Ten correlated predictors, a yes or no, a count, and a time of which about a third are censored."""
    import numpy as np
    import polars as pl

    n, random = int(rows), np.random.default_rng(7)
    x = random.normal(size=(10, n)) + 0.5 * random.normal(size=n)
    eta = np.linspace(-0.4, 0.5, 10) @ x
    until_event, until_censored = random.exponential(500, n) / np.exp(eta), random.exponential(1200, n)
    outcomes = {
        "event": random.binomial(1, 1 / (1 + np.exp(1 - eta))),
        "count": random.poisson(np.exp(1 + eta / 2) * random.gamma(2, 0.5, n)),
        "time": np.minimum(until_event, until_censored),
        "status": (until_event <= until_censored).astype(int),
    }
    pl.DataFrame({f"x{i}": column for i, column in enumerate(x)} | outcomes).write_csv(path, float_precision=4)


def _ratios(count: int) -> tuple[Any, Any, Any]:
    import numpy as np

    random = np.random.default_rng(4)
    df1, df2 = random.integers(1, 6, count), random.integers(10, 200, count)
    return random.noncentral_f(df1, df2, random.uniform(0, 30, count)), df1, df2


def make_reported(path: str, rows: str) -> None:
    import polars as pl

    pl.DataFrame(dict(zip(("f", "df1", "df2"), _ratios(int(rows)), strict=True))).write_csv(path)


def floor_imports() -> None:
    import importlib
    import io

    for name in ("typer", "pydantic", "yaml", "jinja2", "markdown_it", "numpy", "scipy.special", "polars"):
        importlib.import_module(name)
    from matplotlib.figure import Figure

    figure = Figure()
    figure.add_subplot()
    figure.savefig(io.BytesIO(), format="svg")


def floor_grouping(path: str) -> None:
    import polars as pl

    pl.scan_csv(path).group_by("a", "b").agg(pl.len(), mean=pl.col("y").mean(), var=pl.col("y").var()).collect()


def pingouin_factorial(path: str) -> None:
    import pandas as pd
    import pingouin

    pingouin.anova(pd.read_csv(path), dv="y", between=["a", "b"], ss_type=3)


def pingouin_groups(path: str) -> None:
    import pandas as pd
    import pingouin

    pd.concat(pingouin.anova(part, dv="y", between="a") for _, part in pd.read_csv(path).groupby("g"))


def statsmodels_regression(path: str) -> None:
    import pandas as pd
    import statsmodels.api as sm

    frame = pd.read_parquet(path)
    str(sm.OLS(frame["y"], sm.add_constant(frame.drop(columns="y"))).fit().summary())


def intervals(count: str, how: str) -> None:
    import numpy as np
    from scipy import special

    from statspec.stats import fixed_effect_size

    f, df1, df2 = _ratios(int(count))
    np.savetxt("ratios.txt", np.c_[f, df1, df2][:2000])
    timed(lambda: fixed_effect_size(f, df1, df2) if how == "ours" else special.ncfdtr(df1, df2, f * df1, f))


def floor_variates(spec: str) -> None:
    import numpy as np

    step = json.loads(Path(spec).read_text())["steps"]["it"]
    count = step["replications"] * 2 * sum(step["n"]) * len(step["rho"])
    random, block = np.random.default_rng(5), np.empty(64_000)
    timed(lambda: [random.standard_normal(out=block) is None for _ in range(count // len(block))])


def in_process(spec: str, jobs: str) -> None:
    from statspec.pipelines import run

    small = json.loads(Path(spec).read_text())
    small["steps"]["it"]["replications"] = 2
    run(small)
    timed(lambda: run(spec, jobs=int(jobs)))


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
