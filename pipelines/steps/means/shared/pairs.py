"""The `pairs` and `simple_pairs` tables and their options, shared by the steps that compare groups."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .....stats.distributions.tails import Alternative, Estimate
from .....stats.effects.verdicts import Band, equivalence_p
from .....stats.factors import Codes
from .....stats.means.multiple_comparisons import AnyProcedure, Comparisons, has_direction
from ....conclusions import Conclusion, Direction, Row, Tables, conclude
from ....data.column import level_position
from ....errors import OptionError, refuse_if
from ...base.outcome import Outcome
from ...base.step import Step
from ...base.trivial import verdict_columns


@dataclass(frozen=True)
class PairConclusion(Conclusion):
    # Whether Holm's steps find a difference that Bonferroni's wider limits do not.
    only_by_holm: bool = False


def refuse_near_misses(options: Mapping[str, Any]) -> None:
    """For the options as written. The general messages would not lead to the option that was meant."""
    refuse_if(
        options.get("pairwise") == "bonferroni",
        "pairwise",
        "use `holm`. It has Bonferroni's limits, and p-values that are as safe and never larger.",
    )
    bound = options.get("trivial")
    if isinstance(bound, int | float) and not isinstance(bound, bool) and 1 <= bound < 1e15:
        share = f" For {bound:g}%, write {bound / 100:g}." if bound < 100 else ""
        raise OptionError(
            "trivial",
            f"is a share of variance, and should lie between 0 and 1, not {bound:g}.{share} For a difference in the "
            f"response's units, write `trivial_difference: {bound:g}`.",
        )


def check_control(pairwise: AnyProcedure | None, control: object) -> None:
    refuse_if(control is not None and pairwise != "dunnett", "control", "a control needs `pairwise: dunnett`.")


def control_position(control: str | None, levels: Sequence[str], column: str) -> int:
    """The first level is the control unless the spec names one."""
    return 0 if control is None else level_position(control, levels, column)


def note_sidedness(
    outcome: Outcome, procedure: AnyProcedure, count: int, alternative: Alternative, directed: str = "Dunnett's"
) -> None:
    if note := sidedness_note(procedure, count, alternative, directed):
        outcome.warn(note)


def sidedness_note(procedure: AnyProcedure, count: int, alternative: Alternative, directed: str = "Dunnett's") -> str:
    """Empty unless a one-sided test was asked of pairs that cannot have one."""
    if alternative == "two_sided" or has_direction(procedure, count):
        return ""
    return f"Comparisons of all pairs have no direction, so they are two-sided. {directed} can be one-sided."


def pair_columns(found: Comparisons, levels: Any, procedure: AnyProcedure) -> dict[str, Any]:
    """Rows for a stack of families, whose level names are [families, k] or [k]."""
    names = np.atleast_2d(np.asarray(levels, dtype=object))
    numbers = {name: values.ravel() for name, values in vars(found).items() if name not in ("first", "second")}
    return {
        "first": names[:, found.first].ravel(),
        "second": names[:, found.second].ravel(),
        **numbers,
        "method": procedure,
    }


def pair_verdicts(found: Estimate, df: ArrayLike, bound: float | None, null: float = 0.0) -> dict[str, list[object]]:
    """What `trivial_difference` adds. The verdict is on the simultaneous interval; the test is unadjusted."""
    if bound is None:
        return {}
    band = Band.about(bound, null)
    p_below = equivalence_p(found.estimate, found.std_error, df, band)
    return verdict_columns(found.lower.ravel(), found.upper.ravel(), p_below.ravel(), band)


def pair_direction(row: Row, family: Iterable[Row], alternative: Alternative) -> Direction:
    """The direction in which a pair was tested. `family` is the pairs that were adjusted together."""
    directed = alternative == "two_sided" or row["method"] == "dunnett" or len(list(islice(family, 2))) == 1
    return alternative if directed else "two_sided"


def add_pairs(
    outcome: Outcome,
    term: str,
    levels: Any,
    found: Comparisons,
    df: ArrayLike,
    procedure: AnyProcedure,
    trivial: float | None = None,
    at: Any = None,
    groups: Codes | int = 0,
) -> dict[str, Any]:
    """Add a stack of families to `pairs`, and return the rows as columns, for `pair_forests`.

    `levels` names the estimates, [k] or [families, k], and `df` is as for `compare`. `groups` and `at` have one value,
    or one for each family. `at` names the cell of the other factors, and sends the rows to `simple_pairs`.
    """
    families, pairs = found.estimate.shape
    df = np.broadcast_to(df if np.ndim(df) == 2 else np.reshape(df, (-1, 1)), (families, pairs))
    names = np.atleast_2d(np.asarray(levels, dtype=object))
    cell = {} if at is None else {"at": np.repeat(np.broadcast_to(np.asarray(at, dtype=object), families), pairs)}
    compared = pair_columns(found, np.broadcast_to(names, (families, names.shape[1])), procedure)
    columns = {"term": term, **cell, **compared, "df": df.ravel(), **pair_verdicts(found, df, trivial)}
    owners = np.repeat(np.broadcast_to(groups, families), pairs)
    outcome.add("pairs" if at is None else "simple_pairs", columns, owners)
    return columns | {"group": owners}


def conclude_pair(
    step: Step, table: str, row: Row, tables: Tables, alternative: Alternative = "two_sided"
) -> PairConclusion:
    """For a row of `pairs` or `simple_pairs`."""
    family = (pair for pair in tables[table] if pair["term"] == row["term"] and pair["at"] == row["at"])
    evidence = step.evidence(row, pair_direction(row, family, alternative))
    found = PairConclusion(**vars(conclude(evidence)))
    if row["method"] == "holm" and found.significant and found.gap == "methods":
        return replace(found, finding="established", only_by_holm=True)
    return found
