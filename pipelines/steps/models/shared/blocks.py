"""The option `blocks`: a regression's terms entered set by set, each set tested against the model so far."""

from collections.abc import Mapping, Sequence

import numpy as np

from .....stats.effects.r_squared import r_squared_limits
from .....stats.models.least_squares import added_sum_of_squares
from .....stats.models.linear_model import fit, reduce
from .....stats.models.robust import robust_test, with_robust_errors
from .....stats.models.selection import Candidates
from ....errors import OptionError, listing, refuse_if, suggestion
from ...base.outcome import columns_of
from ...effects.shared.effect_tables import eta_squared_columns
from .bounds import term_named
from .fit_tables import LinearStep
from .model_terms import ModelTerms
from .sheets import Sheet

BLOCKS_TABLE = {
    "blocks": "For each block: its `terms`, `r_squared` so far, `r_squared_change` with its F, and with limits its "
    "partial η², the share that it explains of what the earlier blocks left."
}


def block_terms(blocks: Mapping[str, Sequence[str | Sequence[str]]], model: ModelTerms) -> dict[str, list[int]]:
    """Each block's terms, by their positions in the model."""
    terms, found, entered = [tuple(term) for term in model.terms], dict[str, list[int]](), list[int]()
    for name, written in blocks.items():
        refuse_if(not written, "blocks", f"'{name}' has no terms. List some, or remove it.")
        for key in (each if isinstance(each, str) else ":".join(each) for each in written):
            if (term := term_named(key, model)) is None:
                raise OptionError(
                    "blocks", f"'{key}' is not among `predictors`. {suggestion(key, model.names, 'terms')}"
                )
            refuse_if(terms.index(term) in entered, "blocks", f"'{key}' is entered twice. Remove one.")
            entered.append(terms.index(term))
            found.setdefault(name, []).append(entered[-1])
        for position in found[name]:
            late = [model.names[i] for i, term in enumerate(terms) if {*term} < {*terms[position]} and i not in entered]
            message = f"'{model.names[position]}' would enter before {listing(late)}. Move it to a later block."
            refuse_if(late, "blocks", message)
    left = [name for position, name in enumerate(model.names) if position not in entered]
    refuse_if(
        left, "blocks", f"no block has {listing(left)}. Put every predictor in one; those to control for go first."
    )
    return found


def add_blocks(
    sheet: Sheet,
    step: LinearStep,
    candidates: Candidates,
    blocks: Mapping[str, Sequence[int]],
    names: Sequence[str],
    robust: bool,
) -> None:
    """The error of each test is that of the model up to and including the block, as if no later one existed."""
    problem, before = candidates.problem, list[int]()
    for name, terms in blocks.items():
        model = [*before, *terms]
        given, columns = candidates.columns(before), candidates.columns(model)
        added = [column for column in columns if column not in given]
        test = candidates.test(model, *terms)
        change = np.where(test.statistic != 0, added_sum_of_squares(problem.factor, given, added), 0.0)
        row = {
            "name": name,
            "terms": " + ".join(names[term] for term in terms),
            "r_squared": np.maximum(1 - candidates.residual_ss(model) / problem.total_ss, 0.0),
            "r_squared_change": np.minimum(change / problem.total_ss, 1.0),
        }
        sizes = eta_squared_columns(test.statistic, len(added), problem.n - len(columns), problem.n, step.confidence)
        if robust:
            so_far = problem.predictors.subset([column - 1 for column in columns[1:]])
            found = with_robust_errors(fit(reduce(so_far, problem.response, weights=problem.weights)))
            test, sizes = robust_test(found, [columns.index(column) for column in added]), {}
        elif step.model == "random":
            # A partial R² is distributed like an ordinary one on as many fewer rows as there are earlier columns.
            limits = r_squared_limits(test.statistic, len(added), problem.n - len(columns), step.confidence, True)
            for part, limit in zip(("lower", "median", "upper"), limits, strict=True):
                sizes[f"eta_squared_{part}"] = limit
        sheet.add("blocks", row | columns_of(test) | sizes)
        before = model
