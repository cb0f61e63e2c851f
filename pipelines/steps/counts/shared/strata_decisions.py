"""What may be concluded from the tables of a `contingency` step with `strata`."""

import math
from dataclasses import dataclass, replace

from ....conclusions import Conclusion, Row, Tables, conclude
from .replicates import is_significant
from .sizes import Oddities, oddities
from .table_decisions import conclude_row, dissenting_risks, leading_test
from .table_options import TableOptions


@dataclass(frozen=True)
class StrataDecisions:
    test: Row
    # The common odds ratio, or V.
    size: Row
    oddities: Oddities | None
    # The rows of `risks` whose intervals differ from the odds ratio's on whether they exclude the null value.
    dissenting: list[Row]
    # How many strata say nothing of the association.
    silent: int
    homogeneity: Row | None
    # Whether that test is significant; and whether the strata then differ enough to discredit a common figure.
    differ: bool
    disagree: bool
    # The row of `pooling`, and whether ignoring the strata changes the association by more than chance could.
    pooled: Row
    confounded: bool


def conclude_stratified(step: TableOptions, table: str, row: Row, tables: Tables) -> Conclusion:
    if table != "association":
        return conclude_row(step, table, row, tables, step.alternative)
    p_value = leading_test(tables)["p_value"]
    if not tables["risks"]:
        return conclude(replace(step.evidence(row, "unsigned"), p_value=p_value))
    estimate = math.inf if row["estimate"] is None else row["estimate"]
    return conclude(replace(step.evidence(row, step.alternative, null=1.0), estimate=estimate, p_value=p_value))


def decide_stratified(step: TableOptions, tables: Tables) -> StrataDecisions:
    size, pooled, alike = tables["association"][0], tables["pooling"][0], next(iter(tables["homogeneity"]), None)
    differ = is_significant(step, alike)
    return StrataDecisions(
        test=leading_test(tables),
        size=size,
        oddities=None if tables["risks"] else oddities(size),
        dissenting=dissenting_risks(step, size, tables),
        silent=sum(not row["informative"] for row in tables["strata"]),
        homogeneity=alike,
        differ=differ,
        disagree=differ and alike is not None and not (alike["slight"] or alike["sparse"]),
        pooled=pooled,
        confounded=pooled["paradox"] not in (None, "unstable"),
    )
