"""Which gives way when a `by` column and a result column have one name.

The `by` column does, and is called `by_NAME` in every table. But a result that a step gained after its first release
must not rename a column that specs and programs already read, so it gives way itself, as `result_NAME`.
"""

from collections.abc import Iterable, Mapping

# By step type: the tables of its first release, and their columns. A step that is not listed has gained none since.
_FIRST_RELEASE = {
    "anova": (
        "anova effects percentiles means cells pairs contrasts tests",
        "cell df df1 df2 epsilon_squared estimate eta_squared eta_squared_corrected eta_squared_corrected_lower "
        "eta_squared_corrected_median eta_squared_corrected_upper eta_squared_lower eta_squared_lower_one_sided "
        "eta_squared_median eta_squared_upper f_squared f_squared_lower f_squared_median f_squared_mse "
        "f_squared_unbiased f_squared_upper first group_size kurtosis level lower mean method ms n name noncentrality "
        "noncentrality_lower noncentrality_median noncentrality_upper omega_squared p_above_trivial p_below_trivial "
        "p_value partial percentile sd second share_of_term share_of_total skewness ss standardized statistic "
        "std_error term upper variance_ratio verdict",
    ),
    "compare_correlations": (
        "correlations tests common pairs contrasts",
        "df estimate first group lower method n name p_value second small_rho statistic std_error upper z "
        "z_difference z_std_error",
    ),
    "compare_regressions": (
        "tests lines common pairs intersections",
        "at df df1 df2 elevation estimate eta_squared eta_squared_lower eta_squared_median eta_squared_upper "
        "extrapolation first group intercept lower method n name p_value parallel_intercept predictor quantity second "
        "slope statistic std_error upper x y",
    ),
    "contingency": (
        "tests association cells replicates subdivisions",
        "adjusted_residual categories contribution df estimate expected exploratory lower method n name observed "
        "p_value recommended statistic test upper",
    ),
    "correlation": (
        "correlations",
        "df estimate first first_high lower method n p_adjusted p_value second second_high semipartial_r "
        "semipartial_r_reversed statistic upper",
    ),
    "describe": (
        "summary counts",
        "level levels lower max mean median min missing n name q1 q3 sd share std_error upper",
    ),
    "effect_size": (
        "effects percentiles",
        "df1 df2 epsilon_squared eta_squared eta_squared_corrected eta_squared_corrected_lower "
        "eta_squared_corrected_median eta_squared_corrected_upper eta_squared_lower eta_squared_lower_one_sided "
        "eta_squared_median eta_squared_upper f_squared f_squared_lower f_squared_median f_squared_mse "
        "f_squared_unbiased f_squared_upper group_size n noncentrality noncentrality_lower noncentrality_median "
        "noncentrality_upper omega_squared p_above_trivial p_below_trivial p_value partial percentile statistic term "
        "verdict",
    ),
    "goodness_of_fit": (
        "tests association cells replicates subdivisions",
        "categories category contribution df estimate expected expected_share exploratory lower method n name "
        "observed p_value recommended share statistic test upper",
    ),
    "intraclass": (
        "estimates",
        "class_size df1 df2 estimate lower mcgraw_wong method n name p_value shrout_fleiss statistic upper z_lower "
        "z_p_value z_statistic z_upper",
    ),
    "inverse_predict": (
        "predictions",
        "df estimate extrapolation lower n observed upper",
    ),
    "kolmogorov_smirnov": (
        "tests distance parameters",
        "at df estimate estimated lower method n name p_value recommended statistic upper",
    ),
    "nonlinear": (
        "coefficients fit tests",
        "df df1 df2 estimate lower method n name null_value p_value pseudo_r_squared residual_sd residual_sd_lower "
        "residual_sd_upper residual_ss statistic std_error term upper",
    ),
    "polynomial": (
        "coefficients fit anova tests selection extremum",
        "adjusted_r_squared chosen degree df df1 df2 estimate extrapolation kind lower method ms n name null_value "
        "p_value press r_squared r_squared_lower r_squared_median r_squared_upper relative_residual_sd residual_sd "
        "residual_sd_lower residual_sd_upper ss statistic std_error term upper x x_lower x_upper y y_lower y_upper",
    ),
    "predict": (
        "predictions",
        "df estimate extrapolation lower p_value statistic std_error upper",
    ),
    "rank_concordance": (
        "concordance tests",
        "df estimate mean_spearman method n name p_value raters recommended statistic",
    ),
    "regression": (
        "coefficients fit anova tests terms differences selection",
        "action adjusted_r_squared chosen cp df df1 df2 estimate eta_squared eta_squared_lower eta_squared_median "
        "eta_squared_upper first lower method ms n name null_value p_value partial_r press r_squared r_squared_lower "
        "r_squared_median r_squared_upper relative_residual_sd residual_ms residual_sd residual_sd_lower "
        "residual_sd_upper second semipartial_r ss standardized statistic std_error step term terms "
        "uncentred_r_squared upper vif",
    ),
}


def names_that_stay(kind: str, tables: Mapping[str, Iterable[str]]) -> set[str]:
    """Of the columns of a step's tables, those to which a `by` column gives way."""
    if kind not in _FIRST_RELEASE:
        return {name for names in tables.values() for name in names}
    first_tables, first_columns = (text.split() for text in _FIRST_RELEASE[kind])
    return {name for table in first_tables for name in tables.get(table, ())}.intersection(first_columns)
