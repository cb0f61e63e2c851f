"""Other programs' fits, to check ours against."""

import pandas as pd
import polars as pl
import statsmodels.formula.api as smf


def ols(formula, data):
    return smf.ols(formula, pd.DataFrame(pl.DataFrame(data).to_dict(as_series=False))).fit()
