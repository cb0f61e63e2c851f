"""The `effects` table of an analysis of variance whose levels each have their own variance."""

from dataclasses import replace

import numpy as np

from .....stats.arrays import Floats
from .....stats.distributions.tails import f_above, tail_area
from .....stats.effects.effect_size import share
from .....stats.means.anova import Anova
from .....stats.means.cells import Cells
from .....stats.means.welch import joined, rejects_too_often, welch_anova
from ...base.outcome import Outcome
from ...effects.shared.effect_tables import EffectOptions, Ratios, Sizes, whole


class WelchEffects(EffectOptions):
    def add_welch_effects(
        self, outcome: Outcome, term: str, analyses: list[Anova], cells: Cells
    ) -> tuple[Ratios, Sizes]:
        """As `add_effects` does, without the estimates that need one error variance."""
        model = joined([welch_anova(*cells.summaries(each.cells)) for each in analyses])
        groups = np.concatenate([each.groups for each in analyses])
        terms, partial = np.full(len(groups), term, dtype=object), np.full(len(groups), False)
        unweighted = np.concatenate([each.ss[:, 0] / each.total_ss for each in analyses])
        ratios = Ratios(terms, model.f, model.df1, model.df2, model.n, model.n, groups, partial, unweighted)

        tail = tail_area(self.confidence)
        points = {"lower": tail, "median": 0.5, "upper": 1 - tail}
        limits = {name: model.f_squared_at(point) for name, point in points.items()}
        sizes: dict[str, Floats] = {
            "p_value": f_above(model.f, model.df1, model.df2),
            "eta_squared": model.eta_squared,
            **{f"eta_squared_{name}": share(limit) for name, limit in limits.items()},
            **{f"f_squared_{name}": limit for name, limit in limits.items()},
            **{f"noncentrality_{name}": limit * model.n for name, limit in limits.items()},
            "eta_squared_lower_one_sided": share(model.f_squared_at(self.alpha)),
        }
        judged = {}
        if self.trivial is not None:
            sizes["p_below_trivial"], sizes["p_above_trivial"] = model.tails(self.trivial)
            judged["verdict"] = self._verdicts(outcome, model, sizes, ratios)
        test = {"statistic": model.f, "df1": model.df1, "df2": model.df2, "p_value": sizes["p_value"]}
        rest = {"n": whole(model.n), **sizes, **judged, "share_of_total": unweighted, "partial": partial}
        outcome.add("effects", {"term": terms, **test, **rest}, groups)
        for point in self.percentiles:
            f_squared = model.f_squared_at(point)
            found = {"eta_squared": share(f_squared), "f_squared": f_squared, "noncentrality": f_squared * model.n}
            outcome.add("percentiles", {"term": terms, "percentile": point, **found}, groups)

        # There is no unbiased f² here, so few degrees of freedom need no note on it.
        self._explain(outcome, sizes, replace(ratios, df2=np.full(len(groups), np.inf)))
        outcome.warn(
            f"Levels of '{term}' have too few values for their variances to be known well, so Welch's p-value may "
            "be too small and the interval too narrow. Merge or filter out the smallest levels, or if the variances "
            "may be taken as equal, remove `equal_variances: false`.",
            groups[np.concatenate([rejects_too_often(cells.n[each.cells]) for each in analyses])],
        )
        return ratios, sizes
