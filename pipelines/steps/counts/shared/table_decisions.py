"""What may be concluded from the tables of a `contingency` step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .....stats.distributions.tails import Alternative
from ....conclusions import Conclusion, Row, Tables, conclude
from ...base.step import Step
from .multiway import Given, overlooked, read_conditional_tests
from .replicates import Agreement, agreement, is_significant, named
from .sizes import Oddities, oddities


@dataclass(frozen=True)
class TableDecisions:
    test: Row
    # The leading row of `association`: the odds ratio, else V or w.
    size: Row
    # The row that has the verdict.
    judged: Row | None
    # The rows of `risks` whose intervals differ from the odds ratio's on whether they exclude the null value.
    dissenting: list[Row]
    # Fisher's test, where chi-square leads and the exact results cast doubt on it.
    fisher: Row | None
    # Whether φ's large-sample interval may be quoted: the counts allow it, and it says what the odds ratio's says.
    phi_agrees: bool
    oddities: Oddities
    agreement: Agreement | None
    # Rows of `pooling` for the replicates.
    pooled: Row | None
    within: Row | None
    # Whether pooling the replicates changes their association by more than chance could.
    misleads: bool
    # Whether the words give no verdict: the pooled table cannot stand for the replicates, or w `understates`.
    discredited: bool
    given: list[Given]
    overlooked: list[Given]
    # Whether w is called too small to matter, although an overlooked association alone gives a w past the bound.
    understates: bool
    # The test of a three-factor interaction, where it finds one.
    interaction: Row | None


def leading_test(tables: Tables) -> Row:
    return next(row for row in tables["tests"] if row["recommended"])


def conclude_row(step: Step, table: str, row: Row, tables: Tables, alternative: Alternative) -> Conclusion:
    if table == "risks":
        evidence = step.evidence(row, alternative, null=float(row["name"] == "risk_ratio"))
        return conclude(replace(evidence, p_value=leading_test(tables)["p_value"]))
    if table != "association":
        return conclude(step.evidence({"p_value": row["p_value"]}, "unsigned"))
    if row["name"] == "odds_ratio":
        return _conclude_odds(step, row, tables, alternative)
    # In a 2 x 2 table the leading test belongs to the odds ratio.
    tested = row["name"] in ("cramers_v", "cohens_w") and not named(tables["tests"], "fisher")
    p_value = leading_test(tables)["p_value"] if tested else None
    return conclude(replace(step.evidence(row, "unsigned"), p_value=p_value))


def _conclude_odds(step: Step, row: Row, tables: Tables, alternative: Alternative) -> Conclusion:
    """The limits are exact, so chi-square establishes nothing that Fisher's test does not."""
    test = leading_test(tables)
    fisher = named(tables["tests"], "fisher") or test
    estimate = math.inf if row["estimate"] is None else row["estimate"]
    evidence = replace(step.evidence(row, alternative, null=1.0), estimate=estimate, p_value=test["p_value"])
    by_test, by_fisher = conclude(evidence), conclude(replace(evidence, p_value=fisher["p_value"]))
    if by_test.significant == by_fisher.significant:
        return by_fisher
    return replace(by_test, finding="disputed", side=by_test.side or by_fisher.side)


def dissenting_risks(step: Step, odds: Row, tables: Tables) -> list[Row]:
    by_odds = step.conclude("association", odds, tables).excludes_null
    return [row for row in tables["risks"] if step.conclude("risks", row, tables).excludes_null not in (None, by_odds)]


def decide_table(
    step: Step, tables: Tables, factors: Sequence[str], replicates: str | None, trivial: float | None
) -> TableDecisions:
    test, sizes = leading_test(tables), tables["association"]
    odds, phi, fisher = named(sizes, "odds_ratio"), named(sizes, "phi"), named(tables["tests"], "fisher")
    doubted = phi_agrees = False
    if odds and phi and test["name"] == "chi_square":
        by_odds = step.conclude("association", odds, tables)
        by_phi = conclude(step.evidence(phi, "two_sided"))
        doubted = by_odds.finding == "disputed" and (
            by_odds.gap == "methods" or is_significant(step, test) != is_significant(step, fisher)
        )
        phi_agrees = by_phi.excludes_null == by_odds.excludes_null
    pooled, within = (named(tables["pooling"], name, pooled_over=replicates) for name in ("pooled", "within"))
    interaction = named(tables["homogeneity"], "no_interaction", pooled_over=None)
    misleads = pooled is not None and pooled["paradox"] not in (None, "unstable")
    replicated, given = agreement(step, tables), read_conditional_tests(step, tables, factors)
    missed = overlooked(step, test, given)
    common = max((each.within["statistic"] for each in missed if each.within), default=0)
    is_small = sizes[0]["verdict"] in ("negligible", "real_but_trivial")
    understates = is_small and trivial is not None and math.sqrt(common / sizes[0]["n"]) > trivial
    return TableDecisions(
        test=test,
        size=odds or sizes[0],
        judged=next((row for row in sizes if row["verdict"]), None),
        dissenting=dissenting_risks(step, odds, tables) if odds else [],
        fisher=fisher if doubted else None,
        phi_agrees=phi_agrees,
        oddities=oddities(sizes[0]),
        agreement=replicated,
        pooled=pooled,
        within=within,
        misleads=misleads,
        discredited=understates or misleads or (replicated is not None and replicated.disagree),
        given=given,
        overlooked=missed,
        understates=understates,
        interaction=interaction if is_significant(step, interaction) else None,
    )
