"""The tables of `repeated_anova` that have a row for each term, or for each level of variance."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from .....stats.arrays import Bools, Floats, Ints
from .....stats.effects.effect_size import FixedModel, share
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
_STILL_CORRECTED = "The correction is still applied."


class TermSizes(EffectOptions):
    """The `effects` table by the rules of `anova`, without the columns that have no meaning on corrected df."""

    def add_terms(self, outcome: Outcome, design: Design, terms: Sequence[Term], drawn: int) -> list[Figure]:
        """Also fills `anova`. Returns the figures of the sizes, for the first `drawn` samples."""
        names, samples = [design.name_of(term) for term in terms], len(design.samples)
        model = FixedModel(**{name: values.ravel() for name, values in vars(size_model(terms)).items()})
        labels, owners = np.tile(np.array(names, dtype=object), samples), np.repeat(np.arange(samples), len(terms))

        def each(name: str) -> Floats:
            return np.column_stack([np.broadcast_to(getattr(term, name), samples) for term in terms]).ravel()

        f = each("f")
        test = {"statistic": f, "df1": model.df1, "df2": model.df2, "p_value": each("p_value")}
        squares = {name: each(name) for name in ("ss", "df", "error_ss", "error_df", "epsilon")}
        outcome.add("anova", {"term": labels, **squares, **test, "p_uncorrected": each("p_uncorrected")}, owners)

        sizes = sizes_of(f, model.df1, model.df2, model.n, self.confidence)
        more = {"eta_squared_lower_one_sided": share(model.f_squared_at(self.alpha))}
        if self.trivial is not None:
            more["p_below_trivial"], more["p_above_trivial"] = model.tails(self.trivial)
        sizes |= {name: np.where(np.isnan(f), np.nan, values) for name, values in more.items()}
        ratios = Ratios(
            labels, f, model.df1, model.df2, model.n, np.full(len(f), np.nan), owners, np.full(len(f), True)
        )
        judged = {"verdict": self._verdicts(outcome, model, sizes | test, ratios)} if self.trivial else {}
        general = {"generalized_eta_squared": each("generalized_eta_squared"), "partial": True}
        outcome.add("effects", {"term": labels, **test, "n": each("n"), **sizes, **judged, **general}, owners)
        for exact, whose in _listed(names, ~np.isfinite(f).reshape(samples, -1)):
            outcome.undefined(
                f"There is no error variance for {exact}: the subjects all show exactly the same effect. So F "
                "is infinite, or undefined where that effect is zero. Check that no rows or values were copied.",
                whose,
            )
        return [self.effects_figure(ratios, sizes, sample) for sample in range(drawn)]


def _listed(names: Sequence[str], chosen: Bools) -> Iterator[tuple[str, Ints]]:
    """From [samples, names]: each choice of names that occurs, as text, with the samples that have it."""
    for choice in np.unique(chosen[chosen.any(axis=1)], axis=0):
        yield listing(itertools.compress(names, choice)), np.flatnonzero((chosen == choice).all(axis=1))


def add_sphericity(outcome: Outcome, design: Design, terms: Sequence[Term], correction: Correction) -> None:
    shapes = {design.name_of(term): term.sphericity for term in terms if term.sphericity}
    for name, shape in shapes.items():
        epsilons = {"greenhouse_geisser": shape.greenhouse_geisser, "huynh_feldt": shape.huynh_feldt}
        columns = {"term": name, "statistic": shape.mauchly, "p_value": shape.p_value, **epsilons}
        outcome.add("sphericity", columns, np.arange(len(design.samples)))
    own = {design.name_of(term): term.sphericity for term in terms if term.sphericity and not term.between}
    if not own:
        return
    found = [(each.mauchly, each.p_value, each.greenhouse_geisser, each.huynh_feldt) for each in own.values()]
    mauchly, p_value, box, huynh_feldt = np.stack(found, axis=-1)
    is_measured = ~np.isnan(box)
    ending = {
        "greenhouse_geisser": "The correction is still applied, but with so few subjects it is too strict; "
        "`correction: huynh_feldt` is nearer the mark.",
        "huynh_feldt": _STILL_CORRECTED,
        "none": "So nothing shows that the uncorrected tests hold. Remove `correction: none`.",
    }[correction]
    note = outcome.undefined if correction == "none" else outcome.aside
    untested, has_no_choice = is_measured & np.isnan(mauchly), np.isnan(huynh_feldt) & (correction != "none")
    for which, advice in ((~has_no_choice, ending), (has_no_choice, _STILL_CORRECTED)):
        for names, whose in _listed(list(own), untested & which):
            note(
                f"Mauchly's test is undefined for {names}: there are too few subjects for so many conditions. {advice}",
                whose,
            )
    outcome.aside(
        "Huynh and Feldt's ε needs 2 error df between subjects, so only Greenhouse and Geisser's can be used.",
        np.flatnonzero((is_measured & np.isnan(huynh_feldt)).any(axis=1)),
    )
    fails = (p_value * is_measured.sum(axis=1, keepdims=True) < CHECK_LEVEL) & (box < _FAR_FROM_SPHERICAL)
    for names, whose in _listed(list(own), fails & (correction == "none")):
        outcome.warn(
            f"Sphericity fails for {names}: some differences between conditions vary much more than others. "
            "Uncorrected p-values are then too small and the intervals too narrow. Remove `correction: none`.",
            whose,
        )


def add_variances(outcome: Outcome, design: Design, confidence: float) -> None:
    found = subject_share(design.fit, confidence)
    variances = np.column_stack([found.between, found.within])
    shares = {
        "share": np.column_stack([found.share, 1 - found.share]),
        "share_lower": np.column_stack([found.lower, 1 - found.upper]),
        "share_upper": np.column_stack([found.upper, 1 - found.lower]),
    }
    levels = [design.roles.subject, "residual"]
    design.add(outcome, "variances", {"group": levels, "variance": variances, "sd": np.sqrt(variances), **shares})
