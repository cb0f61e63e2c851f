"""The tables of `repeated_anova` that have a row for each term, or for each level of variance."""

import math
from collections.abc import Sequence

import numpy as np

from .....stats.arrays import floats
from .....stats.effects.effect_size import share
from .....stats.means.assumptions import CHECK_LEVEL
from .....stats.repeated.repeated_measures import Term, size_model
from .....stats.repeated.sphericity import Correction
from .....stats.repeated.subject_share import subject_share
from ....errors import listing
from ....figure import Figure
from ...base.outcome import Outcome
from ...effects.shared.effect_tables import EffectOptions, Ratios
from ...means.shared.mean_comparisons import sizes_of
from .repeated_design import Design

# Below this ε an uncorrected test rejects true nulls noticeably more often than it says.
_FAR_FROM_SPHERICAL = 0.75


class TermSizes(EffectOptions):
    """The `effects` table by the rules of `anova`, without the columns that have no meaning on corrected df."""

    def add_terms(self, outcome: Outcome, design: Design, terms: Sequence[Term]) -> Figure:
        """Also fills `anova`. Returns the figure of the sizes."""
        names, model = np.array([design.name_of(term) for term in terms], dtype=object), size_model(terms)

        def each(name: str) -> list[float]:
            return [getattr(term, name) for term in terms]

        f, p_value = floats(each("f")), floats(each("p_value"))
        test = {"statistic": f, "df1": model.df1, "df2": model.df2, "p_value": p_value}
        squares = {name: each(name) for name in ("ss", "df", "error_ss", "error_df", "epsilon")}
        outcome.add("anova", {"term": names, **squares, **test, "p_uncorrected": each("p_uncorrected")})

        sizes = sizes_of(f, model.df1, model.df2, model.n, self.confidence)
        more = {"eta_squared_lower_one_sided": share(model.f_squared_at(self.alpha))}
        if self.trivial is not None:
            more["p_below_trivial"], more["p_above_trivial"] = model.tails(self.trivial)
        sizes |= {name: np.where(np.isnan(f), np.nan, values) for name, values in more.items()}
        groups, partial = np.zeros(len(terms), dtype=np.int64), np.full(len(terms), True)
        ratios = Ratios(names, f, model.df1, model.df2, model.n, np.full(len(terms), np.nan), groups, partial)
        judged = {"verdict": self._verdicts(outcome, model, sizes | test, ratios)} if self.trivial else {}
        general = {"generalized_eta_squared": each("generalized_eta_squared"), "partial": True}
        outcome.add("effects", {"term": names, **test, "n": each("n"), **sizes, **judged, **general})
        if len(exact := names[~np.isfinite(f)]):
            outcome.undefined(
                f"There is no error variance for {listing(exact)}: the subjects all show exactly the same effect. So F "
                "is infinite, or undefined where that effect is zero. Check that no rows or values were copied."
            )
        return self.effects_figure(ratios, sizes, 0)


def add_sphericity(outcome: Outcome, design: Design, terms: Sequence[Term], correction: Correction) -> None:
    shapes = {design.name_of(term): term.sphericity for term in terms if term.sphericity}
    for name, shape in shapes.items():
        epsilons = {"greenhouse_geisser": shape.greenhouse_geisser, "huynh_feldt": shape.huynh_feldt}
        outcome.add("sphericity", {"term": name, "statistic": shape.mauchly, "p_value": shape.p_value, **epsilons})
    own = {design.name_of(term): term.sphericity for term in terms if term.sphericity and not term.between}
    measured = {name: shape for name, shape in own.items() if not math.isnan(shape.greenhouse_geisser)}
    if untested := [name for name, shape in measured.items() if math.isnan(shape.mauchly)]:
        ending = {
            "greenhouse_geisser": "The correction is still applied, but with so few subjects it is too strict; "
            "`correction: huynh_feldt` is nearer the mark.",
            "huynh_feldt": "The correction is still applied.",
            "none": "So nothing shows that the uncorrected tests hold. Remove `correction: none`.",
        }[correction]
        note = outcome.undefined if correction == "none" else outcome.aside
        note(
            f"Mauchly's test is undefined for {listing(untested)}: there are too few subjects for so many "
            f"conditions. {ending}"
        )
    if any(math.isnan(shape.huynh_feldt) for shape in measured.values()):
        outcome.aside(
            "Huynh and Feldt's ε needs 2 error df between subjects, so only Greenhouse and Geisser's can be used."
        )
    unequal = [
        name
        for name, shape in measured.items()
        if shape.p_value < CHECK_LEVEL / len(measured) and shape.greenhouse_geisser < _FAR_FROM_SPHERICAL
    ]
    if unequal and correction == "none":
        outcome.warn(
            f"Sphericity fails for {listing(unequal)}: some differences between conditions vary much more than others. "
            "Uncorrected p-values are then too small and the intervals too narrow. Remove `correction: none`."
        )


def add_variances(outcome: Outcome, design: Design, confidence: float) -> None:
    found = subject_share(design.fit, confidence)
    variances = floats([found.between, found.within])
    shares = {
        "share": [found.share, 1 - found.share],
        "share_lower": [found.lower, 1 - found.upper],
        "share_upper": [found.upper, 1 - found.lower],
    }
    levels = [design.roles.subject, "residual"]
    outcome.add("variances", {"group": levels, "variance": variances, "sd": np.sqrt(variances), **shares})
