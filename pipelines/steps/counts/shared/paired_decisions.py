"""What may be concluded from the tables of a `contingency` step with `paired`."""

from dataclasses import dataclass, replace

import numpy as np

from ....conclusions import Conclusion, Row, Tables, conclude
from .table_decisions import leading_test
from .table_options import TableOptions


@dataclass(frozen=True)
class PairedDecisions:
    test: Row
    # The row of `risks` that leads: of several categories, the one whose shares differ most.
    difference: Row
    odds: Row | None
    discordant: int
    n: int


def conclude_paired(step: TableOptions, table: str, row: Row, tables: Tables) -> Conclusion:
    if table == "tests":
        return conclude(step.evidence({"p_value": row["p_value"]}, "unsigned"))
    evidence = step.evidence(row, step.alternative, null=float(table == "association"))
    # The test of several categories at once belongs to none of them.
    return conclude(
        evidence if len(tables["risks"]) > 1 else replace(evidence, p_value=leading_test(tables)["p_value"])
    )


def decide_paired(tables: Tables) -> PairedDecisions:
    counts = np.array([row["observed"] for row in tables["cells"]])
    concordant = counts[:: round(len(counts) ** 0.5) + 1].sum()
    return PairedDecisions(
        test=leading_test(tables),
        difference=max(tables["risks"], key=lambda row: abs(row["estimate"])),
        odds=next(iter(tables["association"]), None),
        discordant=int(counts.sum() - concordant),
        n=int(counts.sum()),
    )
