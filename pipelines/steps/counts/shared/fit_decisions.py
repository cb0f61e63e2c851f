"""What may be concluded from the tables of a `goodness_of_fit` step."""

from dataclasses import dataclass, replace

from .....stats.distributions.tails import Alternative
from ....conclusions import Conclusion, Row, Tables, conclude
from ...base.step import Step
from .replicates import Agreement, agreement
from .sizes import Oddities, oddities
from .table_decisions import leading_test


@dataclass(frozen=True)
class FitDecisions:
    test: Row
    # Of the first share for two categories, of the test alone for ordered ones, and otherwise of w.
    conclusion: Conclusion
    oddities: Oddities
    agreement: Agreement | None

    @property
    def discredited(self) -> bool:
        """Whether the pooled counts cannot stand for the replicates, so that the words give no verdict."""
        return self.agreement is not None and self.agreement.disagree


def conclude_fit(step: Step, table: str, row: Row, tables: Tables, alternative: Alternative) -> Conclusion:
    """The leading test goes with w if it is chi-square, and with the first share if it is the binomial."""
    test = leading_test(tables)
    if table == "association":
        p_value = test["p_value"] if test["name"] == "chi_square" else None
        return conclude(replace(step.evidence(row, "unsigned"), p_value=p_value))
    if table == "cells":
        tested = test["name"] == "exact" and row["category"] == tables["cells"][0]["category"]
        evidence = step.evidence(row, alternative if tested else "two_sided", row["expected_share"])
        return conclude(replace(evidence, estimate=row["share"], p_value=test["p_value"] if tested else None))
    return conclude(step.evidence(row, "unsigned"))


def decide_fit(step: Step, tables: Tables) -> FitDecisions:
    test, w = leading_test(tables), tables["association"][0]
    leads = {"exact": ("cells", tables["cells"][0]), "chi_square": ("association", w)}
    table, row = leads.get(test["name"], ("tests", test))
    return FitDecisions(test, step.conclude(table, row, tables), oddities(w), agreement(step, tables))
