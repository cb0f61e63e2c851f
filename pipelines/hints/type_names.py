"""The names that other programs give to analyses."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from ..errors import listing
from ..spec.yaml_writer import Plain
from .calculations import derived_first, with_columns
from .formulas import Untranslatable, translated
from .spelling import bare, lines, misspelt


class Counterpart(NamedTuple):
    """`names` has the other programs' words for it. `then` says what else must be written, or kept in mind."""

    names: str
    options: Mapping[str, Plain]
    then: str = ""


_MATCHED = "with `response`, `group` and `subject`, or with the matched `columns`"
_GROUPS = "with `response` and `group`"
_TERMS = "with `response` and `predictors`"
_COUNTERPARTS = [
    Counterpart("lm ols linear linear_regression multiple_regression linreg regress", {"type": "regression"}, _TERMS),
    Counterpart(
        "aov oneway one_way_anova two_way_anova factorial_anova unianova",
        {"type": "anova"},
        "with `response` and `factors`; R's sequential sums of squares are `ss_type: 1`",
    ),
    Counterpart("ancova", {"type": "anova"}, "with `response`, `factors` and `covariates`"),
    Counterpart(
        "oneway.test welch_anova", {"type": "anova", "equal_variances": False}, "with `response` and `factors`"
    ),
    Counterpart("TukeyHSD tukey", {"type": "anova", "pairwise": "tukey"}, "with `response` and `factors`"),
    Counterpart(
        "rm_anova anova_rm repeated repeated_measures repeated_measures_anova mixed_anova aov_ez aov_car ezANOVA",
        {"type": "repeated_anova"},
        "with `response`, `subject`, `within` and any `between`",
    ),
    Counterpart(
        "lmer lme lmm mixed mixedlm multilevel hlm", {"type": "mixed_model"}, _TERMS + ", and groups under `random`"
    ),
    Counterpart("welch welch_t_test ttestIS independent_t_test unpaired_t_test", {"type": "t_test"}, _GROUPS),
    Counterpart("student ttest_ind", {"type": "t_test", "equal_variances": True}, _GROUPS),
    Counterpart("paired_t_test paired_t ttest_rel ttestPS", {"type": "t_test"}, _MATCHED),
    Counterpart("one_sample_t_test ttest_1samp", {"type": "t_test"}, "with `response` and `null_value`"),
    Counterpart(
        "wilcox wilcox.test wilcoxon npar_tests nonparametric",
        {"type": "rank_test"},
        _GROUPS + " for independent groups; for matched data add `subject`, or give `columns`",
    ),
    Counterpart(
        "mann_whitney mann_whitney_u mwu rank_sum kruskal kruskal.test kruskal_wallis", {"type": "rank_test"}, _GROUPS
    ),
    Counterpart("signed_rank wilcoxon_signed_rank friedman friedman.test", {"type": "rank_test"}, _MATCHED),
    Counterpart(
        "chisq chisq.test chi_square chi_squared chi2 chi_square_test",
        {"type": "contingency"},
        "with `factors` for a table of two columns; or for one column against expected shares, `type: goodness_of_fit`",
    ),
    Counterpart(
        "crosstabs crosstab xtabs table fisher fisher.test fisher_exact prop.test",
        {"type": "contingency"},
        "with `factors`, or the counts under `observed`",
    ),
    Counterpart("mcnemar mcnemar.test", {"type": "contingency", "paired": True}, "with `factors` or `observed`"),
    Counterpart("mantelhaen.test mantel_haenszel cmh", {"type": "contingency"}, "with `factors` and `strata`"),
    Counterpart("binom.test binomial_test gof", {"type": "goodness_of_fit"}, "with `column` and `expected`"),
    Counterpart("cor corr cor.test pearson", {"type": "correlation"}, "with `columns`"),
    Counterpart("spearman", {"type": "correlation", "method": "spearman"}, "with `columns`"),
    Counterpart("pcor partial_corr partial_correlation", {"type": "correlation"}, "with `columns` and `partial`"),
    Counterpart("logistic logit logreg binary_logistic", {"type": "logistic_regression"}, _TERMS),
    Counterpart("poisson poisson_regression", {"type": "count_regression", "distribution": "poisson"}, _TERMS),
    Counterpart("glm.nb negative_binomial nbreg negbin", {"type": "count_regression"}, _TERMS),
    Counterpart("survfit survdiff km kaplan_meier log_rank", {"type": "survival"}, "with `time`, `status` and `group`"),
    Counterpart("cox coxph coxreg stcox", {"type": "cox_regression"}, "with `time`, `status` and `predictors`"),
    Counterpart("nls nlr curve_fit", {"type": "nonlinear"}, "with `response`, `formula` and `start`"),
    Counterpart("dose_response drm 4pl ec50 ic50", {"type": "nonlinear", "curve": "dose_response"}),
    Counterpart("michaelis_menten", {"type": "nonlinear", "curve": "michaelis_menten"}),
    Counterpart("icc", {"type": "intraclass"}, "with `columns`"),
    Counterpart(
        "alpha cronbach cronbach_alpha reliability", {"type": "scale_reliability"}, "with the items as `columns`"
    ),
    Counterpart("cohen_kappa cohens_kappa fleiss_kappa", {"type": "kappa"}, "with the raters as `columns`"),
    Counterpart("rma meta metafor metagen metan", {"type": "meta_analysis"}, "with a `measure`"),
    Counterpart("ks ks.test", {"type": "kolmogorov_smirnov"}, "for one `column` against a `distribution`"),
    Counterpart("summary descriptives frequencies examine", {"type": "describe"}),
    Counterpart(
        "table1 tableone table_one tbl_summary baseline", {"type": "summary_table"}, "with `columns` and `group`"
    ),
    Counterpart("pwr sample_size power.t.test", {"type": "power"}, "with a `test`"),
    Counterpart("filter subset select_if", {"type": "transform"}, "with `filter`"),
    Counterpart("mutate compute recode derive", {"type": "transform"}, "with `derive`"),
    Counterpart("summarise summarize aggregate", {"type": "transform"}, "with `summarise`"),
    Counterpart("join merge left_join match_files", {"type": "transform"}, "with `join`"),
    Counterpart("pivot_longer melt varstocases", {"type": "transform"}, "with `to_long`"),
    Counterpart("pivot_wider dcast casestovars", {"type": "transform"}, "with `to_wide`"),
]
_BY_NAME = {bare(name): each for each in _COUNTERPARTS for name in each.names.split()}
# With their usual links.
_FAMILIES = {
    "binomial": ("logistic", "logit"),
    "poisson": ("poisson", "log"),
    "gaussian": ("lm", "identity"),
    "negativebinomial": ("negbin", "log"),
}
_GLM = (
    "For a yes-or-no response write `type: logistic_regression`; for counts, `type: count_regression` with "
    "`distribution: poisson`; for a measurement, `type: regression` or, as SPSS's GLM, `type: anova`."
)
_ABSENT = """manova mancova glmer glmm gee gam probit polr clm multinom ordinal_regression multinomial_regression
    quantile_regression ridge_regression lasso pca factor_analysis sem cfa kendall z_test f_test sign_test
    shapiro.test arima kmeans"""


def unknown_type(word: str, step: Mapping[str, Any], types: Collection[str]) -> str:
    """The rest of the `step` may settle what was meant."""
    key = bare(word)
    if key in ("glm", "genlin"):
        return of_family(step)
    if key in map(bare, _ABSENT.split()):
        return "statspec does not have that analysis. `statspec steps` lists those that it has."
    if counterpart := _BY_NAME.get(key):
        return _with_formula(counterpart, step, [])
    if meant := misspelt(word, types):
        return f"Did you mean '{meant}'?"
    return f"The types are {listing(types, 50)}."


def of_family(step: Mapping[str, Any]) -> str:
    """For a generalized linear model, which is ours only with its family's usual link."""
    written = bare(f"{step.get('family', '')}{step.get('link', '')}")
    for family, (name, link) in _FAMILIES.items():
        if re.fullmatch(f"{family}((link)?{link})?", written):
            return _with_formula(_BY_NAME[name], step, [option for option in ("family", "link") if option in step])
    return "statspec has no model of that family and link. " * bool(written) + _GLM


def _with_formula(counterpart: Counterpart, step: Mapping[str, Any], dropped: list[str]) -> str:
    options, kind = dict(counterpart.options), str(counterpart.options["type"])
    # A formula does not say which rows are matched, nor which columns are adjusted for.
    is_partial = counterpart.then == _MATCHED or re.search("`(covariates|partial|strata)`", counterpart.then)
    if not isinstance(step.get("formula"), str) or step.get("paired") or is_partial or kind == "nonlinear":
        return _plain(counterpart) + "".join(f" Remove `{name}`." for name in dropped)
    formula, derive = with_columns(step["formula"])
    try:
        options |= translated(formula, kind)
    except Untranslatable as reason:
        return f"Write {lines(options)}, without `formula`. {reason}"
    replaced = " and ".join(f"`{name}`" for name in ["formula", *dropped])
    return (
        f"In place of `type` and {replaced}, write {lines(options)}.{derived_first(derive, step.get('data'))}"
        f"{caveat(options.get('type', kind))}"
    )


def _plain(counterpart: Counterpart) -> str:
    return f"Write {lines(counterpart.options)}{f', {counterpart.then}' if counterpart.then else ''}."


def caveat(kind: Plain) -> str:
    """What a formula leaves to the types of its columns."""
    note = " Move any measurement from `factors` to `covariates`. R's sequential sums of squares are `ss_type: 1`."
    return note if kind == "anova" else ""
